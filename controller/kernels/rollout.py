"""Eq. 10 for many steps: what a plan is expected to cost, estimated over sampled futures.

Plans differ in a route or two, so most of a future plays alike for all of them. They play it side by side, and share
each sketch of a route, and its price for the call at hand, for as long as they agree on it.
"""

from typing import Annotated, Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from controller.kernels.demand import Future, Futures, measure
from controller.kernels.jit import inline, inner, kernel
from controller.kernels.layout import NEVER, RIDER, Numbers, Record, Routes, Rules, Table, Terms
from controller.kernels.pricing import refusal_cost
from controller.kernels.sketch import (
    MARK,
    Marks,
    drive_on,
    driving_left,
    estimate,
    pass_stops,
    sketch,
    way_back,
    with_call,
)
from controller.kernels.travel import leg, travel_at
from controller.kernels.travel_layout import Ground

SURE_CALLS, DISCOUNT = 6, 0.965
"""After so many calls of a future, each counts for this much of the one before. They say less about the plan."""
BACKLOG = 1.5
"""Where more calls would follow a future's last, the driving that is then left keeps about so many riders waiting."""
_CALLERS = 8

# A sketch, and its offer for the call at `depth`. With no insertion, it has none below `cost`. `taken` is the version
# that has this call too, once a plan has given it that.
VERSION = np.dtype(
    [(name, "i8") for name in ("first", "last", "depth", "cost", "pickup_after", "dropoff_after", "taken")]
)


class Stage(NamedTuple):
    """The memory to play in, and how the end of a future counts."""

    marks: NDArray[Any] = np.zeros(0, MARK)
    """Room for twice the plans' routes, and for a longer copy for each plan and call."""
    versions: NDArray[Any] = np.zeros(0, VERSION)
    """Twice one for each route of the pool, and one for each plan and call."""
    fleets: NDArray[np.int64] = np.zeros((0, 0), np.int64)
    """For each plan and vehicle, the version that it drives."""
    way_back_weight: float = 0.0
    """Like `BACKLOG`, for the way from the end of each route back to the callers."""


Room = Annotated[Stage, numba.typeof(Stage())]


@inline
def _offer(travel: Ground, terms: Terms, marks: Marks, version: Record, call: Record, bound: int) -> None:
    """A vehicle that was too far off at its last mark still is, so it need not be driven on to tell."""
    first = version.first = pass_stops(marks, version.first, version.last, call.ready)
    soonest = marks[first].depart + leg(travel, marks[first].place, call.origin)
    least = terms.wait_weight * (soonest + terms.dwell - call.ready) + RIDER * (terms.dwell + call.direct)
    version.cost, version.pickup_after, version.taken = NEVER if soonest > call.pickup_by else least, -1, -1
    if version.cost < bound:
        drive_on(travel, marks, first, version.last, call.ready)
        found = estimate(travel, terms, marks, first, version.last, call, bound)
        version.cost, version.pickup_after, version.dropoff_after = found


@inline
def _cheapest(
    travel: Ground, terms: Terms, stage: Room, fleet: Numbers, call: Record, depth: int, likely: int
) -> tuple[int, int]:
    """The call's cost, and the slot that takes it or -1. The `likely` slot goes first, for a low bound."""
    best, taker = refusal_cost(terms, call.direct), -1
    for turn in range(-1, len(fleet)):
        slot = likely if turn < 0 else turn
        version = stage.versions[fleet[slot]]
        if version.depth != depth or (version.pickup_after < 0 and version.cost < best):
            version.depth = depth
            _offer(travel, terms, stage.marks, version, call, best)
        if version.cost < best and version.pickup_after >= 0:
            best, taker = version.cost, slot
    return best, taker


@inline
def _backlog(travel: Ground, stage: Room, fleet: Numbers, future: Future) -> int:
    total = 0
    for index in fleet:
        version = stage.versions[index]
        if version.depth != NEVER:
            left = driving_left(stage.marks, version.first, version.last, future[-1].ready)
            back = way_back(travel, stage.marks[version.last].place, future[-_CALLERS:])
            version.depth, version.cost = NEVER, int(RIDER * (BACKLOG * left + stage.way_back_weight * back))
        total += version.cost
    return total


@inner
def _play(rules: Rules, stage: Room, future: Future, count: int, end: int, totals: Numbers) -> None:
    """Give each call of one future to its cheapest vehicle. `count` versions and the marks up to `end` are in use."""
    terms, marks, versions, share = rules.terms, stage.marks, stage.versions, 1.0
    for depth in range(len(future)):
        call = future[depth]
        if call.ready == NEVER:
            return
        measure(rules, call)
        travel, likely = travel_at(rules, call.ready), 0
        for plan in range(len(stage.fleets)):
            fleet = stage.fleets[plan]
            cost, taker = _cheapest(travel, terms, stage, fleet, call, depth, likely)
            totals[plan] += int(share * cost)
            if taker >= 0:
                version, likely = versions[fleet[taker]], taker
                if version.taken < 0:
                    new, after = versions[count], (version.pickup_after, version.dropoff_after)
                    new.first, new.depth, version.taken, count = end + 1, -1, count, count + 1
                    end = new.last = with_call(travel, terms, marks, version.first, version.last, call, after, end)
                fleet[taker] = version.taken
        share *= DISCOUNT if depth + 1 >= SURE_CALLS else 1.0
    for plan in range(len(stage.fleets)):
        totals[plan] += int(share * _backlog(rules.travel, stage, stage.fleets[plan], future))


@kernel
def roll_out(rules: Rules, pool: Routes, plans: Table, futures: Futures, stage: Room, totals: Numbers) -> None:
    """Add each plan's cost over all futures to its total. A plan is a row of indices into the pool of routes."""
    marks, versions, kept, length = stage.marks, stage.versions, stage.versions[len(pool) :], 0
    for index in range(len(pool)):
        kept[index].last, kept[index].depth = -1, -1
    for used in plans.flat:
        if kept[used].last < 0:
            kept[used].first, kept[used].last = length, sketch(rules, pool[used], marks, length)
            length = kept[used].last + 1
    for index in range(length):
        marks[length + index] = marks[index]
    for future in range(len(futures)):
        for index in range(length):
            marks[index] = marks[length + index]
        for index in range(len(pool)):
            versions[index] = kept[index]
        for plan in range(len(plans)):
            for slot in range(plans.shape[1]):
                stage.fleets[plan, slot] = plans[plan, slot]
        _play(rules, stage, futures[future], 2 * len(pool), 2 * length - 1, totals)
