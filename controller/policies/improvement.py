"""Improving booked runs, one slice in each round: the rides of some vehicles and hours around one pickup."""

import numpy as np

from controller.kernels.chance import dice_for, uniform
from controller.kernels.layout import DAY_MS, HOUR_MS, NEVER
from controller.kernels.nearness import any_pickup, first_pickup_after
from controller.kernels.search_layout import Limits
from controller.policies.draft import Draft
from controller.policies.search import LEAST_GAIN_MS, Search, distances_to, nearest_of
from controller.state.service import BOOKED_MS, ROUND_MS, State

SLICE = Limits(work=300_000, steps_a_ride=60, heat=0.1, most_removed=12)
SHAPES = ((1.5 * HOUR_MS, 24), (3 * HOUR_MS, 12), (3 * HOUR_MS, 12), (9 * HOUR_MS, 6))
"""How far a slice reaches either way in time, and how many vehicles it has."""
LATEST_BOOKINGS = 200
_EVEN_MS = 600_000
"""Added to each vehicle's distance, so that chance has a say among the nearest too."""


def _seed(state: State, dice: np.ndarray) -> int:
    """Rounds take turns: one works on the nearest day that has bookings, and one around a recent booking."""
    fleet, since = state.fleet, state.now + BOOKED_MS
    if state.now // ROUND_MS % 2:
        seed = any_pickup(fleet.stops, fleet.starts, since, NEVER, state.calls - LATEST_BOOKINGS, dice)
        if seed >= 0:
            return seed
    first = first_pickup_after(fleet.stops, fleet.starts, since)
    return any_pickup(fleet.stops, fleet.starts, first, min(first + DAY_MS, NEVER), 0, dice)


def improve(state: State) -> Draft:
    draft, dice = Draft(state), dice_for(state.settings.seed, state.now, 3)
    seed = _seed(state, dice)
    if seed < 0:
        return draft
    place, time = state.fleet.stops[["place", "arrive"]].item(seed)
    span, most = SHAPES[int(uniform(dice) * len(SHAPES))]
    since, until = max(time - int(span), state.now + BOOKED_MS), time + int(span)
    apart = distances_to(state, place, time, until)
    near = nearest_of(apart, 3 * most)
    if vehicles := sorted(near, key=lambda vehicle: (apart[vehicle] + _EVEN_MS) * uniform(dice))[:most]:
        search = Search(state, vehicles).cut(draft, since, until)
        if search.run(SLICE, dice) >= LEAST_GAIN_MS * state.rules.terms.unit:
            search.apply(draft)
    return draft
