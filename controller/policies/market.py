"""The calls that a route's worth is judged by, and their prices. It all follows from the state."""

import numpy as np

from controller.kernels.demand import SEEN_CALL, Outlook, expected_calls
from controller.kernels.layout import MINUTE_MS, NEVER
from controller.kernels.worth import MOMENTS, Market, recent_calls, sample_market
from controller.policies.swarms import dice_of
from controller.state.service import State

RECENT_CALLS = 200
HORIZON = 0.6
"""In direct rides. A route seldom stays as it is for much longer."""
HORIZON_MS = 2 * MINUTE_MS, 20 * MINUTE_MS
USUAL_RIDE_MS = 10 * MINUTE_MS
"""Until calls have been seen."""
SHARING_PRICE_MS = 2 * MINUTE_MS
"""About the wait and the approach with which a free vehicle nearby would take the call."""
SHARING = 7.0
REFUSAL_PRICE = 2.5
"""In longest waits."""
REFUSAL = 6.0
MOST_REFUSED = 0.15
"""Past this share, the place that one call gets is lost to another."""


def market_for(state: State, outlook: Outlook, samples: int, rivals: int) -> Market:
    """`rivals` is how many vehicles can reach a call in time. Both weights go by the calls that come for each of them.

    Sharing counts as far as the fleet is busy, and a refusal as often as there have been any.
    """
    now, terms, tracks = state.now, state.rules.terms, state.fleet.tracks
    direct, refused = recent_calls(outlook, RECENT_CALLS)
    horizon = min(max(int(HORIZON * (direct or USUAL_RIDE_MS)), HORIZON_MS[0]), HORIZON_MS[1])
    span = int(MOMENTS[-1] * horizon)
    each = expected_calls(outlook, now, now + span) * horizon / span / rivals / samples
    if each == 0:
        return Market()
    busy = np.count_nonzero(
        (tracks["leave"] + tracks["leg"] > now) & ~tracks["free"] & (tracks["leave"] <= now + horizon)
    )
    patience = min(terms.max_wait, terms.max_delay)
    market = Market(
        calls=np.empty((len(MOMENTS), samples // len(MOMENTS)), SEEN_CALL),
        now=now,
        horizon=horizon,
        sharing_price=SHARING_PRICE_MS * (terms.wait_weight + terms.driving_weight) // 2,
        sharing_weight=SHARING * each * (int(busy) / len(state.fleet.index)) ** 2,
        refusal_price=int(REFUSAL_PRICE * patience * terms.unit) if refused and patience < NEVER else 0,
        refusal_weight=REFUSAL * each * min(refused, MOST_REFUSED),
    )
    sample_market(outlook, market, dice_of(state, 6))
    return market
