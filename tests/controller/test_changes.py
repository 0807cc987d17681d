"""Changing a booking, and linked returns."""

import pytest

from tests.controller.town import DAY, HOUR, Town, every_policy, seconds, time, vehicle


def one_seat(**settings):
    """Ride a has the only seat for 300 s from noon tomorrow, and b two hours before."""
    town = Town(vehicle("v1", seats=1), booking_window_s=0, **settings)
    town.book("a", 0, 3000, pickup_at=DAY + 2 * HOUR)
    town.book("b", 0, 3000, pickup_at=DAY, rider="r7")
    return town


@every_policy
def test_a_change_may_take_the_place_that_the_ride_gives_up(policy):
    town = one_seat(**policy)
    town.quote(0, 3000, pickup_at=DAY + 60).one("quote_refused")
    town.quote(0, 3000, pickup_at=DAY + 60, replaces="b").one("quote_given", expected_pickup_at=_utc(DAY + 60))
    assert town.route("v1").startswith(f"+b@{DAY} ")
    town.change("b", pickup_at=DAY + 60).one("ride_changed", rider="r7", pickup_by=_utc(DAY + 60))
    town.tick(2 * DAY)
    assert town.served("b") == ("v1", DAY + 60, DAY + 360)


def _utc(at):
    return time(at).replace("+00:00", "Z")


@every_policy
@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"pickup_at": DAY + 2 * HOUR}, "no_vehicle"),
        ({"party": 2}, "party_too_large"),
        ({"destination": 0}, "same_place"),
        ({"origin": 500_000}, "outside_area"),
        ({"pickup_at": -DAY}, "in_the_past"),
        ({"arrive_by": 61 * DAY}, "too_far_ahead"),
        ({"max_ride_s": 10}, "no_vehicle"),
    ],
    ids=str,
)
def test_a_change_that_cannot_be_leaves_the_booking_as_it_was(policy, change, code):
    town = one_seat(**policy)
    before = town.dispatcher.ride("b"), town.dispatcher.route("v1")
    events = town.change("b", **change)
    assert events.types == ["change_refused"] and events[-1]["code"] == code
    assert (town.dispatcher.ride("b"), town.dispatcher.route("v1")) == before


def test_a_refused_change_names_times_that_work():
    town = one_seat()
    refused = town.change("b", pickup_at=DAY + 2 * HOUR).one("change_refused", cause="full")
    assert [seconds(each) - DAY - 2 * HOUR for each in refused["alternatives"]] == [-600, 600]


def test_fields_that_are_left_out_stay_and_null_clears_one():
    town = Town(vehicle("v1"))
    town.book("a", 0, 3000, pickup_at=DAY, window_s=60, party=2, private=True)
    arrival = town.change("a", arrive_by=DAY).one("ride_changed", window_s=60, party=2, private=True)
    assert "pickup_at" not in arrival
    town.change("a", arrive_by=None, window_s=None).one("ride_changed", expected_pickup_at=_utc(0))


@pytest.mark.parametrize(
    ("ride", "change", "code"),
    [("nobody", {}, "unknown_ride"), ("aboard", {"party": 2}, "conflict"), ("later", {"wheelchairs": 2}, "malformed")],
)
def test_a_change_that_makes_no_sense_is_rejected(ride, change, code):
    town = Town(vehicle("v1"))
    town.book("aboard", 0, 3000)
    town.book("later", 0, 3000, pickup_at=DAY)
    town.change(ride, at=10, **change).one("input_rejected", code=code, ride=ride)


def test_a_change_sent_twice_or_of_the_rider_alone_keeps_the_promises():
    town = Town(vehicle("v1"), max_wait_s=500)
    town.book("a", 4000, 5000)
    quoted = town.quote(4000, 5000, at=100, replaces="a").one("quote_given")
    changed = town.change("a", rider="r1").one("ride_changed", rider="r1")
    assert seconds(quoted["pickup_by"]) == seconds(changed["pickup_by"]) == 500


def test_a_ride_moves_to_the_vehicle_that_its_change_needs_but_otherwise_stays():
    town = Town(vehicle("car", 2000))
    town.book("a", 0, 3000, pickup_at=HOUR)
    town.add(vehicle("lift", wheelchair_places=1))
    town.change("a", destination=4000).one("ride_changed", vehicle="car")
    town.change("a", wheelchairs=1).one("ride_reassigned", vehicle="lift", cause="changed")
    assert town.route("car") == ""


def test_a_rider_whose_vehicle_is_late_can_still_change_her_destination():
    town = Town(vehicle("v1", 2000), vehicle_reports=True, silent_after_s=DAY)
    town.book("a", 0, 3000, pickup_at=600)
    town.report("v1", 2000, at=1800)
    changed = town.change("a", destination=4000).one("ride_changed")
    assert seconds(changed["pickup_by"]) == 2700


@every_policy
def test_a_return_waits_for_its_outward_ride_whichever_vehicle_has_it(policy):
    town = Town(vehicle("here"), vehicle("there", 9000), **policy)
    town.book("out", 0, 9000, pickup_at=600)
    town.call("back", 9000, 0, pickup_at=600, return_of="out").one("ride_refused", code="outward_ride")
    back = town.book("back", 9000, 0, pickup_at=700, return_of="out")
    assert seconds(back["pickup_from"]) == 1500.001
    town.call("detour", (0, 100), (0, 2000), pickup_at=550, party=3)
    town.tick(2 * HOUR)
    assert town.served("out")[2] < town.served("back")[1]


@pytest.mark.parametrize(("ending", "words"), [("cancel", "was cancelled"), ("no_show", "no-show")])
def test_a_return_is_flagged_and_kept_when_its_outward_ride_comes_to_nothing(ending, words):
    town = Town(vehicle("v1"))
    town.book("out", 0, 3000, pickup_at=HOUR)
    town.book("back", 3000, 0, pickup_at=5 * HOUR, return_of="out")
    assert words in town.send(ending, ride="out").one("ride_at_risk", ride="back")["reason"]
    town.call("other", 3000, 0, pickup_at=6 * HOUR, return_of="out").one("ride_refused", code="outward_ride")
    town.change("back", pickup_at=4 * HOUR).one("ride_changed")
    assert words in town.dispatcher.ride("back").risk
    town.change("back", return_of=None).one("ride_back_on_time")
    town.tick(DAY)
    assert town.served("back") == ("v1", 4 * HOUR, 4 * HOUR + 300)


def test_a_return_can_be_changed_long_after_its_outward_ride_is_forgotten():
    town = Town(vehicle("v1"))
    town.book("out", 0, 3000)
    town.book("back", 3000, 0, pickup_at=5 * HOUR, return_of="out")
    town.change("back", at=4 * HOUR, pickup_at=6 * HOUR).one("ride_changed", return_of="out")


@pytest.mark.parametrize(("pickup_at", "taken"), [(2 * HOUR - 301, True), (2 * HOUR - 300, False)])
def test_an_outward_ride_cannot_be_changed_to_end_after_its_return_begins(pickup_at, taken):
    town = Town(vehicle("v1"))
    town.book("out", 0, 3000, pickup_at=HOUR)
    town.book("back", 3000, 0, pickup_at=2 * HOUR, return_of="out")
    events = town.change("out", pickup_at=pickup_at)
    assert events.of("ride_changed") if taken else events.one("change_refused", code="outward_ride")


def test_a_return_needs_another_ride_to_follow():
    town = Town(vehicle("v1"))
    town.call("back", 3000, 0, return_of="nobody").one("input_rejected", code="unknown_ride", ride="back")
    town.book("a", 0, 3000, pickup_at=HOUR)
    town.change("a", return_of="a").one("input_rejected", code="malformed")


def test_a_return_is_put_off_when_its_outward_ride_runs_late():
    town = Town(vehicle("v1"), vehicle("v2", 9000))
    town.book("out", 0, 9000)
    town.book("back", 9000, 0, pickup_at=1000, return_of="out")
    events = town.configure(speed_kmh=18)
    assert seconds(events.one("return_delayed", ride="back")["not_before"]) == 1800 + 180
    town.tick(2 * HOUR)
    assert (town.served("out")[2], town.served("back")[1]) == (1800, 1980)
