"""Looking ahead, re-planning, making room and repositioning."""

from itertools import pairwise

import numpy as np
import pytest

from controller.policies import rollouts
from controller.policies.effort import budget_for
from controller.policies.market import WAY_BACK, Pressure, pressure_on, rules_under, way_back_weight
from tests.controller.town import HOUR, Town, metres, point, vehicle

both_solvers = pytest.mark.parametrize("solver", ["pso", "exact"])


def demand(origin, destination, calls_per_hour, start_minute=0, end_minute=1440):
    zones = [{"centre": point(place), "width_m": 0, "height_m": 0} for place in (origin, destination)]
    period = {"start_minute": start_minute, "end_minute": end_minute, "calls_per_hour": calls_per_hour}
    patterns = [{"origin": 0, "destination": 1, "weight": 1}]
    return {"timezone": "UTC", "zones": zones, "periods": [period | {"patterns": patterns}]}


def busy_morning(vehicles, calls, seed=0, **settings):
    """Riders go from the west to anywhere, a little faster than the fleet can take them."""
    chance = np.random.default_rng(seed)
    fleet = [vehicle(f"v{number:02}", tuple(chance.integers(0, 6000, 2).tolist())) for number in range(vehicles)]
    town = Town(*fleet, twin=False, **settings)
    for number in range(calls):
        origin, destination = (tuple(each) for each in chance.integers(0, [[1500, 6000], [6000, 6000]]).tolist())
        town.call(f"r{number}", origin, destination, at=number * 240 / vehicles)
    town.tick(town.now + 10 * HOUR)
    return town


def rider_seconds(town):
    return sum(event.get("wait_s", 0) + event.get("ride_s", 0) for event in town.log)


def empty_moves(events):
    routes = events.of("route_updated")
    return [(route["vehicle"], stop) for route in routes for stop in route["stops"] if stop["kind"] == "reposition"]


@both_solvers
def test_the_vehicle_that_the_next_calls_will_need_is_left_alone(solver):
    def taker(policy):
        town = Town(vehicle("east", 2200), vehicle("west", -2000, seats=1), policy=policy, solver=solver)
        town.send("set_demand", model=demand(-2000, -2500, calls_per_hour=20))
        return town.book("a", 0, (0, 5000))["vehicle"]

    assert (taker("myopic"), taker("predictive")) == ("west", "east")


@both_solvers
def test_with_no_demand_in_sight_the_cheapest_insertion_wins(solver):
    town = Town(vehicle("east", 2200), vehicle("west", -2000), policy="predictive", solver=solver)
    accepted = town.book("a", 0, (0, 5000))
    assert accepted["bids"] == [{"vehicle": "west", "cost_s": 1400}, {"vehicle": "east", "cost_s": 1440}]


@pytest.mark.parametrize("far_vehicles", [0, 70], ids=["small fleet", "large fleet"])
def test_a_waiting_rider_is_handed_over_when_a_new_call_suits_its_vehicle_better(far_vehicles):
    others = [vehicle(f"far{number}", (0, 10_000), seats=1) for number in range(far_vehicles)]
    town = Town(vehicle("v1", 0, seats=1), vehicle("v2", 4100, seats=1), *others, policy="predictive")
    town.send("set_demand", model=demand(0, 100, calls_per_hour=0))
    assert town.book("a", 2000, (2000, 3000))["vehicle"] == "v1"
    town.call("b", -1000, (-1000, 3000)).one("ride_reassigned", ride="a", vehicle="v2", cause="replanned")
    assert (town.route("v1"), town.route("v2")) == ("+b@100 -b@400", "+a@210 -a@510")


def test_a_rider_keeps_a_vehicle_that_is_about_to_arrive():
    town = Town(vehicle("v1", 0, seats=1), vehicle("v2", 2100, seats=1), policy="predictive")
    town.book("a", 1000, (1000, 3000))
    assert not town.call("b", -1000, (-1000, 3000)).of("ride_reassigned")


def test_a_rider_is_not_handed_over_for_a_trifle():
    town = Town(vehicle("v1", 0, seats=1), policy="predictive")
    town.send("set_demand", model=demand(0, 100, calls_per_hour=0))
    town.book("a", 1000, (1000, 3000))
    town.add(vehicle("v2", 1950, seats=1), vehicle("v3", -6000))
    assert town.call("b", -6000, -7000).types == ["ride_accepted", "route_updated"]


@pytest.mark.parametrize(("pin", "outcome"), [(False, "ride_accepted"), (True, "ride_refused")])
def test_before_a_refusal_a_waiting_rider_makes_room_unless_pinned(pin, outcome):
    town = Town(vehicle("v1", 0), vehicle("v2", 4100), policy="predictive", max_wait_s=220)
    town.send("set_demand", model=demand(0, 100, calls_per_hour=0))
    town.book("a", 2000, (2000, 3000))
    town.send("assign", ride="a", vehicle="v1", pin=pin)
    town.call("b", -1000, (-1000, 3000)).one(outcome)
    town.tick(HOUR)
    assert town.served("a") == (("v1", 200, 500) if pin else ("v2", 210, 510))


def under_pressure(refused, *fleet, **settings):
    """A service that has refused so many calls of late, each for a ride of 300 seconds."""
    town = Town(*fleet, policy="predictive", twin=False, **settings)
    for number in range(refused):
        town.call(f"far{number}", (0, -9000), (3000, -9000)).one("ride_refused")
    return town


@pytest.mark.parametrize(
    ("refused", "length", "outcome"),
    [(0, 9000, "ride_accepted"), (4, 9000, "ride_accepted"), (20, 9000, "ride_refused"), (20, 500, "ride_accepted")],
    ids=["none refused", "a few", "short of hours", "short of hours, but it costs little"],
)
def test_a_fleet_that_is_short_of_hours_makes_room_only_for_little_driving(refused, length, outcome):
    town = under_pressure(refused, vehicle("v1", 0), vehicle("v2", 4100), max_wait_s=220)
    town.configure(policy="myopic")
    assert [town.book(name, origin, (2000, 3000))["vehicle"] for name, origin in (("a", 2000), ("c", 4000))] == [
        "v1",
        "v2",
    ]
    town.configure(policy="predictive")
    town.call("b", -1000, (-1000, length)).one(outcome)


def test_however_short_of_hours_a_fleet_is_it_takes_a_long_ride_that_fits():
    town = under_pressure(50, vehicle("v1"), max_wait_s=220)
    town.book("a", 0, 1000)
    town.call("b", 1000, (9000, 9000)).one("ride_accepted")


@pytest.mark.parametrize(
    ("refused", "riding", "short"), [(4, 2, 0), (8, 2, 4 / 7), (11, 2, 1), (40, 2, 1), (40, 1, 1 / 64), (40, 0, 0)]
)
def test_a_fleet_is_short_of_hours_only_if_it_refuses_many_calls_while_it_drives(refused, riding, short):
    town = under_pressure(refused, vehicle("v1", seats=1), vehicle("v2", seats=1), max_wait_s=60)
    for number in range(riding):
        town.book(f"r{number}", 100, 5000)
    assert pressure_on(town.dispatcher._state, np.zeros(2)).short == pytest.approx(short)


@pytest.mark.parametrize(("max_wait_s", "short", "share"), [(None, 0, 1), (300, 0, 0), (300, 0.5, 0.5)])
def test_under_a_limit_the_way_back_counts_only_as_far_as_hours_are_short(max_wait_s, short, share):
    state = Town(vehicle("v1"), max_wait_s=max_wait_s).dispatcher._state
    assert way_back_weight(state, Pressure(None, 0, 1, 1, 1, short, 0)) == share * WAY_BACK


@pytest.mark.parametrize(("refused", "taker"), [(0, "home"), (20, "away")])
def test_a_fleet_that_is_short_of_hours_sends_out_the_vehicle_that_would_end_up_out_there_anyway(refused, taker):
    """The callers are in the south. Too many vehicles for futures are on their way to the edge, with no seat free."""
    others = [vehicle(f"w{number}", (-8000, 0), seats=1) for number in range(60)]
    town = under_pressure(refused, vehicle("home", (0, -500)), vehicle("away", (0, 100)), *others, max_wait_s=200)
    town.configure(policy="myopic")
    for number in range(len(others)):
        town.book(f"r{number}", (-8000, 0), (-8000, 8000))
    town.book("h", (0, -500), (0, -400))
    town.book("w", (0, 100), (2500, 4000))
    town.configure(policy="predictive")
    assert town.book("a", (0, -300), (-2500, 4000))["vehicle"] == taker


def test_riders_lose_less_time_than_under_the_myopic_policy():
    myopic, predictive = (
        sum(rider_seconds(busy_morning(4, 50, seed, policy=policy, solver="exact")) for seed in range(3))
        for policy in ("myopic", "predictive")
    )
    assert predictive < 0.95 * myopic


def test_a_second_core_changes_no_decision(monkeypatch):
    logs = []
    for two_cores in (False, True):
        monkeypatch.setattr(rollouts, "_TWO_CORES", two_cores)
        logs.append(busy_morning(4, 30, policy="predictive", solver="pso").log)
    assert logs[0] == logs[1]
    assert logs[0].of("ride_reassigned")


def test_effort_falls_by_small_steps_as_the_fleet_and_its_routes_grow():
    futures = [budget_for("normal", vehicles, 3 * vehicles).futures for vehicles in range(1, 100)]
    assert futures == sorted(futures, reverse=True)
    assert futures[0] > 80 and futures[-1] == 0
    assert max(more - fewer for more, fewer in pairwise(futures)) <= futures[0] / 16
    assert budget_for("normal", 9, 400).futures < budget_for("normal", 9, 40).futures
    assert [budget_for("normal", size, 0).samples for size in (400, 401, 800, 1600, 20_000)] == [
        400,
        400,
        200,
        100,
        100,
    ]
    low, normal, high = (budget_for(effort, 9, 40) for effort in ("low", "normal", "high"))
    assert low.futures < normal.futures < high.futures


@both_solvers
@pytest.mark.parametrize("others", [30, 58, 59, 300])
def test_at_any_size_a_route_that_the_next_calls_can_share_is_kept_free(solver, others):
    """Two vehicles carry a rider each past the new call. Only the north one goes where the forecast calls do."""

    def taker(policy):
        parked = [vehicle(f"w{number:03}", (-8000, -8000), seats=1) for number in range(others)]
        town = Town(
            vehicle("north", (0, 1), seats=2), vehicle("south", (0, -20), seats=2), *parked, twin=False, max_wait_s=150
        )
        for number in range(others):
            town.book(f"far{number}", (-8000, -8000), (8000, -8000))
        town.book("n", (0, 1), (9000, 3000))
        town.book("s", (0, -20), (9000, -3000), party=1)
        town.send("assign", ride="s", vehicle="south")
        town.send("set_demand", model=demand((2100, 700), (9000, 3000), calls_per_hour=20))
        town.configure(policy=policy, solver=solver)
        return town.book("a", (100, 0), (6000, 20), at=5)["vehicle"]

    assert (taker("myopic"), taker("predictive")) == ("north", "south")


@pytest.mark.parametrize("stamp_s", [1, 60, 300])
def test_vehicles_are_repositioned_however_coarsely_calls_are_stamped(stamp_s):
    fleet = [vehicle(f"v{number:02}", (0, 6000)) for number in range(40)]
    town = Town(*fleet, twin=False, policy="predictive", effort="low", reposition=True, max_wait_s=120)
    for number in range(200):
        town.call(f"r{number}", (number, 0), (number, 500), at=3 * number // stamp_s * stamp_s)
    town.tick(600)
    assert len(empty_moves(town.log)) >= 20


@pytest.mark.parametrize(("silent_s", "moved"), [(240, True), (1200, False)])
def test_repositioning_stops_once_forecast_calls_have_failed_to_come(silent_s, moved):
    town = expecting(demand(6000, 7000, calls_per_hour=300))
    town.tick(silent_s)
    town.add(vehicle("v2"))
    assert ("v2" in dict(empty_moves(town.tick(silent_s + 120)))) == moved


def expecting(model, **settings):
    """A call from outside the area shows that the service is awake, and teaches it nothing."""
    town = Town(vehicle("v1"), **{"policy": "predictive", "reposition": True, "max_wait_s": 300} | settings)
    town.send("set_demand", model=model)
    town.call("outside", 50_000, 0).one("ride_refused")
    return town


def test_an_idle_vehicle_moves_toward_forecast_demand_and_a_call_interrupts_it():
    town = expecting(demand(6000, 7000, calls_per_hour=30))
    ((name, stop),) = empty_moves(town.tick(120))
    assert (name, metres(stop["position"])) == ("v1", (6000, 0))
    town.book("a", 500, 0, at=220)
    assert town.route("v1") == "+a@270 -a@320"


def test_a_vehicle_on_its_way_is_not_sent_again():
    town = expecting(demand(6000, 7000, calls_per_hour=30))
    assert len(empty_moves(town.tick(HOUR))) == 1


@pytest.mark.parametrize(
    ("model", "settings"),
    [
        (demand(2000, 7000, calls_per_hour=30), {}),
        (demand(6000, 7000, calls_per_hour=0), {}),
        (demand(6000, 7000, calls_per_hour=30, start_minute=0, end_minute=300), {}),
        (demand(6000, 7000, calls_per_hour=30), {"reposition": False}),
        (demand(6000, 7000, calls_per_hour=30), {"policy": "two-step"}),
    ],
    ids=["near enough", "no demand", "demand at another hour", "switched off", "another policy"],
)
def test_an_idle_vehicle_is_not_moved_for_nothing(model, settings):
    assert empty_moves(expecting(model, **settings).tick(2 * HOUR)) == []


def test_with_no_history_vehicles_return_to_where_calls_have_come_from():
    town = Town(vehicle("v1"), vehicle("v2"), policy="predictive", reposition=True, max_wait_s=300)
    for number in range(8):
        town.call(f"r{number}", 0, 5000, at=number * 200)
    assert {metres(stop["position"]) for _, stop in empty_moves(town.log)} == {(0, 0)}


@pytest.mark.parametrize(
    ("refused", "targets"),
    [([], set()), ([(0, -6000)] * 6, {(0, -6000)}), ([(0, -6000)] * 12 + [(3000, 2000)] * 4, {(0, -6000)})],
    ids=["none", "at one place", "more of them further off"],
)
def test_the_last_idle_vehicle_goes_where_calls_were_refused(refused, targets):
    town = Town(vehicle("v1", (3000, 0), seats=40), twin=False, policy="predictive", max_wait_s=60, effort="low")
    for number in range(30):
        town.call(f"near{number}", (3000, 0), (3000, 20), at=number)
    for number, origin in enumerate(refused):
        town.call(f"far{number}", origin, 0).one("ride_refused")
    town.configure(reposition=True)
    assert {metres(stop["position"]) for _, stop in empty_moves(town.tick(120))} == targets


@pytest.mark.parametrize(
    ("busy", "spare", "rivals", "limits", "weight"),
    [(1, 1, 12, True, 60), (0.5, 1, 12, True, 98), (1, 0, 12, True, 100), (1, 1, 1, True, 94), (1, 1, 12, False, 100)],
)
def test_driving_weighs_less_only_in_a_busy_dense_fleet_that_refuses_few(busy, spare, rivals, limits, weight):
    state = Town(vehicle("v1"), max_wait_s=300 if limits else None).dispatcher._state
    assert rules_under(state, Pressure(None, 0, busy, spare, rivals, 0, 0)).terms.driving_weight == weight
