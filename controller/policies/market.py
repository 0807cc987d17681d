"""How hard pressed the fleet is, and what follows: the calls that judge a route's worth, and the weights."""

from typing import NamedTuple

import numpy as np

from controller.kernels.demand import SAMPLED_CALL, Outlook, expected_calls
from controller.kernels.layout import MINUTE_MS, NEVER, Rules
from controller.kernels.worth import MOMENTS, Market, busy_vehicles, recent_calls, sample_market
from controller.policies.swarms import dice_of
from controller.state.service import State

RECENT_CALLS = 200
HORIZON = 0.6
"""In direct rides. A route seldom stays as it is for much longer."""
HORIZON_MS = 2 * MINUTE_MS, 20 * MINUTE_MS
USUAL_RIDE_MS = 10 * MINUTE_MS
"""Until calls have been seen."""
SATURATED = 0.08
"""With this share of calls refused, a place that one caller gets costs the next hers."""
SHORT = 0.04, 0.11
"""Between these shares of refused calls, a busy fleet comes to count every minute of driving."""
FEWEST_CALLS = 100
"""Fewer are taken for so many, or two refusals would make a quiet service count as short."""
SHARING = 5.0
ROOM = 5.0
ROOM_IF_SHORT = 3.0
HOURS = 1.6
WAY_BACK = 2.4
MOST_EASED = 0.8
MANY_RIVALS = 12


class Pressure(NamedTuple):
    outlook: Outlook
    horizon: int
    busy: float
    """The share of vehicles."""
    spare: float
    """1 if no call has been refused of late, down to 0 in a saturated fleet."""
    rivals: int
    """How many vehicles can reach the call at hand in time."""
    short: float
    """Up to 1 in a fleet that refuses many calls while every vehicle drives."""
    usual_ride: int


def pressure_on(state: State, soonest: np.ndarray) -> Pressure:
    outlook = state.forecast.outlook(state.now)
    calls, direct, refused = recent_calls(outlook, RECENT_CALLS)
    ride, rivals = direct or USUAL_RIDE_MS, int(np.count_nonzero(soonest < NEVER))
    horizon = min(max(int(HORIZON * ride), HORIZON_MS[0]), HORIZON_MS[1])
    busy = busy_vehicles(state.fleet.tracks, state.now, horizon) / max(len(state.fleet.index), 1)
    spare = max(1 - refused / max(calls, 1) / SATURATED, 0)
    short = min(max((refused / max(calls, FEWEST_CALLS) - SHORT[0]) / (SHORT[1] - SHORT[0]), 0), 1) * busy**6
    return Pressure(outlook, horizon, busy, spare, rivals, short, ride)


def _has_limits(state: State) -> bool:
    return min(state.rules.terms.max_wait, state.rules.terms.max_delay) < NEVER


def with_driving_weight(rules: Rules, weight: int) -> Rules:
    return rules._replace(terms=rules.terms._replace(driving_weight=weight))


def rules_under(state: State, pressure: Pressure) -> Rules:
    """Driving weighs less in a busy, dense fleet that still serves nearly all.

    Its vehicles drive all the time whatever is decided. Saving them a little uses up the slack in their riders'
    promises, and that is what the next callers need.
    """
    terms, rivals = state.rules.terms, pressure.rivals
    eased = MOST_EASED * pressure.busy**4 * pressure.spare * rivals / (rivals + MANY_RIVALS) * _has_limits(state)
    return with_driving_weight(state.rules, round(terms.driving_weight * (1 - eased)))


def way_back_weight(state: State, pressure: Pressure) -> float:
    """Under a limit on waits, a fleet with hours to spare needs vehicles at the edges too, to reach the calls there."""
    return WAY_BACK * (pressure.short if _has_limits(state) else 1)


def market_for(state: State, pressure: Pressure, samples: int) -> Market:
    """The weights of both gains go by the calls that come for each vehicle in reach.

    Sharing counts as far as the fleet is busy, and room only where a limit can make a call be refused.
    """
    now, (outlook, horizon, busy, _, rivals, short, _) = state.now, pressure
    span = int(MOMENTS[-1] * horizon)
    each = expected_calls(outlook, now, now + span) * horizon / span / rivals / samples
    if each == 0:
        return Market()
    calls = np.empty((len(MOMENTS), samples // len(MOMENTS)), SAMPLED_CALL)
    room = (ROOM + (ROOM_IF_SHORT - ROOM) * short) * each * _has_limits(state)
    market = Market(calls, now, horizon, SHARING * each * busy**2, room, HOURS * short)
    sample_market(outlook, market, dice_of(state, 6))
    return market
