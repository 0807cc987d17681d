"""Cancellations, no-shows, bookings ahead, wheelchairs, and the operator's hand."""

import pytest

from tests.controller.town import DAY, HOUR, Town, every_policy, point, seconds, shift, time, vehicle


@every_policy
@pytest.mark.parametrize(("kind", "ending"), [("cancel", "ride_cancelled"), ("no_show", "ride_no_show")])
def test_a_waiting_ride_that_ends_frees_both_stops_and_others_come_sooner(policy, kind, ending):
    town = Town(vehicle("v1"), dwell_s=30, **policy)
    town.book("a", 1000, 2000)
    town.book("b", 3000, 4000)
    assert town.route("v1") == "+a@100 -a@230 +b@360 -b@490"
    assert town.send(kind, 50, ride="a").types == [ending, "route_updated"]
    assert town.route("v1") == "+b@300 -b@430"
    town.send(kind, ride="a").one("input_rejected", code="conflict")


@pytest.mark.parametrize("kind", ["cancel", "no_show"])
@pytest.mark.parametrize(("at", "words"), [(100, "picked up"), (300, "delivered")])
def test_a_ride_that_has_boarded_cannot_be_called_off(kind, at, words):
    town = Town(vehicle("v1"))
    town.book("a", 1000, 3000)
    assert words in town.send(kind, at, ride="a").one("input_rejected", code="conflict", ride="a")["reason"]
    town.send(kind, ride="b").one("input_rejected", code="unknown_ride")
    town.tick(HOUR)
    assert town.served("a") == ("v1", 100, 300)


@every_policy
def test_a_booking_days_ahead_ties_up_no_vehicle(policy):
    town = Town(vehicle("v1", seats=1), max_wait_s=300, reposition=True, **policy)
    accepted = town.book("later", 1000, 3000, pickup_at=3 * DAY)
    assert [seconds(accepted[name]) for name in ("pickup_from", "pickup_by")] == [3 * DAY, 3 * DAY + 900]
    assert town.dispatcher.vehicle("v1").state == "idle"
    town.book("today", -1000, -2000, at=60)
    town.tick(2 * DAY)
    town.book("eve", -2000, -3000)
    town.tick(4 * DAY)
    assert town.served("today") == ("v1", 160, 260)
    assert town.served("later") == ("v1", 3 * DAY, 3 * DAY + 200)
    assert town.log.one("ride_picked_up", ride="later")["wait_s"] == 0


@every_policy
def test_a_call_that_would_spoil_a_booking_is_refused(policy):
    town = Town(vehicle("v1"), max_wait_s=60, booking_window_s=120, **policy)
    town.book("booked", 0, 1000, pickup_at=1000, party=4)
    town.call("too long", 0, -4000, at=400).one("ride_refused", code="no_vehicle")
    town.book("short", 0, -3500, at=400)
    town.tick(HOUR)
    assert town.served("booked") == ("v1", 1100, 1200)


def test_bookings_may_come_in_any_order_but_not_too_far_ahead():
    town = Town(vehicle("v1"))
    for name, day in (("c", 60), ("a", 1), ("b", 7)):
        town.book(name, 1000, 2000, pickup_at=day * DAY)
    assert [stop["ride"] for stop in town.ledger.routes["v1"]] == list("aabbcc")
    assert "60 days" in town.call("d", 0, 50, pickup_at=61 * DAY).one("ride_refused", code="too_far_ahead")["reason"]
    assert seconds(town.book("past", 1000, 2000, pickup_at=-600)["expected_pickup_at"]) == 100


def test_a_cancellation_does_not_stretch_a_ride_that_waits_on_a_booking():
    town = Town(vehicle("v1", -100), max_ride_s=400)
    town.book("first", 0, -1500, party=4)
    town.book("booked", 2000, 3000, pickup_at=510)
    town.book("capped", 1000, 3100)
    assert town.route("v1") == "+first@10 -first@160 +capped@410 +booked@510 -booked@610 -capped@620"
    town.send("cancel", ride="first")
    assert town.route("v1") == "+capped@410 +booked@510 -booked@610 -capped@620"


@every_policy
def test_a_wheelchair_takes_its_own_place_and_longer_to_board(policy):
    fleet = vehicle("car", 1000), vehicle("van", seats=1, wheelchair_places=1)
    town = Town(*fleet, dwell_s=10, wheelchair_dwell_s=90, max_wait_s=250, **policy)
    assert town.book("a", 1000, 3000, party=2, wheelchairs=1)["vehicle"] == "van"
    assert [seconds(stop["depart_at"]) for stop in town.ledger.routes["van"]] == [200, 500]
    town.call("second chair", 1000, 3000, wheelchairs=1).one("ride_refused", code="no_vehicle")
    town.call("two companions", 1000, 3000, party=3, wheelchairs=1).one("ride_refused", code="party_too_large")


@every_policy
def test_the_operator_moves_a_ride_and_replanning_leaves_it_there(policy):
    def server(pin):
        town = Town(vehicle("near"), vehicle("far", -4000), **policy)
        town.book("a", 1000, 2000)
        events = town.send("assign", ride="a", vehicle="far", pin=pin)
        events.one("ride_reassigned", vehicle="far", cause="operator")
        assert (town.route("near"), town.route("far")) == ("", "+a@500 -a@600")
        assert town.dispatcher.ride("a").pinned == pin
        town.book("b", 500, 2000)
        town.tick(HOUR)
        return town.served("a")[0]

    assert server(pin=True) == "far"
    assert server(pin=False) == ("near" if policy["policy"] == "predictive" else "far")


def test_a_ride_can_be_pinned_and_freed_where_it_is():
    town = Town(vehicle("v1"))
    town.book("a", 1000, 2000)
    for pin in (True, False):
        town.send("assign", ride="a", vehicle="v1", pin=pin)
        assert (town.dispatcher.ride("a").pinned, town.route("v1")) == (pin, "+a@100 -a@200")


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (vehicle("other", seats=1, wheelchair_places=1), "too few seats"),
        (vehicle("other"), "too few wheelchair places"),
        (vehicle("other", -5000, wheelchair_places=1), "within the times promised"),
        (vehicle("other", wheelchair_places=1, shifts=[shift(0, 300)]), "the end of its shift"),
        (
            vehicle(
                "other",
                wheelchair_places=1,
                shifts=[shift(0, DAY, breaks=[{"start": time(0), "duration_s": 900, "flex_s": 5}])],
            ),
            "within the times promised",
        ),
    ],
)
def test_the_operator_is_told_why_a_ride_cannot_move(other, words):
    town = Town(vehicle("v1", wheelchair_places=1), max_wait_s=300)
    town.book("a", 1000, 2000, party=3, wheelchairs=1)
    town.add(other)
    route = town.route("v1")
    assert words in town.send("assign", 1, ride="a", vehicle="other").one("assignment_refused")["reason"]
    assert (town.route("v1"), town.dispatcher.ride("a").vehicle) == (route, "v1")


def test_the_operator_cannot_break_another_riders_promise_nor_move_a_ride_aboard():
    town = Town(vehicle("v1"), vehicle("v2"), max_wait_s=150)
    town.book("east", 1000, 2000)
    town.book("west", -1000, -2000)
    assert "another rider" in town.send("assign", ride="west", vehicle="v1").one("assignment_refused")["reason"]
    town.send("assign", ride="west", vehicle="v9").one("input_rejected", code="unknown_vehicle")
    town.send("assign", 100, ride="west", vehicle="v1").one("input_rejected", code="conflict")


def test_an_empty_move_never_makes_a_vehicle_late_for_a_booking():
    town = Town(vehicle("v1", -9000), policy="predictive", reposition=True, speed_kmh=9, max_wait_s=300)
    zones = [{"centre": point(9000), "width_m": 100, "height_m": 100}]
    patterns = [{"origin": 0, "destination": 0, "weight": 1}]
    period = {"start_minute": 0, "end_minute": 1440, "calls_per_hour": 30, "patterns": patterns}
    town.send("set_demand", model={"timezone": "UTC", "zones": zones, "periods": [period]})
    town.book("a", -9000, -8000, pickup_at=2 * HOUR)
    town.tick(3 * HOUR)
    assert town.served("a") == ("v1", 2 * HOUR, 2 * HOUR + 400)
