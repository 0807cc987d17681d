"""Setting up the paper's swarms for one call."""

from typing import NamedTuple

import numpy as np

from controller.clock import span_ms
from controller.kernels.chance import Dice, dice_for
from controller.kernels.layout import CHOICE, NEVER, RIDER, STOP, Pair
from controller.kernels.shortlist import view_all
from controller.kernels.swarm import MEMO, MEMO_SIZE, PARTICLE, FlightRules
from controller.policies.draft import SPARE_STOPS, Choice, Draft, best_of
from controller.state.service import State


class Field(NamedTuple):
    """The routes that a swarm searches, its particles, and the best insertion that it has found in each route."""

    routes: np.ndarray
    swarm: np.ndarray
    found: np.ndarray

    def bids(self) -> list[Choice]:
        return best_of([choice for choice in map(Choice._make, self.found.tolist()) if choice.cost < NEVER])


def field_for(state: State, pair: Pair) -> Field | None:
    """Every vehicle gets the same number of particles, rounded up. A large fleet is shortlisted first."""
    settings = state.settings.swarm
    vehicles = np.flatnonzero(state.fleet.accepting)
    if len(vehicles) > settings.shortlist:
        vehicles = np.array(sorted(each.vehicle for each in Draft(state).cheapest(pair, settings.shortlist)), np.int64)
    if len(vehicles) == 0:
        return None
    found = np.empty(len(vehicles), CHOICE)
    found["vehicle"], found["cost"] = vehicles, NEVER
    each = -(-settings.particles // len(vehicles))
    routes = np.empty((len(vehicles), state.fleet.width + SPARE_STOPS), STOP)
    view_all(state.rules, state.fleet.routes, vehicles, state.now, routes)
    return Field(routes, np.empty(each * len(vehicles), PARTICLE), found)


def flight_of(state: State) -> FlightRules:
    swarm = state.settings.swarm
    weights = float(swarm.inertia), float(swarm.cognitive), float(swarm.social)
    return FlightRules(swarm.iterations, *weights, RIDER * span_ms(swarm.penalty_s))


def new_memo() -> np.ndarray:
    return np.zeros(MEMO_SIZE, MEMO)


def dice_of(state: State, purpose: int = 0) -> Dice:
    """Seeded by the count of calls, so that ticks, quotes and rejected inputs change no decision."""
    return dice_for(state.settings.seed, state.calls, purpose)
