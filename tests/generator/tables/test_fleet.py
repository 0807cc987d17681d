from datetime import UTC, date, datetime

import pytest

from controller.messages.values import Break, Point, Shift, Vehicle
from generator.tables.fleet import read_fleet
from generator.tables.options import ReadOptions
from streams.errors import ForerideError
from tests.generator.tables.samples import as_workbook, saved

DEPOT = Point(40.75, -73.98)


def fleet(folder, content, timezone="America/New_York"):
    return read_fleet(saved(folder, content), ReadOptions(timezone), date(2026, 3, 2), seats=6)


def utc(day, hour, minute=0):
    return datetime(2026, 3, day, hour, minute, tzinfo=UTC)


def test_places_alone_make_a_fleet(tmp_path):
    vehicles = fleet(tmp_path, "lat,lon\n40.75,-73.98\n40.75,-73.98").vehicles
    assert vehicles == (Vehicle("v1", DEPOT, 6), Vehicle("v2", DEPOT, 6))


def test_a_spreadsheet_with_its_own_names(tmp_path):
    names = ["Van No", "Depot Latitude", "Depot Longitude", "Capacity", "Wheelchair spaces"]
    book = as_workbook(Vans=[["Our vans"], names, [101, 40.75, -73.98, 8, 2]])
    assert fleet(tmp_path, book).vehicles == (Vehicle("101", DEPOT, 8, 2),)


def test_rows_add_shifts_and_a_night_shift_ends_the_next_day(tmp_path):
    text = (
        "vehicle,lat,lon,shift_start,shift_end,break_start,break_end,end_lat,end_lon\n"
        "a,40.75,-73.98,22:00,06:00,02:00,02:30,40.7,-74\n"
        "a,40.75,-73.98,6:00 AM,2:00 PM,,,,\n"
    )
    assert fleet(tmp_path, text).vehicles[0].shifts == (
        Shift(utc(2, 11), utc(2, 19)),
        Shift(utc(3, 3), utc(3, 11), Point(40.7, -74), (Break(utc(3, 7), 1800),)),
    )


def test_shifts_in_local_time_need_a_timezone(tmp_path):
    with pytest.raises(ForerideError, match="--timezone"):
        fleet(tmp_path, "lat,lon,shift_start,shift_end\n40.75,-73.98,06:00,14:00", timezone=None)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("b,40.75,-73.98,0,,", "at least one seat"),
        ("b,40.75,-73.98,2.5,,", "seats is not a whole number"),
        ("b,40.75,-73.98,4,06:00,", "only one of shift_start and shift_end"),
        ("a,40.75,-73.98,4,,", "already listed"),
        ("a,40.75,-73.98,4,13:00,18:00", "must not overlap"),
        (f"{'b' * 200},40.75,-73.98,4,,", "128"),
    ],
)
def test_a_bad_row_is_told_and_the_rest_stand(tmp_path, row, cause):
    found = fleet(tmp_path, f"vehicle,lat,lon,seats,shift_start,shift_end\na,40.75,-73.98,4,06:00,14:00\n{row}")
    assert found.vehicles == (Vehicle("a", DEPOT, 4, 0, (Shift(utc(2, 11), utc(2, 19)),)),)
    assert cause in found.notes[0]
    assert found.notes[0].endswith("(line 3)")
