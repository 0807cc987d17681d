"""Sampling future calls from a blend of the demand model and the latest live calls."""

import math
from typing import Annotated, Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from controller.kernels.chance import Dice, throw
from controller.kernels.jit import inline, inner, kernel, stack_array
from controller.kernels.layout import MINUTE_MS, NEVER, NO_RIDE, STOP, Record, Rules, array_of
from controller.kernels.route import describe_ride

WEEK_MINUTES = 7 * 1440
UNKNOWN = -1
SEEN_CALL = np.dtype([(name, "i8") for name in ("at", "origin", "destination", "cells", "wait", "direct", "refused")])
PATTERN = np.dtype([("origin", "i8"), ("destination", "i8"), ("up_to", "f8")])
# A call that may come. `wait` is that of a live call, and NEVER if that was refused. Its direct time is UNKNOWN, and so
# are its limits, until it is measured.
SAMPLED_CALL = np.dtype(
    [(name, "i8") for name in ("ready", "origin", "destination", "wait", "direct", "pickup_by", "dropoff_by", "cap")]
)
_scratch_pair = stack_array(STOP, 2)


class ModelTables(NamedTuple):
    period_of: NDArray[np.int64] = np.full(WEEK_MINUTES, UNKNOWN, np.int64)
    """For each local minute of the week, counted from Thursday as the epoch is."""
    rates: NDArray[np.float64] = np.zeros(0)
    """Calls a millisecond."""
    first_pattern: NDArray[np.int64] = np.zeros(1, np.int64)
    patterns: NDArray[Any] = np.zeros(0, PATTERN)
    """Those of every period in turn, with their cumulative probability within it."""
    places: NDArray[np.int64] = np.zeros((0, 0), np.int64)
    """Places spread evenly over each zone."""


class Outlook(NamedTuple):
    tables: ModelTables = ModelTables()
    utc_offset: int = 0
    surge: float = 1.0
    """Live calls against what the model expected."""
    live_rate: float = 0.0
    """Calls a millisecond, for times that the model does not cover."""
    live_share: float = 0.0
    """How many of the sampled calls copy a live one."""
    live: NDArray[Any] = np.zeros(0, SEEN_CALL)


Demand = Annotated[Outlook, numba.typeof(Outlook())]
Future = Annotated[NDArray[Any], array_of(SAMPLED_CALL)]
Futures = Annotated[NDArray[Any], array_of(SAMPLED_CALL, 2)]


@inline
def _period(demand: Demand, time: int) -> int:
    return demand.tables.period_of[(time + demand.utc_offset) // MINUTE_MS % WEEK_MINUTES]


@inline
def _rate(demand: Demand, time: int) -> float:
    period = _period(demand, time)
    return demand.live_rate if period == UNKNOWN else demand.tables.rates[period] * demand.surge


@kernel
def expected_calls(demand: Demand, start: int, end: int) -> float:
    total = 0.0
    while start < end:
        step = min(MINUTE_MS - start % MINUTE_MS, end - start)
        total += _rate(demand, start) * step
        start += step
    return total


@inline
def _next_call_time(demand: Demand, time: int, end: int, chance: float) -> int:
    """A Poisson process whose rate changes by the minute."""
    left = -math.log(chance)
    while time < end:
        step, rate = MINUTE_MS - time % MINUTE_MS, _rate(demand, time)
        if rate * step > left:
            return time + int(left / rate)
        left -= rate * step
        time += step
    return end


@inline
def draw_call(demand: Demand, time: int, dice: Dice, turn: int, call: Record) -> int:
    """Give `call` its places from the model (0) or from a live call (1): the `turn`th latest, or any if negative."""
    tables, period = demand.tables, _period(demand, time)
    source, pick = throw(dice)
    call.ready, call.direct, call.wait = time, UNKNOWN, 0
    if len(demand.live):
        seen = demand.live[int(pick * len(demand.live)) if turn < 0 else len(demand.live) - 1 - turn % len(demand.live)]
        copied = period == UNKNOWN or source < demand.live_share or demand.tables.rates[period] == 0
        if not copied:
            seen = demand.live[int(throw(dice)[0] * len(demand.live))]
        call.origin, call.destination, call.wait = seen.origin, seen.destination, NEVER if seen.refused else seen.wait
        if copied:
            return 1
    low, high = 0, len(tables.patterns) - 1
    if period != UNKNOWN and tables.rates[period] > 0:
        low, high = tables.first_pattern[period], tables.first_pattern[period + 1] - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if tables.patterns[middle].up_to < pick else (low, middle)
    first, second = throw(dice)
    pattern, spots = tables.patterns[low], tables.places.shape[1]
    call.origin = tables.places[pattern.origin, int(first * spots)]
    call.destination = tables.places[pattern.destination, int(second * spots)]
    return 0


@inner
def measure(rules: Rules, call: Record) -> None:
    pair = _scratch_pair()
    call.direct = describe_ride(rules, pair, NO_RIDE, call.ready, call.origin, call.destination, 1, 0, 0)
    call.pickup_by, call.dropoff_by, call.cap = pair[0].latest, pair[1].latest, pair[1].cap


@kernel
def sample_futures(demand: Demand, now: int, end: int, dice: Dice, futures: Futures) -> None:
    """Fill each future with its first calls before `end`. The others are ready NEVER."""
    for future in futures:
        time = now
        for call in future:
            time = _next_call_time(demand, time, end, throw(dice)[0])
            if time >= end:
                call.ready = NEVER
            else:
                draw_call(demand, time, dice, -1, call)
