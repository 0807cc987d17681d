import pytest

from generator.tables.options import ReadOptions
from generator.tables.trips import Trips, read_trips
from streams.errors import ForerideError
from tests.generator.tables.samples import BARE_HEADER, EXPECTED, NAMES, PLACES, as_text, listed, read, refusal

HEADER = ",".join(NAMES)
AT = "2026-03-02 08:00"


def test_unusable_rows_are_counted_by_cause_with_their_lines_and_stop_nothing(tmp_path):
    lines = [
        "Morning trips",
        HEADER,
        f"a,{AT},{PLACES},1",
        "",
        f"b,{AT},,-73.98,40.78,-73.95,1",
        f"c,{AT},NULL,-73.98,40.78,-73.95,1",
        f"d,{AT},north,-73.98,40.78,-73.95,1",
        f"e,{AT},40.75,-273.98,40.78,-73.95,1",
        f"f,2026-02-30 08:00,{PLACES},1",
        f"g,1900-01-01 00:00,{PLACES},1",
        f"h,{AT},{PLACES},0",
        f"i,{AT},40,75,-73.98,40.78,-73.95,1",
        f'"j,{AT},{PLACES},2',
        f"k,{AT},{PLACES},",
        f"l,{AT},40.75,-73.9",
    ]
    trips = read(tmp_path, "\n".join(lines))
    assert (trips.ids.tolist(), trips.party.tolist()) == (["a", "j", "k"], [1, 2, 1])
    assert {note.partition(": ")[2] for note in trips.notes} == {
        "2 rows skipped: origin_lat is empty (lines 5, 6)",
        "1 row skipped: origin_lat is not a number, such as 'north' (line 7)",
        "1 row skipped: origin_lon is not in degrees from -180 to 180, such as '-273.98' (line 8)",
        "1 row skipped: time is not a date with a time of day, such as '2026-02-30 08:00' (line 9)",
        "1 row skipped: time is not between the years 1970 and 2200, such as '1900-01-01 00:00' (line 10)",
        "1 row skipped: party is not a whole number from 1 to 1,000, such as '0' (line 11)",
        "1 row skipped: it has more cells than the header; is a separator or decimal comma unquoted? (line 12)",
        "1 row skipped: destination_lat is empty (line 15)",
    }
    assert sum(trips.unusable.values()) == 9


def test_many_bad_rows_make_one_short_line(tmp_path):
    trips = read(tmp_path, f"{BARE_HEADER}\n{AT},{PLACES}\n" + f"never,{PLACES}\n" * 2000)
    assert trips.notes[0].endswith("(lines 3, 4, 5, 6, 7 and 1,995 more)")


def test_a_file_with_no_usable_row_says_why(tmp_path):
    message = refusal(tmp_path, f"{BARE_HEADER}\n{AT},4511000,585000,4512000,586000")
    assert "no row is usable; 1 row skipped: origin_lat is not in degrees" in message


def test_text_from_a_file_reaches_the_terminal_escaped(tmp_path):
    message = refusal(tmp_path, f"{BARE_HEADER}\n\x1b[2Jsoon,{PLACES}")
    assert "\\x1b[2Jsoon" in message
    assert message.isprintable()


def test_a_repeated_row_is_dropped_and_a_reused_id_is_renamed(tmp_path):
    trips = read(tmp_path, f"{HEADER}\na,{AT},{PLACES},1\na,{AT},{PLACES},1\na,{AT},{PLACES},2\n,{AT},{PLACES},3")
    assert trips.ids.tolist() == ["a", "a~2", "row-5"]
    assert trips.unusable == {"it repeats an earlier row, id and all": 1}


def test_made_up_ids_do_not_depend_on_titles_or_blank_rows(tmp_path):
    clean = f"{BARE_HEADER}\n{AT},{PLACES}\n{AT},{PLACES}\n"
    untidy = "Trips\n" + clean.replace("\n", "\n\n")
    assert read(tmp_path, clean).ids.tolist() == read(tmp_path, untidy).ids.tolist() == ["2", "3"]


def test_bookings_and_wheelchairs(tmp_path):
    text = f"{BARE_HEADER},Scheduled pickup,Wheelchair\n{AT},{PLACES},2026-03-04 09:30,yes\n{AT},{PLACES},,no"
    booked, at_once = read(tmp_path, text).calls()
    assert (booked.pickup_at.isoformat(), booked.wheelchairs) == ("2026-03-04T14:30:00+00:00", 1)
    assert (at_once.pickup_at, at_once.wheelchairs) == (None, 0)


def test_calls_turn_back_into_the_same_trips(tmp_path):
    assert listed(Trips.of(list(read(tmp_path, as_text()).calls())[::-1])) == EXPECTED


@pytest.mark.parametrize(("name", "cause"), [("absent.csv", "No such file"), ("", "Is a directory")])
def test_a_path_that_is_no_file(tmp_path, name, cause):
    with pytest.raises(ForerideError, match=cause):
        read_trips(tmp_path / name, ReadOptions())
