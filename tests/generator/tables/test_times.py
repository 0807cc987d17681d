import pytest

from tests.generator.tables.samples import BARE_HEADER, PLACES, at_times, read, refusal, times

AFTERNOON = "2026-03-25T17:05:00+00:00"


@pytest.mark.parametrize(
    "spelling",
    [
        "2026-03-25 13:05",
        "2026-03-25T13:05:00",
        "2026-03-25T17:05:00Z",
        "2026-03-25 17:05:00 UTC",
        "2026-03-25T14:05:00.000-03:00",
        "2026-03-25 22:35:00+0530",
        "2026-03-25 13:05:00-04",
        "2026/03/25 13:05:00",
        "25/03/2026 13:05",
        "3/25/2026 1:05 PM",
        "03/25/26 01:05:00 p.m.",
        "25.03.2026 13.05",
        "25-Mar-2026 13:05",
        "Wednesday, March 25th, 2026 at 1:05pm",
        "Wed, 25 Mar 2026 17:05:00 GMT",
        "25 de marzo de 2026 13h05",
        "20260325T130500",
        "202603251305",
        "1774458300",
        "1774458300.0",
        "1774458300000",
        "1774458300000000000",
        "46106.5451389",
    ],
)
def test_spellings_of_one_instant(tmp_path, spelling):
    assert times(read(tmp_path, at_times(spelling))) == [AFTERNOON]


def test_twelve_o_clock_and_fractions(tmp_path):
    trips = read(tmp_path, at_times("2026-03-25 12:10 AM", "2026-03-25 12:10 PM", "2026-03-25 13:00:00.25"), "UTC")
    assert [time[11:-6] for time in times(trips)] == ["00:10:00", "12:10:00", "13:00:00.250000"]


@pytest.mark.parametrize("names", ["date,time", "Pickup Date,Pickup Time", "trip_date,request_time"])
def test_date_and_time_in_separate_columns(tmp_path, names):
    text = f"{BARE_HEADER.replace('time', names)}\n25/03/2026,13:05,{PLACES}"
    assert times(read(tmp_path, text)) == [AFTERNOON]


def test_times_of_day_alone_ask_for_a_date(tmp_path):
    assert "line 2: '13:05' has no date" in refusal(tmp_path, at_times("13:05"))


@pytest.mark.parametrize("midnight", ["2026-03-26", "26/03/2026", "26-Mar-2026", "March 26, 2026"])
def test_a_date_alone_is_midnight_only_among_dates_with_times(tmp_path, midnight):
    trips = read(tmp_path, at_times("2026-03-25 13:05", "2026-03-25 13:05", midnight))
    assert times(trips) == [AFTERNOON, AFTERNOON, "2026-03-26T04:00:00+00:00"]
    assert trips.notes[0].endswith("read as midnight for time (line 4)")
    assert "not a date with a time of day" in refusal(tmp_path, at_times(midnight))


def test_a_file_of_nothing_but_midnights_is_told(tmp_path):
    assert "every time is midnight" in read(tmp_path, at_times("2026-03-25 00:00", "2026-03-26 00:00")).notes[0]


def test_day_or_month_first_is_asked_and_settled(tmp_path):
    text = at_times("03/03/2026 08:00", "03/04/2026 08:00")
    message = refusal(tmp_path, text)
    assert "line 3: the date '03/04/2026' could have the day or the month first" in message
    assert "--date-order" in message
    assert times(read(tmp_path, text, date_order="day-first"))[1].startswith("2026-04-03")
    assert times(read(tmp_path, text, date_order="month-first"))[1].startswith("2026-03-04")


def test_one_date_can_prove_the_order_of_a_few_but_not_of_hundreds(tmp_path):
    assert times(read(tmp_path, at_times("03/04/2026 08:00", "13/04/2026 08:00")))[0].startswith("2026-04-03")
    assert "--date-order" in refusal(tmp_path, at_times(*["03/04/2026 08:00"] * 200, "13/04/2026 08:00"))


def test_dates_that_prove_both_orders_prove_neither(tmp_path):
    assert "--date-order" in refusal(tmp_path, at_times("03/04/2026 08:00", "13/04/2026 08:00", "04/13/2026 08:00"))


def test_a_short_year_that_might_come_first_is_told(tmp_path):
    assert "'26-03-14' was read as 2014-03-26" in read(tmp_path, at_times("26-03-14 08:00")).notes[0]


def test_the_repeated_hour_is_asked_and_settled(tmp_path):
    text = at_times("2026-11-01 00:30", "2026-11-01 01:30")
    message = refusal(tmp_path, text)
    assert "line 3: '2026-11-01 01:30' comes twice in America/New_York" in message
    assert "--repeated-hour" in message
    assert [time[11:16] for time in times(read(tmp_path, text, repeated_hour="first"))] == ["04:30", "05:30"]
    assert [time[11:16] for time in times(read(tmp_path, text, repeated_hour="second"))] == ["04:30", "06:30"]


def test_a_time_that_the_clocks_skip_is_an_unusable_row(tmp_path):
    trips = read(tmp_path, at_times("2026-03-08 02:30", "2026-03-08 03:30"))
    assert times(trips) == ["2026-03-08T07:30:00+00:00"]
    assert "the hour that the clocks skip" in trips.notes[0]


def test_local_times_with_no_timezone_are_utc_and_that_is_told(tmp_path):
    trips = read(tmp_path, at_times("2026-03-25 17:05"), timezone=None)
    assert times(trips) == [AFTERNOON]
    assert "read as UTC; say where they are local with --timezone" in trips.notes[0]


def test_local_times_among_times_with_an_offset_need_a_timezone(tmp_path):
    message = refusal(tmp_path, at_times("2026-03-25T13:05-04:00", "2026-03-25 13:06"), timezone=None)
    assert "line 3" in message
    assert "--timezone" in message


def test_one_offset_throughout_gives_the_timezone(tmp_path):
    assert read(tmp_path, at_times("2026-03-25T14:05-03:00"), timezone=None).timezone == "Etc/GMT+3"


def test_a_column_named_utc_is_not_local(tmp_path):
    assert times(read(tmp_path, at_times("2026-03-25 17:05").replace("time", "time_utc"))) == [AFTERNOON]
