"""What a call gets: a ride with promises, a refusal with its reason, or a rejection."""

import pytest

from tests.controller.town import DAY, HOUR, Town, every_policy, point, seconds, time, vehicle


def call(name="a", **fields):
    return {"type": "call", "id": name, "at": time(0), "origin": point(1000), "destination": point(3000)} | fields


@every_policy
def test_a_call_gets_a_vehicle_promises_and_a_route(policy):
    town = Town(vehicle("v1"), dwell_s=30, max_wait_s=300, max_delay_s=600, **policy)
    events = town.call("a", 1000, 3000, party=2)
    accepted = events.one("ride_accepted", ride="a", vehicle="v1", direct_s=200)
    times = ("pickup_from", "expected_pickup_at", "pickup_by", "expected_dropoff_at", "dropoff_by")
    assert [seconds(accepted[name]) for name in times] == [0, 100, 300, 330, 800]
    stops = events.one("route_updated", vehicle="v1")["stops"]
    assert [(seconds(stop["depart_at"]), stop["load"]) for stop in stops] == [(130, 2), (360, 0)]
    assert town.tick(99.999).types == []
    town.tick(100).one("ride_picked_up", wait_s=100, driven_s=100)
    town.tick(HOUR).one("ride_dropped_off", ride_s=230, driven_s=200)
    assert town.served("a") == ("v1", 100, 330)


def test_bids_are_the_cost_of_equation_11():
    town = Town(vehicle("near"), vehicle("far", -500), wait_weight=2)
    riding, driving = 200, 200
    assert town.book("a", 1000, 3000)["bids"] == [
        {"vehicle": "near", "cost_s": 2 * 100 + riding + 100 + driving},
        {"vehicle": "far", "cost_s": 2 * 150 + riding + 150 + driving},
    ]


@pytest.mark.parametrize("destination", [1000, 1000.02])
def test_a_trip_to_where_it_starts_is_refused_once(destination):
    events = Town(vehicle("v1")).call("a", 1000, destination)
    assert events.types == ["ride_refused"]
    assert "same place" in events.one("ride_refused", code="same_place")["reason"]


@pytest.mark.parametrize("end", ["origin", "destination"])
@pytest.mark.parametrize(
    ("lat", "lon", "hinted"),
    [(-70.65, -33.45, True), (0, 0, False), (-33.45, 70.65, False), (-33.56, -70.65, False), (90, 180, False)],
)
def test_only_the_call_with_a_point_outside_the_area_is_refused(end, lat, lon, hinted):
    town = Town(vehicle("v1"))
    town.book("before", 100, 200)
    reason = town.handle(call(**{end: {"lat": lat, "lon": lon}})).one("ride_refused", code="outside_area")["reason"]
    assert f"{end} is outside the service area" in reason
    assert ("swapped" in reason) == hinted
    town.book("after", 100, 200)


@every_policy
def test_a_refusal_says_what_the_fleet_lacks(policy):
    town = Town(max_wait_s=300, **policy)
    assert "empty" in town.call("a", 0, 1000).one("ride_refused", code="empty_fleet")["reason"]
    town.add(vehicle("v1"), vehicle("v2"))
    assert "party of 5" in town.call("b", 0, 1000, party=5).one("ride_refused", code="party_too_large")["reason"]
    assert "wheelchair" in town.call("c", 0, 1000, wheelchairs=1).one("ride_refused", code="party_too_large")["reason"]
    assert "no vehicle is free" in town.call("d", 3001, 1000).one("ride_refused", code="no_vehicle")["reason"]
    town.book("e", 3000, 1000)


@every_policy
def test_a_party_rides_whole_and_takes_all_its_seats(policy):
    town = Town(vehicle("v1"), max_wait_s=150, **policy)
    town.book("three", 1000, 5000, party=3)
    town.call("two", 1000, 5000, party=2).one("ride_refused", code="no_vehicle")
    town.book("one", 1000, 5000)
    assert max(stop["load"] for stop in town.ledger.routes["v1"]) == 4


@pytest.mark.parametrize("later", [0, 150, HOUR], ids=["waiting", "aboard", "delivered"])
def test_the_same_call_sent_again_is_one_ride(later):
    town = Town(vehicle("v1"))
    town.handle(call())
    town.tick(later)
    assert town.handle(call()).types == ["call_repeated"]
    assert town.handle(call(at=time(later), party=1)).types == ["call_repeated"]
    for other in ({"party": 2}, {"origin": point(0)}, {"destination": point(0)}, {"pickup_at": time(DAY)}):
        town.handle(call(**other)).one("input_rejected", code="id_taken", ride="a")
    town.tick(HOUR)
    assert town.served("a") == ("v1", 100, 300)


def test_a_refused_call_sent_again_is_not_answered_anew():
    town = Town()
    town.handle(call()).one("ride_refused")
    town.add(vehicle("v1"))
    assert town.handle(call()).types == ["call_repeated"]


def test_a_call_sent_again_after_its_ride_is_forgotten_books_nothing():
    town = Town(vehicle("v1"), keep_finished_s=600)
    town.handle(call())
    town.tick(901)
    assert town.dispatcher.ride("a") is None
    assert "too old" in town.handle(call()).one("input_rejected", code="clock")["reason"]


@every_policy
@pytest.mark.parametrize(("limits", "accepted"), [({}, 50), ({"max_wait_s": 120}, 12)])
def test_fifty_calls_at_one_instant_and_place_are_answered_in_order(policy, limits, accepted):
    town = Town(vehicle("v1"), vehicle("v2"), vehicle("v3"), effort="low", twin=False, **limits, **policy)
    for index in range(50):
        town.call(f"r{index}", 1000, 3000).one(
            "ride_accepted" if index < accepted else "ride_refused", ride=f"r{index}"
        )
    assert len(town.tick(6 * HOUR).of("ride_dropped_off")) == accepted


def test_a_quote_says_what_a_call_would_get_and_books_nothing():
    town = Town(vehicle("v1"), max_wait_s=300)
    quote = town.send("quote", origin=point(1000), destination=point(3000)).one("quote_given", vehicle="v1")
    assert [seconds(quote[name]) for name in ("expected_pickup_at", "pickup_by")] == [100, 300]
    town.send("quote", origin=point(5000), destination=point(3000)).one("quote_refused", code="no_vehicle")
    assert (town.route("v1"), town.dispatcher.open_rides) == ("", 0)
