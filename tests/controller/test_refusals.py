"""A refusal names its real cause, and times that work. Shifts here run from 10:00 to 14:00, today and tomorrow."""

import pytest

from tests.controller.town import DAY, HOUR, POLICIES, Town, point, seconds, shift, time, vehicle

END = DAY + 4 * HOUR
LUNCH = {"start": time(DAY + 2 * HOUR), "duration_s": 1800, "flex_s": 0}
SHIFTS = [shift(0, 4 * HOUR), shift(DAY, END, breaks=[LUNCH])]


def fleet(**settings):
    lift = vehicle("lift", seats=6, wheelchair_places=1, shifts=[shift(DAY + 3 * HOUR, END)])
    town = Town(vehicle("car", shifts=SHIFTS), lift, booking_window_s=0, wheelchair_dwell_s=0, **settings)
    town.book("full", 0, 3000, pickup_at=DAY + HOUR, party=4)
    return town


@pytest.mark.parametrize("policy", POLICIES[1::3], ids=str)
@pytest.mark.parametrize(
    ("asked", "cause", "words", "minutes"),
    [
        ({"pickup_at": DAY + HOUR}, "full", "is free", [-10, 10]),
        ({"arrive_by": DAY + HOUR + 300}, "full", "is free", [-10, 10]),
        ({"pickup_at": DAY + 2 * HOUR + 1800, "wheelchairs": 1}, "no_lift", "wheelchair", [30]),
        ({"pickup_at": DAY + 2 * HOUR, "wheelchairs": 1}, "no_lift", "wheelchair", [60]),
        ({"pickup_at": DAY + 2 * HOUR - 1, "wheelchairs": 1}, "no_lift", "wheelchair", []),
        ({"pickup_at": DAY + 2 * HOUR + 1800, "party": 5}, "none_large_enough", "large enough", [30]),
        ({"pickup_at": DAY - 1200}, "no_shift", "at that time", [20]),
        ({"pickup_at": DAY + 2 * HOUR + 600}, "no_shift", "break", [-15, 25]),
        ({"pickup_at": END - 300}, "no_shift", "long enough", [-5]),
        ({"pickup_at": END + 600}, "beyond_roster", "that far ahead", [-20]),
        ({"pickup_at": 5 * DAY}, "beyond_roster", "that far ahead", []),
        ({"pickup_at": DAY, "origin": 6000}, "out_of_reach", "get there", [10]),
        ({"pickup_at": DAY, "max_ride_s": 299}, "ride_too_long", "direct way", []),
    ],
    ids=str,
)
def test_a_refusal_names_its_cause_and_the_nearest_times_that_work(policy, asked, cause, words, minutes):
    town, trip = fleet(**policy), {"origin": 0, "destination": 3000} | asked
    field = "arrive_by" if "arrive_by" in asked else "pickup_at"
    quoted = town.quote(**trip).one("quote_refused", cause=cause)
    refused = town.call("a", **trip).one("ride_refused", code="no_vehicle", cause=cause, reason=quoted["reason"])
    others = [seconds(each) for each in refused.get("alternatives", [])]
    assert words in refused["reason"] and [(each - asked[field]) / 60 for each in others] == minutes
    for index, other in enumerate(others):
        town.book(f"other {index}", **trip | {field: other})
        town.send("cancel", ride=f"other {index}")


def test_no_time_in_the_past_is_named():
    town = Town(vehicle("v1", seats=1), booking_window_s=0)
    town.book("a", 0, 3000, pickup_at=300)
    assert list(map(seconds, town.call("b", 0, 3000, pickup_at=300).one("ride_refused")["alternatives"])) == [900]


def test_times_are_named_in_utc_however_they_were_asked_for():
    asked = {"origin": point(0), "destination": point(3000), "pickup_at": "2026-03-03T08:00:00-03:00"}
    refused = fleet().send("call", id="a", **asked).one("ride_refused")
    assert refused["alternatives"] == ["2026-03-03T10:50:00Z", "2026-03-03T11:10:00Z"]


def test_a_near_vehicle_that_is_too_small_does_not_make_the_fleet_full():
    town = Town(vehicle("near", seats=1), vehicle("far", 9000), max_wait_s=300)
    town.call("a", 0, 1000, party=2).one("ride_refused", cause="out_of_reach")


def test_a_leaving_vehicle_is_out_of_service():
    town = Town(vehicle("v1"))
    town.book("a", 0, 3000)
    town.send("remove_vehicle", 10, vehicle="v1")
    town.call("b", 0, 3000, pickup_at=DAY).one("ride_refused", cause="out_of_service")
