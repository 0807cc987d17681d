"""How rides share a route, and the promises that bind it."""

import math
import random

import pytest

from tests.controller.town import HOUR, Town, every_policy, metres, point, seconds, vehicle


@every_policy
@pytest.mark.parametrize("dwell_s", [0, 20])
def test_riders_alight_from_a_full_vehicle_before_another_boards_there(policy, dwell_s):
    town = Town(vehicle("v1"), dwell_s=dwell_s, max_wait_s=300, **policy)
    town.book("four", 0, 2000, party=4)
    town.book("one", 2000, 3000, at=1)
    town.tick(HOUR)
    assert town.served("four") == ("v1", 0, 200 + dwell_s)
    assert town.served("one") == ("v1", 200 + dwell_s, 300 + 2 * dwell_s)


@every_policy
@pytest.mark.parametrize("seats", [1, 4])
def test_one_riders_dropoff_is_anothers_pickup(policy, seats):
    town = Town(vehicle("v1", seats=seats), max_wait_s=300, **policy)
    town.book("a", 1000, 2000)
    town.book("b", 2000, 3000)
    town.tick(HOUR)
    assert town.served("a")[0] == town.served("b")[0] == "v1"
    if seats == 1 or policy["policy"] != "two-step":  # Eq. 15 counts no cost before τ, so it may wander until then.
        assert (town.served("a")[1:], town.served("b")[1:]) == ((100, 200), (200, 300))


@every_policy
@pytest.mark.parametrize(("limit", "pickup_by"), [({"pickup_window_s": 100}, 400), ({"max_wait_s": 450}, 450)], ids=str)
def test_later_calls_cannot_push_a_pickup_past_its_window(policy, limit, pickup_by):
    def pickup_time(**limit):
        town = Town(vehicle("v1"), **limit, **policy)
        accepted = town.book("a", 3000, 3100)
        for index in range(6):
            town.call(f"party {index}", (0, 100), (0, 400), at=10 * index, party=4)
        town.tick(HOUR)
        return accepted.get("pickup_by"), town.served("a")[1]

    promised, kept = pickup_time(**limit)
    assert 300 < kept <= seconds(promised) == pickup_by < pickup_time()[1]


@every_policy
@pytest.mark.parametrize("cap", [{"max_ride_s": 350}, {"max_detour_s": 50}], ids=str)
@pytest.mark.parametrize("second_call_at", [50, 110], ids=["before boarding", "aboard"])
def test_a_ride_is_capped_from_its_actual_pickup(policy, cap, second_call_at):
    def ride_time(**cap):
        town = Town(vehicle("v1"), max_wait_s=HOUR, **cap, **policy)
        town.book("a", 1000, 4000)
        town.book("b", (2000, 1000), (3000, 1000), at=second_call_at, party=3)
        town.tick(HOUR)
        _, pickup, dropoff = town.served("a")
        return dropoff - pickup

    assert ride_time(**cap) <= 350 < ride_time()


def test_a_cap_gives_a_latest_arrival_that_tightens_on_boarding():
    town = Town(vehicle("v1"), max_wait_s=HOUR, max_ride_s=350)
    assert seconds(town.book("a", 1000, 4000)["dropoff_by"]) == HOUR + 350
    town.tick(100)
    assert seconds(town.dispatcher.ride("a").dropoff_by.isoformat()) == 450


@every_policy
def test_a_new_plan_during_a_stop_lets_the_stop_finish(policy):
    town = Town(vehicle("v1"), dwell_s=60, max_wait_s=250, **policy)
    town.book("a", 1000, 5000)
    for at, name in ((130, "b"), (150, "c")):
        route = town.call(name, 2000, 5000, at=at).one("route_updated")
        assert (metres(route["start"]), seconds(route["start_at"])) == ((1000, 0), 160)
    town.tick(HOUR)
    assert sorted(seconds(event["at"]) for event in town.log.of("ride_picked_up")) == [100, 260, 260]


@every_policy
def test_a_moving_vehicle_turns_where_it_is(policy):
    town = Town(vehicle("v1"), max_wait_s=100, **policy)
    town.book("a", 0, 6000)
    route = town.call("b", (2000, 500), 6000, at=200).one("route_updated", driven_s=200)
    assert metres(route["start"]) == (2000, 0)
    assert town.route("v1").startswith("+b@250")


@every_policy
def test_of_equally_good_vehicles_the_first_by_id_wins(policy):
    for order in (["m", "k", "z"], ["z", "m", "k"]):
        for seed in (0, 1):
            town = Town(seed=seed, **policy)
            for name in order:
                town.add(vehicle(name))
            assert town.book("a", 1000, 3000)["vehicle"] == "k"


@every_policy
@pytest.mark.parametrize(("at", "diverted"), [(139, True), (140, False)])
def test_the_next_stop_is_locked_shortly_before_arrival(policy, at, diverted):
    town = Town(vehicle("v1"), lock_s=60, max_wait_s=50, **policy)
    town.book("a", 0, 2000)
    assert bool(town.call("b", 1500, 2000, at=at).of("ride_accepted")) == diverted


def test_changed_limits_bind_new_rides_and_leave_old_promises():
    town = Town(vehicle("v1"), max_wait_s=150)
    town.book("a", 1000, 2000)
    town.configure(max_wait_s=None, area={"south": -34, "west": -71, "north": -33, "east": -70})
    assert "pickup_by" not in town.book("b", -500, -600, party=4)
    town.tick(HOUR)
    assert town.served("a") == ("v1", 100, 200)


@every_policy
@pytest.mark.parametrize("reports", [False, True], ids=["by the clock", "by punctual reports"])
def test_a_busy_hour_with_dwell_breaks_no_promise_and_no_speed_limit(policy, reports):
    dice = random.Random(5)
    limits = {"dwell_s": 25, "max_wait_s": 500, "max_delay_s": 700, "max_detour_s": 400, "pickup_window_s": 150}
    limits |= {"vehicle_reports": reports, "silent_after_s": 5 * HOUR, "effort": "low", "reposition": True}
    fleet = [vehicle(f"v{index}", 1000 * index, wheelchair_places=1) for index in range(5)]
    town = Town(*fleet, twin=False, **limits, **policy)

    def drive(until):
        while reports:
            ahead = [(seconds(stops[0]["arrive_at"]), name) for name, stops in town.ledger.routes.items() if stops]
            at, name = min(ahead, default=(math.inf, None))
            step = min(at, until, town.now // 120 * 120 + 120)
            if at <= town.now:
                stop = town.ledger.routes[name][0]
                report = {"ride": stop["ride"]} if "ride" in stop else {"stop": stop["kind"]}
                town.send(stop["kind"] if "ride" in stop else "arrival", vehicle=name, **report).one("vehicle_reported")
            elif town.now < until:
                town.tick(step)
            else:
                break
        town.tick(until)

    for index in range(70):
        drive(50 * index)
        trip = [(dice.randrange(4000), dice.randrange(4000)) for _ in range(2)]
        booked = town.now + 900 if index % 7 == 0 else None
        town.call(f"r{index}", *trip, party=dice.randint(1, 2), wheelchairs=int(index % 9 == 0), pickup_at=booked)
        if index % 8 == 0 and (waiting := town.ledger.having("waiting")):
            town.send("cancel", ride=dice.choice(waiting)).one("ride_cancelled")
    drive(2 * HOUR)

    assert not town.log.of("ride_at_risk") and not town.dispatcher.open_rides
    assert len(town.log.of("ride_dropped_off")) > 30 and town.log.of("ride_refused")
    last = {each["id"]: (0, metres(each["position"])) for each in fleet}
    for event in town.log:
        if event["type"] in ("ride_picked_up", "ride_dropped_off"):
            call, at, boards = town.ledger.rides[event["ride"]].call, seconds(event["at"]), "wait_s" in event
            assert at <= seconds(call["pickup_by" if boards else "dropoff_by"])
            assert boards or event["ride_s"] <= call["max_ride_s"]
            (free, there), here = last[event["vehicle"]], metres(call["origin" if boards else "destination"])
            assert at - free >= math.dist(there, here) / 10 - 0.05
            last[event["vehicle"]] = at + 25 + 120 * call.get("wheelchairs", 0), here


def test_driving_adds_up_over_diversions():
    town = Town(vehicle("v1"))
    town.book("a", 4000, 5000)
    town.send("cancel", 100, ride="a")
    town.book("b", (1000, 500), (1000, 2500), at=200)
    town.send("quote", 300, origin=point(0), destination=point(50))
    town.tick(HOUR)
    assert sum(event.get("driven_s", 0) for event in town.log) == 100 + 50 + 200
