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
"""With this share of calls refused, the fleet is short of hours: a place that one caller gets costs the next hers."""
SHARING = 5.0
ROOM = 5.0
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


def pressure_on(state: State, soonest: np.ndarray) -> Pressure:
    outlook = state.forecast.outlook(state.now)
    direct, refused = recent_calls(outlook, RECENT_CALLS)
    horizon = min(max(int(HORIZON * (direct or USUAL_RIDE_MS)), HORIZON_MS[0]), HORIZON_MS[1])
    busy = busy_vehicles(state.fleet.tracks, state.now, horizon) / max(len(state.fleet.index), 1)
    return Pressure(outlook, horizon, busy, max(1 - refused / SATURATED, 0), int(np.count_nonzero(soonest < NEVER)))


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


def market_for(state: State, pressure: Pressure, samples: int) -> Market:
    """Both weights go by the calls that come for each vehicle in reach.

    Sharing counts as far as the fleet is busy, and room only where a limit can make a call be refused.
    """
    now, (outlook, horizon, busy, _, rivals) = state.now, pressure
    span = int(MOMENTS[-1] * horizon)
    each = expected_calls(outlook, now, now + span) * horizon / span / rivals / samples
    if each == 0:
        return Market()
    calls = np.empty((len(MOMENTS), samples // len(MOMENTS)), SAMPLED_CALL)
    market = Market(calls, now, horizon, SHARING * each * busy**2, ROOM * each * _has_limits(state))
    sample_market(outlook, market, dice_of(state, 6))
    return market
