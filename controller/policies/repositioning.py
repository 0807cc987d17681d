"""Moving idle vehicles toward forecast demand."""

from collections.abc import Callable

import numpy as np

from controller.kernels.chance import dice_for
from controller.kernels.demand import SAMPLED_CALL, expected_calls, sample_futures
from controller.kernels.layout import MINUTE_MS, NEVER
from controller.kernels.timetable import lateness, retime
from controller.kernels.travel import travel_times
from controller.policies.draft import Draft
from controller.state.service import State
from controller.state.stops import as_array, empty_move

HORIZON_MS = 20 * MINUTE_MS
MOST_VEHICLES = 300
"""More idle vehicles than this take turns, since matching them costs the cube of their number."""
MISSED_CALLS = 6
"""If this many calls were forecast since a silence became unusual, the forecast is not to be trusted."""
USUAL_WAITS = 4
"""Where waits are long, riders queue for seats, and an empty move adds driving without shortening them."""
LEAST_PATIENCE_MS = 5 * MINUTE_MS
MORE_TO_CHOOSE = 10
LEAST_SAMPLE = 150
"""Targets are chosen from at least so many calls, and in a busy fleet from `MORE_TO_CHOOSE` more a vehicle."""
OUTNUMBERED = 3
"""With more refused calls than this for each idle vehicle, the vehicles go to where those are densest."""
_COMPARED = 100
REACH = 0.9
"""A vehicle within this share of the wait limit of its forecast pickup stays where it is."""


def load_matcher() -> Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]:
    """SciPy's optimisers take a fifth of a start to import. Call this early, so that no call waits for them."""
    from scipy.optimize import linear_sum_assignment

    return linear_sum_assignment


def _patience(state: State) -> int:
    """The wait limit or, with none, a multiple of the wait that callers have been getting. NEVER if unknown."""
    limit, usual = min(state.rules.terms.max_wait, state.rules.terms.max_delay), state.forecast.usual_wait()
    return limit if limit < NEVER or usual is None else max(USUAL_WAITS * usual, LEAST_PATIENCE_MS)


def _idle_vehicles(state: State) -> np.ndarray:
    """Empty, on duty, and with nothing to set off for soon."""
    fleet, now = state.fleet, state.now
    loads, departs = fleet.stops["load"][fleet.starts], fleet.stops["depart"][fleet.starts]
    unhurried = fleet.tracks["free"] | (fleet.tracks["leave"] > now + 3 * HORIZON_MS)
    idle = np.flatnonzero((fleet.tracks["opens_at"] <= now) & unhurried & (loads == 0) & (departs <= now + MINUTE_MS))
    turns = -(-len(idle) // MOST_VEHICLES) or 1
    return np.ascontiguousarray(idle[now // (2 * MINUTE_MS) % turns :: turns])


def _densest(state: State, places: np.ndarray, most: int) -> np.ndarray:
    """Those with the most others within reach. A vehicle fills its seats sooner there."""
    places, others = places[:MOST_VEHICLES], places[:_COMPARED]
    times = np.empty((len(places), len(others)), np.int64)
    travel_times(state.rules, places, others, times)
    return places[np.argsort(np.minimum(times, min(_patience(state), HORIZON_MS)).sum(axis=1), kind="stable")[:most]]


def _targets(state: State, idle: int) -> np.ndarray:
    """The coming pickups that need a vehicle most: one for each that is idle, and all that would be refused.

    The busier the fleet, the more they are chosen by their waits. Idle vehicles then go where they are missed.
    """
    now, outlook = state.now, state.forecast.outlook(state.now)
    if expected_calls(outlook, state.last_call_at + state.forecast.usual_silence(), now) > MISSED_CALLS:
        return np.empty(0, np.int64)
    busy = 1 - idle / len(state.fleet.index)
    future = np.empty((1, max(int(idle * (1 + MORE_TO_CHOOSE * busy**4)), LEAST_SAMPLE)), SAMPLED_CALL)
    sample_futures(outlook, now, now + HORIZON_MS, dice_for(state.settings.seed, now), future)
    calls = future[future["ready"] < NEVER]
    refused = calls["origin"][calls["wait"] == NEVER]
    if len(refused) > OUTNUMBERED * idle:
        return _densest(state, refused, idle)
    return calls["origin"][np.argsort(-calls["wait"], kind="stable")[: max(idle, len(refused))]]


def reposition(state: State) -> Draft:
    """Match idle vehicles to a sample of the coming pickups, by least squared travel time."""
    draft, idle = Draft(state), _idle_vehicles(state)
    if len(idle) == 0 or len(targets := _targets(state, len(idle))) == 0:
        return draft
    tracks = state.fleet.tracks[idle]
    places = np.where(tracks["free"], tracks["target"], tracks["place"])
    times = np.empty((len(idle), len(targets)), np.int64)
    travel_times(state.rules, places, targets, times)
    reach = REACH * _patience(state)
    for row, column in zip(*load_matcher()(times.astype(float) ** 2), strict=True):
        if times[row, column] > reach:
            vehicle = int(idle[row])
            draft.add(vehicle, 0, as_array(empty_move(int(targets[column]))))
            retime(state.rules, draft.routes[vehicle])
            if lateness(draft.routes[vehicle]):
                del draft.routes[vehicle]
    return draft
