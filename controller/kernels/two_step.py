"""The two-step objective (Eq. 15 and 16), and its true optimum.

As printed, it counts only the cost that is left when the predicted call comes. The rest of the fleet's is the same
for every candidate, so a candidate's score is the change in its own vehicle's, plus the predicted call's expected
insertion cost.
"""

from typing import Annotated, Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from controller.kernels.insertion import cheapest
from controller.kernels.jit import inner, kernel
from controller.kernels.layout import (
    CHOICE,
    NEVER,
    NO_RIDE,
    STOP,
    Choices,
    Numbers,
    Pair,
    Route,
    Routes,
    Rules,
    Stops,
    Table,
    Tracks,
)
from controller.kernels.motion import drive_until
from controller.kernels.pricing import least_cost, price, refusal_cost
from controller.kernels.route import copy_route, describe_ride, insert, route_cost
from controller.kernels.shortlist import bar, rank, shortlist, soonest_pickups
from controller.kernels.window import cut_for


class Predicted(NamedTuple):
    """The calls that may come at `time`, one for each pattern."""

    time: int = 0
    pairs: NDArray[Any] = np.zeros((0, 2), STOP)
    shares: NDArray[np.int64] = np.zeros(0, np.int64)
    """Eq. 12's counts: a pattern's probability is its part of their sum."""
    takers: NDArray[Any] = np.zeros((0, 0), CHOICE)
    """For each pattern the untouched fleet's best vehicles, cheapest first; past the last the cost is NEVER."""
    routes: NDArray[Any] = np.zeros((0, 0, 0), STOP)
    """For the swarms: the takers' routes."""


Prediction = Annotated[Predicted, numba.typeof(Predicted())]


@kernel
def find_takers(
    rules: Rules,
    stops: Stops,
    starts: Numbers,
    tracks: Tracks,
    now: int,
    places: Table,
    predicted: Prediction,
    soonest: Numbers,
) -> None:
    """Fill in the pairs and takers of the predicted calls, given a row of origin and destination for each."""
    for pattern in range(len(places)):
        pair, takers = predicted.pairs[pattern], predicted.takers[pattern]
        describe_ride(rules, pair, NO_RIDE - 1, predicted.time, places[pattern, 0], places[pattern, 1], 1, 0, 0)
        soonest_pickups(rules, tracks, now, pair, soonest)
        count = shortlist(rules, stops, starts, tracks, soonest, now, predicted.time, pair, takers)
        for slot in range(count, len(takers)):
            takers[slot].vehicle, takers[slot].cost = -1, NEVER


@inner
def cost_left(rules: Rules, route: Route, time: int, after: Route) -> int:
    copy_route(route, after)
    drive_until(rules, after, time)
    return route_cost(rules, after, time)


@inner
def cost_left_with(
    rules: Rules, route: Route, pair: Pair, pickup_after: int, dropoff_after: int, time: int, after: Route
) -> int:
    copy_route(route, after)
    insert(rules, after, pair, pickup_after, dropoff_after)
    drive_until(rules, after, time)
    return route_cost(rules, after, time)


@inner
def pattern_cost(rules: Rules, predicted: Prediction, pattern: int, vehicle: int, after: Route) -> int:
    """The least cost of one predicted call. A candidate changes one vehicle, so only that one is priced again."""
    takers, pair = predicted.takers[pattern], predicted.pairs[pattern]
    other = takers[1] if takers[0].vehicle == vehicle else takers[0]
    return cheapest(rules, after, pair, min(other.cost, refusal_cost(rules.terms, pair[1].base)))[0]


@inner
def expected_cost(rules: Rules, predicted: Prediction, vehicle: int, after: Route) -> int:
    total, shares = 0, 0
    for pattern in range(len(predicted.shares)):
        total += predicted.shares[pattern] * pattern_cost(rules, predicted, pattern, vehicle, after)
        shares += predicted.shares[pattern]
    return total // max(shares, 1)


@inner
def _least_expected_cost(rules: Rules, predicted: Prediction) -> int:
    total, shares = 0, 0
    for pattern in range(len(predicted.shares)):
        total += predicted.shares[pattern] * least_cost(rules, predicted.pairs[pattern], predicted.time)
        shares += predicted.shares[pattern]
    return total // max(shares, 1)


@kernel
def two_step_exact(
    rules: Rules,
    stops: Stops,
    starts: Numbers,
    soonest: Numbers,
    now: int,
    pair: Pair,
    predicted: Prediction,
    scratch: Routes,
    ranked: Choices,
) -> int:
    """Fill `ranked` with the true optimum of the best vehicles, and say how many there are."""
    route, after, count = scratch[0], scratch[1], 0
    floor = _least_expected_cost(rules, predicted)
    for vehicle in range(len(soonest)):
        if soonest[vehicle] == NEVER:
            continue
        cut_for(rules, stops[starts[vehicle] :], now, pair, route)
        untouched = cost_left(rules, route, predicted.time, after)
        best, best_pickup, best_dropoff = bar(ranked, count), -1, -1
        for pickup_after in range(route[0].ahead, -1, -1):
            for dropoff_after in range(pickup_after, route[0].ahead + 1):
                if price(rules, route, pair, pickup_after, dropoff_after)[1]:
                    continue
                cost = cost_left_with(rules, route, pair, pickup_after, dropoff_after, predicted.time, after)
                if cost - untouched + floor >= best:
                    continue
                cost += expected_cost(rules, predicted, vehicle, after) - untouched
                if cost < best:
                    best, best_pickup, best_dropoff = cost, pickup_after, dropoff_after
        if best_pickup >= 0:
            count = rank(ranked, count, vehicle, best_pickup, best_dropoff, best)
    return count
