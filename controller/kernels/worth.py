"""A route's worth for the coming calls: the paper's second step (Eq. 15), asked of one vehicle.

Each sampled call adds what the vehicle would gain by taking it, in two ways. One is the driving that sharing saves,
less what riders lose by it. The other is being able to take it at all. Both count the more, the longer the live call
that it copies had to wait, since that is where vehicles are scarce. In a fleet that is short of hours, a route also
loses worth by the driving that it has left, and by the way from its end back to the callers.
"""

from typing import Annotated, Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from controller.kernels.chance import Dice
from controller.kernels.demand import SAMPLED_CALL, UNKNOWN, Demand, draw_call, measure
from controller.kernels.jit import inline, kernel, stack_array
from controller.kernels.layout import HOUR_MS, RIDER, Route, Rules, Tracks
from controller.kernels.sketch import (
    MARK,
    MOST_SKETCHED,
    drive_on,
    driving_left,
    estimate,
    pass_stops,
    sketch,
    way_back,
)
from controller.kernels.travel import leg, travel_at

MOMENTS = (0.13, 0.47, 0.98, 2.08)
"""When the sampled calls come, in horizons: the middles of the quarters of an exponential law."""
APPROACH_MS, OF_THE_WAIT = 40_000, 0.7
"""Sharing gains by how far it beats driving the call alone after this much time and this share of its wait."""
ROOM_PRICE = 2.5
"""Room gains likewise, with so many longest waits."""
_scratch_marks = stack_array(MARK, MOST_SKETCHED + 1)


class Market(NamedTuple):
    """The calls that may come, a row for each of the moments, and what the two gains and the driving weigh."""

    calls: NDArray[Any] = np.zeros((0, 0), SAMPLED_CALL)
    now: int = 0
    horizon: int = 0
    sharing_weight: float = 0.0
    room_weight: float = 0.0
    hours_weight: float = 0.0


Coming = Annotated[Market, numba.typeof(Market())]


@kernel
def recent_calls(demand: Demand, most: int) -> tuple[int, int, int]:
    """Of the latest calls: how many there are, their mean direct time, and how many were refused."""
    calls, direct, refused = demand.live[max(len(demand.live) - most, 0) :], 0, 0
    for call in calls:
        direct, refused = direct + call.direct, refused + call.refused
    return len(calls), direct // max(len(calls), 1), refused


@kernel
def busy_vehicles(tracks: Tracks, now: int, horizon: int) -> int:
    """Those that drive for riders, or will within the horizon."""
    busy = 0
    for track in tracks:
        busy += (track.leave + track.leg > now) & (track.leave <= now + horizon) & (not track.free)
    return busy


@kernel
def sample_market(demand: Demand, market: Coming, dice: Dice) -> None:
    """Live calls are taken in turn, latest first, so that a few of them are all used."""
    turn = 0
    for row in range(len(MOMENTS)):
        for call in market.calls[row]:
            turn += draw_call(demand, market.now + int(MOMENTS[row] * market.horizon), dice, turn, call)


@inline
def _near_refusal(wait: int, patience: int) -> float:
    """From 0 to 1. It is under a half until nine tenths of the longest wait."""
    return (wait / max(patience, 1)) ** 8


@kernel
def worth(rules: Rules, market: Coming, route: Route) -> int:
    terms, marks, shared, room = rules.terms, _scratch_marks(), 0, 0.0
    first, last, patience = 0, sketch(rules, route, marks, 0), min(terms.max_wait, terms.max_delay)
    room_price = int(ROOM_PRICE * patience * terms.unit) if market.room_weight else 0
    owed = 0
    if market.hours_weight:
        owed = driving_left(marks, first, last, market.now) + way_back(rules.travel, marks[last].place, market.calls[0])
    for row in range(len(market.calls)):
        time = market.now + int(MOMENTS[row] * market.horizon)
        travel, first = travel_at(rules, time), pass_stops(marks, first, last, time)
        drive_on(travel, marks, first, last, time)
        start = marks[first]
        for call in market.calls[row]:
            if start.depart - time + leg(travel, start.place, call.origin) > patience:
                continue
            if call.direct == UNKNOWN:
                measure(rules, call)
            wait = min(call.wait, patience)
            approach = APPROACH_MS + int(OF_THE_WAIT * min(wait, HOUR_MS))
            price = approach * (terms.wait_weight + terms.driving_weight) // 2
            alone = RIDER * (call.direct + terms.dwell) + terms.driving_weight * (call.direct + 2 * terms.dwell)
            extra = estimate(travel, terms, marks, first, last, call, alone + max(price, room_price))[0] - alone
            shared += max(price - extra, 0)
            room += _near_refusal(wait, patience) * max(room_price - extra, 0)
    return int(market.sharing_weight * shared + market.room_weight * room - market.hours_weight * RIDER * owed)
