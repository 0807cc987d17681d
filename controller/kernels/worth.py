"""A route's worth for the coming calls: the paper's second step (Eq. 15), asked of one vehicle.

Each sampled call adds what the vehicle would gain by taking it, in two ways. One is the driving that sharing saves,
less what riders lose by it. The other is being able to take it at all, when otherwise it might be refused.
"""

from typing import Annotated, Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from controller.kernels.chance import Dice
from controller.kernels.demand import SEEN_CALL, Demand, draw_call
from controller.kernels.insertion import best_insertion
from controller.kernels.jit import kernel, stack_array
from controller.kernels.layout import NO_RIDE, RIDER, STOP, Route, Rules, scratch_route
from controller.kernels.motion import drive_until
from controller.kernels.route import copy_route, describe_ride
from controller.kernels.travel import leg

MOMENTS = (0.13, 0.47, 0.98, 2.08)
"""When the sampled calls come, in horizons: the middles of the quarters of an exponential law."""
_scratch_pair = stack_array(STOP, 2)


class Market(NamedTuple):
    """The calls that may come, a row for each of the moments.

    A call is worth a price on top of what it costs to drive it alone. Each of the two prices has its weight.
    """

    calls: NDArray[Any] = np.zeros((0, 0), SEEN_CALL)
    now: int = 0
    horizon: int = 0
    sharing_price: int = 0
    sharing_weight: float = 0.0
    refusal_price: int = 0
    refusal_weight: float = 0.0


Coming = Annotated[Market, numba.typeof(Market())]


@kernel
def recent_calls(demand: Demand, most: int) -> tuple[int, float]:
    """Of the latest calls: the mean direct time, and the share refused."""
    calls, direct, refused = demand.live[max(len(demand.live) - most, 0) :], 0, 0
    for call in calls:
        direct, refused = direct + call.direct, refused + call.refused
    return direct // max(len(calls), 1), refused / max(len(calls), 1)


@kernel
def sample_market(demand: Demand, market: Coming, dice: Dice) -> None:
    """Live calls are taken in turn, latest first, so that a few of them are all used."""
    turn = 0
    for row in range(len(MOMENTS)):
        for call in market.calls[row]:
            turn += draw_call(demand, market.now + int(MOMENTS[row] * market.horizon), dice, turn, call)


@kernel
def worth(rules: Rules, market: Coming, route: Route) -> int:
    later, pair = scratch_route(), _scratch_pair()
    copy_route(route, later)
    terms, start, shared, saved = rules.terms, later[0], 0, 0
    patience = min(terms.max_wait, terms.max_delay) * rules.pace.top_speed
    dearest = max(market.sharing_price, market.refusal_price)
    for row in range(len(market.calls)):
        time = market.now + int(MOMENTS[row] * market.horizon)
        drive_until(rules, later, time)
        for call in market.calls[row]:
            if start.depart - time + leg(rules.travel, start.place, call.origin) <= patience:
                direct = describe_ride(rules, pair, NO_RIDE - 1, time, call.origin, call.destination, 1, 0, 0)
                alone = (RIDER + terms.driving_weight) * (direct + terms.dwell) + terms.driving_weight * terms.dwell
                extra = best_insertion(rules, later, pair, alone + dearest, False)[0] - alone
                shared, saved = (
                    shared + max(market.sharing_price - extra, 0),
                    saved + max(market.refusal_price - extra, 0),
                )
    return int(market.sharing_weight * shared + market.refusal_weight * saved)
