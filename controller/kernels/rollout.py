"""Eq. 10 for many steps: what a plan is expected to cost, estimated over sampled futures.

Plans differ in a route or two, so most of a future plays alike for all of them. Each vehicle's route is named by
its history, and a call's price on a route that has been met before is looked up.
"""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from controller.kernels.demand import Futures
from controller.kernels.insertion import best_insertion
from controller.kernels.jit import inline, inner, kernel, stack_array
from controller.kernels.layout import NEVER, Numbers, Pair, Pairs, Record, Route, Routes, Rules, Table, array_of
from controller.kernels.motion import drive_until
from controller.kernels.pricing import least_cost, refusal_cost, too_late
from controller.kernels.route import copy_route, insert
from controller.kernels.travel import leg

MOST_ROLLED = 256
"""Vehicles in a rollout."""
# The cheapest insertion of one call in one route if its cost is below `bound`. With no insertion, `cost` is the bound.
QUOTE = np.dtype([("key", "i8"), ("cost", "i8"), ("pickup_after", "i4"), ("dropoff_after", "i4")])
Quotes = Annotated[NDArray[Any], array_of(QUOTE)]
_histories = stack_array(np.dtype("i8"), MOST_ROLLED)


@inline
def _mixed(history: int, step: int) -> int:
    """Two histories get the same 64 bits too rarely to matter, and it would cost an estimate its accuracy alone."""
    bits = np.uint64(history ^ step) * np.uint64(0x9E3779B97F4A7C15)
    return int(np.int64((bits ^ (bits >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)))


@inline
def _is_hopeless(rules: Rules, start: Record, pair: Pair, bound: int) -> bool:
    """This holds for a route as it was at any earlier time, so the vehicle need not be driven on to tell."""
    soonest = start.depart + int(leg(rules.travel, start.place, pair[0].place) / rules.pace.top_speed)
    return too_late(rules, pair, soonest) or least_cost(rules, pair, soonest) >= bound


@inner
def _quote(rules: Rules, route: Route, pair: Pair, bound: int, quote: Record) -> None:
    drive_until(rules, route, pair[0].ready)
    quote.cost, quote.pickup_after, quote.dropoff_after = best_insertion(rules, route, pair, bound, False)


@inner
def _play(rules: Rules, fleet: Routes, histories: Numbers, future: Pairs, quotes: Quotes) -> int:
    """Give each call of one future to its cheapest vehicle, and add up the costs."""
    total = 0
    for depth in range(len(future)):
        pair = future[depth]
        if pair[0].ready == NEVER:
            break
        best, taker, pickup_after, dropoff_after = refusal_cost(rules.terms, pair), -1, 0, 0
        for slot in range(len(fleet)):
            key = _mixed(histories[slot], depth)
            quote = quotes[(key >> 40) & (len(quotes) - 1)]
            if quote.key != key or (quote.pickup_after < 0 and quote.cost < best):
                if _is_hopeless(rules, fleet[slot, 0], pair, best):
                    continue
                quote.key = key
                _quote(rules, fleet[slot], pair, best, quote)
            if quote.pickup_after >= 0 and quote.cost < best:
                best, taker, pickup_after, dropoff_after = quote.cost, slot, quote.pickup_after, quote.dropoff_after
        total += best
        if taker < 0:
            continue
        drive_until(rules, fleet[taker], pair[0].ready)
        insert(rules, fleet[taker], pair, pickup_after, dropoff_after)
        histories[taker] = _mixed(histories[taker], (depth + 1) << 32 | pickup_after << 16 | dropoff_after)
    return total


@kernel
def roll_out(
    rules: Rules,
    pool: Routes,
    plans: Table,
    futures: Futures,
    fleet: Routes,
    quotes: Quotes,
    totals: Numbers,
) -> None:
    """Add each plan's cost over all futures to its total. A plan is a row of indices into the pool of routes.

    `quotes` starts empty, and its length is a power of two.
    """
    histories = _histories()
    for future in range(len(futures)):
        for plan in range(len(plans)):
            for slot in range(len(fleet)):
                copy_route(pool[plans[plan, slot]], fleet[slot])
                histories[slot] = _mixed(plans[plan, slot] + 1, future << 32)
            totals[plan] += _play(rules, fleet, histories, futures[future], quotes)
