"""Rollouts estimate on sketches of routes. The myopic dispatcher, given the same calls, is their oracle."""

import numpy as np
import pytest

from controller.kernels.demand import SAMPLED_CALL, UNKNOWN
from controller.kernels.layout import NEVER, RIDER, SCRATCH_STOPS, STOP
from controller.kernels.rollout import BACKLOG, SURE_CALLS, VERSION, Stage, roll_out
from controller.kernels.sketch import MARK, MOST_SKETCHED
from controller.kernels.window import REACH_MS, cut
from controller.messages.values import Point
from tests.controller.town import GRID, HOUR, Town, point, shift, time, vehicle

WAY_BACK = 2.0


def windows(town):
    state = town.dispatcher._state
    pool = np.zeros((len(state.fleet.routes), SCRATCH_STOPS), STOP)
    for schedule, window in zip(state.fleet.routes, pool, strict=True):
        cut(state.rules, schedule, state.now, 0, state.now + 1000 * HOUR, REACH_MS, window)
    return pool


def rolled_out(town, calls, plans=None, more_would_come=False):
    """Each plan's cost in weighted seconds, for one future of calls: seconds from now, origin and destination."""
    state, pool = town.dispatcher._state, windows(town)
    future = np.zeros((1, len(calls) + (not more_would_come)), SAMPLED_CALL)
    future["ready"], future["direct"] = NEVER, UNKNOWN
    for sampled, (after_s, *ends) in zip(future[0], calls, strict=False):
        sampled["origin"], sampled["destination"] = (state.geography.nearest_place(Point(**point(end))) for end in ends)
        sampled["ready"] = state.now + 1000 * after_s
    plans = np.array(plans or [range(len(pool))])
    totals = np.zeros(len(plans), np.int64)
    stage = Stage(np.zeros(20_000, MARK), np.zeros(500, VERSION), np.empty_like(plans), WAY_BACK)
    roll_out(state.rules, pool, plans, future, stage, totals)
    return (totals / RIDER / 1000).tolist()


def busy_town(seed, vehicles=3, **settings):
    """With the calls that come next. No two stops share a place, and so a dwell."""
    chance = np.random.default_rng(seed)
    places = (tuple(each) for each in chance.integers(0, 4000, (100, 2)).tolist())
    town = Town(*(vehicle(f"v{n}", next(places), seats=2 + n % 2) for n in range(vehicles)), twin=False, **settings)
    for number in range(7):
        town.call(f"r{number}", next(places), next(places), at=40 * number, party=1 + number % 2)
    return town, [(50 * (number + 1), next(places), next(places)) for number in range(SURE_CALLS)]


def really(town, calls):
    """What each call costs, or None if it is refused."""
    start, costs = town.now, []
    for number, (after_s, origin, destination) in enumerate(calls):
        accepted = town.call(f"c{number}", origin, destination, at=start + after_s).of("ride_accepted")
        costs.append(accepted[0]["bids"][0]["cost_s"] if accepted else None)
    return costs


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("settings", [{}, {"dwell_s": 30, "wait_weight": 2, "driving_weight": 0.5, "lock_s": 45}])
def test_with_no_limits_a_future_costs_what_the_myopic_policy_pays(seed, settings):
    town, calls = busy_town(seed, **settings)
    assert rolled_out(town, calls) == [pytest.approx(sum(really(town, calls)), abs=1)]


@pytest.mark.parametrize("seed", range(4))
def test_on_one_way_streets_too(seed):
    town, calls = busy_town(seed, network=GRID, snap_m=1000)
    calls = [call for call in calls if np.round(call[1], -3).tolist() != np.round(call[2], -3).tolist()]
    assert rolled_out(town, calls[:1]) == [pytest.approx(really(town, calls[:1])[0], abs=1)]


def test_under_limits_an_estimate_is_never_too_low_and_seldom_too_high():
    excess = []
    for seed in range(40):
        town, calls = busy_town(seed, max_wait_s=400, max_delay_s=500)
        (estimate,), (cost,) = rolled_out(town, calls[:1]), really(town, calls[:1])
        assert cost is not None or estimate > 3 * 2 * 400, "a call that fits nowhere costs the penalty"
        excess += [] if cost is None else [estimate - cost]
    assert 15 < len(excess) < 40 and min(excess) > -1
    assert sum(each > 1 for each in excess) <= 2


def test_plans_that_are_played_together_cost_what_they_do_alone():
    town, calls = busy_town(1, vehicles=6)
    plans = [[0, 1, 2], [0, 1, 3], [0, 4, 2], [5, 4, 3], [0, 1, 2]]
    together = rolled_out(town, 3 * calls[:1] + calls, plans, True)
    assert together == pytest.approx(
        [rolled_out(town, 3 * calls[:1] + calls, [plan], True)[0] for plan in plans], abs=1
    )
    assert len(set(together)) == 4


def test_the_driving_that_is_left_and_the_way_back_count_only_if_more_calls_would_come():
    town, call = Town(vehicle("v1")), [(10, 1000, 3000)]
    assert rolled_out(town, call) == [pytest.approx(100 + 200 + 300, abs=0.1)]
    assert rolled_out(town, call, more_would_come=True) == [
        pytest.approx(600 + BACKLOG * 300 + WAY_BACK * 200, abs=0.1)
    ]


@pytest.mark.parametrize(("booked_at", "cost"), [(2000, 100 + 100 + 400), (250, 3 * (100 + 2 * 300))])
def test_a_call_is_served_in_the_idle_time_before_a_booking_if_it_fits(booked_at, cost):
    town = Town(vehicle("v1", seats=1), max_wait_s=300, booking_window_s=60)
    town.book("later", 0, -3000, pickup_at=booked_at)
    assert rolled_out(town, [(0, 1000, 2000)]) == [pytest.approx(cost, abs=0.1)]


def test_nobody_is_carried_through_a_break():
    rest = {"start": time(200), "duration_s": 600, "flex_s": 0, "place": point(2000)}
    town = Town(vehicle("v1", shifts=[shift(0, 2 * HOUR, breaks=[rest], end_place=point(3000))]))
    call = [(0, 1000, 3000)]
    assert rolled_out(town, call) == [pytest.approx(really(town, call)[0], abs=0.1)]


def test_a_route_too_long_to_sketch_whole_still_weighs_its_later_riders():
    town = Town(vehicle("v1", seats=1), twin=False)
    for number in range(MOST_SKETCHED):
        town.book(f"r{number}", 20 * number, 20 * number + 10)
    (estimate,), (cost,) = rolled_out(town, [(0, 0, (0, 500))]), really(town, [(0, 0, (0, 500))])
    assert estimate > max(cost, 100 * MOST_SKETCHED / 2)
