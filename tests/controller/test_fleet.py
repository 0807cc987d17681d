"""Vehicles that join, leave, keep hours, rest and break down."""

import pytest

from tests.controller.town import DAY, HOUR, Town, every_policy, metres, point, seconds, shift, time, vehicle


@every_policy
def test_a_vehicle_that_joins_takes_calls_and_disturbs_no_route(policy):
    town = Town(vehicle("m"), max_wait_s=200, **policy)
    town.book("a", 1000, 3000)
    town.add(vehicle("b", -5000), vehicle("z", (0, 5000)), at=50)
    assert town.book("b", -5000, -6000)["vehicle"] == "b"
    town.tick(HOUR)
    assert town.served("a") == ("m", 100, 300)


def test_a_fleet_sent_again_changes_nothing():
    fleet = vehicle("v1"), vehicle("v2", shifts=[shift(0, 100)])
    town = Town(*fleet)
    town.book("a", 1000, 3000)
    town.tick(150).one("vehicle_left", vehicle="v2")
    assert town.add(*fleet) == [{"type": "vehicles_added", "vehicles": []}]


@every_policy
def test_a_removed_vehicle_hands_over_what_it_can_finishes_the_rest_and_leaves(policy):
    town = Town(vehicle("old"), max_wait_s=400, **policy)
    town.book("aboard", 0, 4000)
    town.book("only old", 1000, 4000)
    town.book("movable", 3000, 4000)
    town.add(vehicle("new", 6000))
    events = town.send("remove_vehicle", 10, vehicle="old")
    assert [(event["ride"], event["vehicle"]) for event in events.of("ride_reassigned")] == [("movable", "new")]
    town.call("fresh", 500, 4000).one("ride_refused", code="no_vehicle")
    assert "leaving" in town.send("assign", ride="movable", vehicle="old").one("assignment_refused")["reason"]
    assert not town.tick(399).of("vehicle_left")
    town.tick(400).one("vehicle_left", vehicle="old", cause="removed")
    assert town.served("only old") == ("old", 100, 400)


def test_an_idle_vehicle_leaves_at_once_and_may_come_back_elsewhere():
    town = Town(vehicle("v1"))
    town.send("remove_vehicle", vehicle="v1").one("vehicle_left")
    town.send("remove_vehicle", vehicle="v1").one("input_rejected", code="unknown_vehicle")
    town.call("a", 0, 1000).one("ride_refused", code="empty_fleet")
    town.add(vehicle("v1", 2000))
    assert seconds(town.book("b", 0, 1000)["expected_pickup_at"]) == 200


@every_policy
def test_a_shift_is_worked_between_its_times_and_ends_at_its_end_place(policy):
    town = Town(vehicle("v1", shifts=[shift(600, 2000, end_place=point(-1000))]), max_wait_s=300, **policy)
    assert town.dispatcher.vehicle("v1").state == "off_shift"
    town.call("early", 0, 1000).one("ride_refused", code="no_vehicle")
    assert seconds(town.book("first", 1000, 2000, at=400)["expected_pickup_at"]) == 700
    town.call("no way home", 2000, 3010, at=1500).one("ride_refused", code="no_vehicle")
    town.book("last", 2000, 2990, at=1500)
    events = town.tick(HOUR)
    assert seconds(events.one("stop_reached", kind="shift_end", driven_s=399)["at"]) == 2000
    events.one("vehicle_left", cause="shift_ended")


@every_policy
def test_a_booking_goes_into_the_shift_that_covers_it(policy):
    town = Town(vehicle("v1", shifts=[shift(0, HOUR), shift(DAY, DAY + HOUR)]), **policy)
    town.call("night", 1000, 2000, pickup_at=12 * HOUR).one("ride_refused", code="no_vehicle")
    town.call("after", 1000, 2000, pickup_at=2 * DAY).one("ride_refused", code="no_vehicle")
    town.book("tomorrow", 1000, 2000, pickup_at=DAY)
    town.tick(12 * HOUR)
    assert town.dispatcher.vehicle("v1").state == "off_shift"
    town.tick(2 * DAY)
    assert town.served("tomorrow") == ("v1", DAY + 100, DAY + 200)


@every_policy
def test_a_break_is_taken_empty_whole_and_within_its_leeway(policy):
    pause = {"start": time(600), "duration_s": 1000, "flex_s": 200, "place": point(1000)}
    town = Town(vehicle("v1", shifts=[shift(0, DAY, breaks=[pause])]), max_wait_s=300, **policy)
    town.call("too long", 0, 3100, at=300).one("ride_refused", code="no_vehicle")
    town.book("fits", 0, 2900, at=300)
    assert town.route("v1") == "+fits@300 -fits@590 break@780 shift_end@86400"
    town.call("during", 1000, 2000, at=1000).one("ride_refused", code="no_vehicle")
    assert town.dispatcher.vehicle("v1").state == "on_break"
    assert seconds(town.book("after", 1000, 2000, at=1600)["expected_pickup_at"]) == 1780


@every_policy
@pytest.mark.parametrize(
    "change", [{"seats": 1}, {"shifts": [shift(0, 100)]}, {"shifts": [shift(-HOUR, 0)]}], ids=["seats", "cut", "over"]
)
def test_a_ride_that_its_changed_vehicle_cannot_serve_moves(policy, change):
    town = Town(vehicle("v1"), vehicle("v2", -1000), max_wait_s=300, **policy)
    assert town.book("a", 1000, 3000, party=2)["vehicle"] == "v1"
    town.add(vehicle("v1", **change)).one("ride_reassigned", ride="a", vehicle="v2")
    town.tick(HOUR)
    assert town.served("a") == ("v2", 200, 400)
    assert (town.dispatcher.vehicle("v1") is None) == ("shifts" in change)


def test_seats_that_are_taken_cannot_be_removed():
    town = Town(vehicle("v1"))
    town.book("a", 0, 3000, party=3)
    town.add(vehicle("v1", seats=2), at=10).one("input_rejected", code="conflict")


@every_policy
def test_after_a_breakdown_riders_aboard_are_fetched_where_it_stands(policy):
    town = Town(vehicle("v1"), max_wait_s=900, max_delay_s=900, **policy)
    town.book("aboard", 0, 4000)
    town.book("waiting", 3000, 4000)
    town.add(vehicle("v2", 1000))
    events = town.send("breakdown", 200, vehicle="v1")
    assert metres(events.one("ride_stranded", ride="aboard")["position"]) == (2000, 0)
    events.one("vehicle_left", cause="breakdown", driven_s=200)
    assert metres(town.ledger.routes["v2"][0]["position"]) == (2000, 0)
    assert town.dispatcher.ride("aboard").stranded_at.lon == point(2000)["lon"]
    town.tick(HOUR)
    assert (town.served("aboard"), town.served("waiting")) == (("v2", 300, 500), ("v2", 400, 500))
    assert not town.log.of("ride_at_risk")


@every_policy
def test_a_rider_who_can_only_be_served_late_is_flagged_until_help_comes(policy):
    town = Town(vehicle("v1"), vehicle("far", -6000), max_wait_s=300, **policy)
    town.book("a", 1000, 2000)
    events = town.send("breakdown", vehicle="v1")
    events.one("ride_reassigned", vehicle="far")
    assert "after its window" in events.one("ride_at_risk")["reason"]
    events = town.add(vehicle("spare", 500), at=60)
    events.one("ride_reassigned", vehicle="spare")
    events.one("ride_back_on_time")


@every_policy
@pytest.mark.parametrize("others", [[], [vehicle("v2", shifts=[shift(DAY, 2 * DAY)])]], ids=["none", "tomorrow's"])
def test_with_no_vehicle_left_riders_are_flagged_and_in_the_end_told(policy, others):
    town = Town(vehicle("v1"), *others, max_wait_s=600, max_delay_s=900, give_up_after_s=1200, **policy)
    town.book("aboard", 0, 4000)
    town.book("waiting", 3000, 4000)
    events = town.send("breakdown", 120, vehicle="v1", position=point(1100))
    assert len(events.of("ride_at_risk")) == len(events.of("ride_reassigned", vehicle=None)) == 2
    assert town.tick(1319).types == []
    assert all("no vehicle" in event["reason"] for event in town.tick(1320).of("ride_cancelled"))
    assert town.dispatcher.open_rides == 0


@pytest.mark.parametrize("replaced", [True, False])
def test_a_booking_that_lost_its_vehicle_is_kept_until_its_time(replaced):
    town = Town(vehicle("v1"))
    town.book("a", 1000, 2000, pickup_at=30 * DAY)
    town.send("breakdown", vehicle="v1").one("ride_at_risk")
    assert town.tick(29 * DAY).types == []
    if replaced:
        town.add(vehicle("v2")).one("ride_back_on_time")
    town.tick(31 * DAY).one("ride_dropped_off" if replaced else "ride_cancelled")
