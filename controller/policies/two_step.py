"""The two-step policy (Eq. 15 and 16)."""

import numpy as np

from controller.clock import span_ms
from controller.kernels.demand import expected_calls
from controller.kernels.layout import CHOICE, MINUTE_MS, STOP, Pair
from controller.kernels.nested_swarm import SecondSwarms, two_step_swarm, view_takers
from controller.kernels.swarm import PARTICLE
from controller.kernels.two_step import Predicted, find_takers, two_step_exact
from controller.policies.draft import BIDS, Award, Choice, Draft, award, soonest_for
from controller.policies.swarms import Field, dice_of, field_for, flight_of, new_memo
from controller.policies.windows import window_rows
from controller.state.service import State

LONGEST_TAU_MS = 288_000
"""The paper's best τ for nine zones."""


def _tau(state: State) -> int:
    if state.settings.tau_s is not None:
        return span_ms(state.settings.tau_s)
    calls = expected_calls(state.forecast.outlook(state.now), state.now, state.now + MINUTE_MS)
    return min(int(MINUTE_MS / calls), LONGEST_TAU_MS) if calls > 1e-6 else LONGEST_TAU_MS


def _predict(state: State, takers_each: int) -> Predicted:
    time = state.now + _tau(state)
    patterns = np.array(state.forecast.patterns(time, state.settings.patterns), np.int64).reshape(-1, 3)
    fleet, count = state.fleet, len(patterns)
    predicted = Predicted(
        time, np.empty((count, 2), STOP), patterns[:, 2].copy(), np.empty((count, takers_each), CHOICE)
    )
    soonest = np.empty(len(fleet.tracks), np.int64)
    find_takers(state.rules, fleet.stops, fleet.starts, fleet.tracks, state.now, patterns, predicted, soonest)
    return predicted


def _by_swarm(state: State, pair: Pair, field: Field) -> list[Choice]:
    settings, fleet = state.settings.swarm, state.fleet
    predicted = _predict(state, max(min(settings.shortlist, len(state.fleet.index)), 2))
    rows = window_rows("takers", predicted.takers.size + 1)
    predicted = predicted._replace(routes=rows[1:].reshape(*predicted.takers.shape, rows.shape[1]))
    view_takers(state.rules, fleet.stops, fleet.starts, state.now, predicted)
    second = SecondSwarms(
        particles=settings.particles,
        seeds=np.array([dice_of(state, 1 + pattern)[0] for pattern in range(len(predicted.shares))], np.uint64),
        dice=dice_of(state),
        swarm=np.empty(settings.particles + settings.shortlist + 2, PARTICLE),
        memo=new_memo(8192),
        after=rows[0],
    )
    flight, memo, dice = flight_of(state), new_memo(2048), dice_of(state)
    two_step_swarm(state.rules, flight, field.routes, pair, predicted, second, field.swarm, memo, dice, field.found)
    return field.bids()


def _exactly(state: State, pair: Pair) -> list[Choice]:
    soonest, ranked = soonest_for(state, pair), np.empty(BIDS, CHOICE)
    fleet, scratch, predicted = state.fleet, window_rows("takers", 2), _predict(state, 2)
    count = two_step_exact(state.rules, fleet.stops, fleet.starts, soonest, state.now, pair, predicted, scratch, ranked)
    return list(map(Choice._make, ranked[:count].tolist()))


def assign(state: State, pair: Pair) -> Award | None:
    bids = []
    if state.settings.solver == "pso":
        field = field_for(state, pair)
        if field is None:
            return None
        bids = _by_swarm(state, pair, field)
    return award(Draft(state), pair, bids or _exactly(state, pair))
