"""Moves that re-plan waiting riders within a set of routes."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from controller.kernels.insertion import cheapest, has_room, least_cost, price, too_late
from controller.kernels.jit import inline, kernel
from controller.kernels.layout import NEVER, PICKUP, Choices, Numbers, Pair, Route, Routes, Rules, array_of
from controller.kernels.route import copy_route, insert, remove, route_cost
from controller.kernels.shortlist import bar, rank

# The ride that stop `pickup` of route `source` picks up goes to route `target`, which changes the cost by `cost`.
MOVE = np.dtype([(name, "i8") for name in ("source", "pickup", "target", "pickup_after", "dropoff_after", "cost")])
Moves = Annotated[NDArray[Any], array_of(MOVE)]


@inline
def _movable(route: Route, index: int) -> bool:
    return route[index].kind == PICKUP and not route[index].pinned and (index > 1 or route[0].open)


@kernel
def cheapest_insertions(rules: Rules, routes: Routes, pair: Pair, ranked: Choices) -> int:
    """Rank lawful insertions over some routes, several of one route if they are good. `vehicle` is the route."""
    count = 0
    for slot in range(len(routes)):
        route = routes[slot]
        for pickup_after in range(route[0].ahead, -1, -1):
            before = route[pickup_after]
            if too_late(pair, before.depart) or least_cost(rules.terms, pair, before.depart) >= bar(ranked, count):
                continue
            for dropoff_after in range(pickup_after, route[0].ahead + 1):
                if not has_room(route[dropoff_after], pair[0]) or route[dropoff_after].depart > pair[1].latest:
                    break
                cost, faults = price(rules, route, pair, pickup_after, dropoff_after)
                if faults == 0 and cost < bar(ranked, count):
                    count = rank(ranked, count, slot, pickup_after, dropoff_after, cost)
    return count


@kernel
def find_moves(
    rules: Rules, pool: Routes, plan: Numbers, now: int, horizon: int, rest: Route, pair: Pair, moves: Moves
) -> int:
    """List, for each rider waiting to be picked up before `horizon`, its best other place in the plan."""
    count = 0
    for source in range(len(plan)):
        route = pool[plan[source]]
        whole = route_cost(rules, route, now)
        for pickup in range(1, route[0].ahead + 1):
            if count == len(moves) or route[pickup].arrive > horizon or not _movable(route, pickup):
                continue
            copy_route(route, rest)
            remove(rules, rest, pickup, pair)
            # An insertion's cost counts the rider's wait from `ready`, and a route's from `now`.
            saving = whole - route_cost(rules, rest, now)
            saving += rules.terms.wait_weight * pair[0].riders * (now - pair[0].ready)
            move = moves[count]
            move.source, move.pickup, move.cost = source, pickup, NEVER
            for target in range(len(plan)):
                bound = min(move.cost, saving) if target == source else move.cost
                into = rest if target == source else pool[plan[target]]
                cost, pickup_after, dropoff_after = cheapest(rules, into, pair, bound)
                if pickup_after >= 0:
                    move.target, move.pickup_after, move.dropoff_after = target, pickup_after, dropoff_after
                    move.cost = cost
            if move.cost < NEVER:
                move.cost -= saving
                count += 1
    return count


@kernel
def copy_with(
    rules: Rules, pool: Routes, source: int, copy: int, pair: Pair, pickup_after: int, dropoff_after: int, now: int
) -> int:
    """Make route `copy` of the pool equal to route `source` with a ride more, and give its cost."""
    copy_route(pool[source], pool[copy])
    insert(rules, pool[copy], pair, pickup_after, dropoff_after)
    return route_cost(rules, pool[copy], now)


@kernel
def copy_without(rules: Rules, pool: Routes, source: int, copy: int, pickup: int, pair: Pair, now: int) -> int:
    """Likewise, less the ride that stop `pickup` picks up. Its stops are left in `pair`."""
    copy_route(pool[source], pool[copy])
    remove(rules, pool[copy], pickup, pair)
    return route_cost(rules, pool[copy], now)
