"""The columns of bookings in trip files, and of rosters in fleet files."""

from datetime import date

import pytest

from controller.messages.values import Layout
from generator.tables.fleet import read_fleet
from generator.tables.options import ReadOptions
from generator.tables.trips import read_trips
from generator.tables.weeks import weekdays_of

OSLO = ReadOptions("Europe/Oslo")
OUR_NAMES = "arrive_by,window_s,max_ride_s,boarding_s,private,return_of,rider"


def trips(tmp_path, names, *rows):
    lines = [f"{name},2026-03-02,07:00,60,10,60.1,10,{rest}" for name, rest in rows]
    path = tmp_path / "trips.csv"
    path.write_text("\n".join([f"id,date,time,origin_lat,origin_lon,destination_lat,destination_lon,{names}", *lines]))
    return read_trips(path, OSLO).linked()


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        (OUR_NAMES, "2026-03-02T08:00Z,600,2700,90,1,,c7"),
        (
            "Appt Time,Window (min),Max Ride Time (min),Load time [s],Private ride,Outward ID,Client ID",
            "9:00,10,45,90,yes,-,c7",
        ),
    ],
)
def test_a_booking_has_all_the_fields_of_a_call(tmp_path, names, cells):
    read = trips(tmp_path, names, ("back", ",,,,,out,"), ("out", cells))
    out, back = read.calls()
    assert out.arrive_by.isoformat() == "2026-03-02T08:00:00+00:00" and not read.notes
    assert (out.window_s, out.max_ride_s, out.boarding_s, out.private, out.rider) == (600, 2700, 90, True, "c7")
    assert (back.arrive_by, back.window_s, back.boarding_s, back.private, back.return_of) == (
        None,
        None,
        0,
        False,
        "out",
    )


def test_columns_that_tell_what_happened_ask_for_nothing(tmp_path):
    names = "arrival_time,dropoff_time,ride_s,window,shared,rider_name"
    assert not trips(tmp_path, names, ("a", "07:30,07:30,600,5,no,Ann")).needs


@pytest.mark.parametrize(
    ("names", "cells", "words", "kept"),
    [
        ("window_s", "86401", "window_s is more than a day", 1),
        ("boarding_s", "-1", "boarding_s is not a number from 0 up", 1),
        ("private", "perhaps", "private is not", 1),
        ("arrive_by", "soon", "arrive_by is not a date", 1),
        ("pickup_at,arrive_by", "08:00,09:00", "booked for its pickup_at (line 3)", 2),
        ("return_of", "nobody", "names no earlier call in 1 of the trips", 2),
        ("return_of", "b", "names no earlier call", 2),
        ("rider", "Ann Smith", "names and not ids", 2),
    ],
)
def test_what_cannot_be_used_is_told(tmp_path, names, cells, words, kept):
    read = trips(tmp_path, names, ("a", "," * names.count(",")), ("b", cells))
    assert words in " ".join(read.notes) and len(read) == kept
    assert not any(call.arrive_by or call.return_of or call.rider for call in read.calls())


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("Mon-Fri", "mon tue wed thu fri"),
        ("Friday to Monday", "mon fri sat sun"),
        ("Tues., Thurs. / Su", "tue thu sun"),
        ("mo – we; sat", "mon tue wed sat"),
        ("Weekends", "sat sun"),
    ],
)
def test_weekdays_are_read_as_people_write_them(text, days):
    assert weekdays_of(text) == tuple(days.split())


def fleet(tmp_path, text, **how):
    path = tmp_path / "fleet.csv"
    path.write_text(text)
    return read_fleet(path, OSLO, date(2026, 3, 2), **how)


def test_a_column_of_weekdays_makes_a_roster_and_a_dated_row_an_exception(tmp_path):
    (van,), notes = fleet(
        tmp_path,
        "vehicle,lat,lon,layouts,weekdays,date,shift_start,shift_end,break_start,break_end\n"
        "van,60,10,4+1; 2 + 2,mon-fri,,20:00,02:00,00:30,01:00\n"
        "van,60,10,,sun,,20:00,23:00,,\n"
        "van,60,10,,,2026-07-01,09:00,12:00,,\n"
        "van,60,10,,sat,,01:00,03:00,,\n"
        "van,60,10,,s,,09:00,10:00,,\n"
        "car,60,10,four,sat,,09:00,10:00,,\n",
    )
    night, sunday = van.roster.shifts
    assert (night.start, night.end, len(night.weekdays), sunday.weekdays) == ("20:00", "02:00", 5, ("sun",))
    assert [(each.start, each.duration_s, each.place) for each in night.breaks] == [("00:30", 1800, None)]
    assert [(each.date, each.shifts[0].start) for each in van.roster.exceptions] == [(date(2026, 7, 1), "09:00")]
    assert van.layouts == (Layout(4, 1), Layout(2, 2)) and not van.shifts
    assert all(
        words in " ".join(notes) for words in ("overlap on or just after fri", "weekdays should", "layouts should")
    )


@pytest.mark.parametrize("daily", [False, True])
def test_with_no_weekdays_shifts_repeat_only_if_they_are_said_to(tmp_path, daily):
    (van,), _ = fleet(tmp_path, "lat,lon,shift_start,shift_end\n60,10,06:00,14:00\n", daily=daily)
    assert (van.roster is not None, len(van.shifts)) == (daily, 1 - daily)


@pytest.mark.parametrize(("lat", "window_s"), [("60,1234", 1200), ("60.1234", 1.2)])
def test_a_point_groups_thousands_where_decimals_have_a_comma(tmp_path, lat, window_s):
    path = tmp_path / "trips.csv"
    header = "time;origin_lat;origin_lon;destination_lat;destination_lon;window_s"
    path.write_text(f"{header}\n2026-03-02 07:00;60;10;{lat};10;1.200\n2026-03-02 07:05;60;10;{lat};10;900")
    assert [call.window_s for call in read_trips(path, OSLO).calls()] == [window_s, 900]
