"""Eq. 10 for many steps: what a plan is expected to cost, estimated over sampled futures."""

from controller.kernels.demand import Futures
from controller.kernels.insertion import best_insertion
from controller.kernels.jit import inner, kernel
from controller.kernels.layout import NEVER, Numbers, Pairs, Routes, Rules, Table
from controller.kernels.motion import drive_until
from controller.kernels.pricing import refusal_cost
from controller.kernels.route import copy_route, insert


@inner
def _play(rules: Rules, fleet: Routes, future: Pairs) -> int:
    """Give each call of one future to its cheapest vehicle, and add up the costs."""
    total = 0
    for depth in range(len(future)):
        pair = future[depth]
        if pair[0].ready == NEVER:
            break
        best, taker, best_pickup, best_dropoff = refusal_cost(rules.terms, pair), -1, 0, 0
        for slot in range(len(fleet)):
            drive_until(rules, fleet[slot], pair[0].ready)
            cost, pickup_after, dropoff_after = best_insertion(rules, fleet[slot], pair, best, False)
            if pickup_after >= 0:
                best, taker, best_pickup, best_dropoff = cost, slot, pickup_after, dropoff_after
        if taker >= 0:
            insert(rules, fleet[taker], pair, best_pickup, best_dropoff)
        total += best
    return total


@kernel
def roll_out(rules: Rules, pool: Routes, plans: Table, futures: Futures, fleet: Routes, totals: Numbers) -> None:
    """Add each plan's cost over all futures to its total. A plan is a row of indices into the pool of routes."""
    for plan in range(len(plans)):
        for future in range(len(futures)):
            for slot in range(len(fleet)):
                copy_route(pool[plans[plan, slot]], fleet[slot])
            totals[plan] += _play(rules, fleet, futures[future])
