"""Setting up the paper's swarms for one call."""

from operator import itemgetter
from typing import NamedTuple

import numpy as np

from controller.clock import span_ms
from controller.kernels.chance import Dice, dice_for
from controller.kernels.layout import CHOICE, NEVER, RIDER, Pair
from controller.kernels.swarm import MEMO, PARTICLE, FlightRules
from controller.policies.draft import BIDS, Choice, cheapest_of_fleet, soonest_for
from controller.policies.windows import cut_windows, window_rows
from controller.state.service import State

_COST = itemgetter(Choice._fields.index("cost"))


class Field(NamedTuple):
    """The routes that a swarm searches, its particles, and the best insertion that it has found in each route."""

    routes: np.ndarray
    swarm: np.ndarray
    found: np.ndarray

    def bids(self) -> list[Choice]:
        """The routes are in the order of their vehicles, so a stable sort breaks ties by vehicle."""
        best = sorted(self.found.tolist(), key=_COST)[:BIDS]
        return [choice for choice in map(Choice._make, best) if choice.cost < NEVER]


def field_for(state: State, pair: Pair) -> Field | None:
    """Every vehicle gets the same number of particles, rounded up. A large fleet is shortlisted first."""
    settings = state.settings.swarm
    if len(state.fleet.index) > settings.shortlist:
        vehicles = cheapest_of_fleet(state, pair, soonest_for(state, pair), settings.shortlist)["vehicle"].copy()
        vehicles.sort()
    else:
        vehicles = state.fleet.accepting(pair["ready"].item(0))
    if len(vehicles) == 0:
        return None
    found = np.empty(len(vehicles), CHOICE)
    found["vehicle"], found["cost"] = vehicles, NEVER
    each = -(-settings.particles // len(vehicles))
    routes = cut_windows(state, vehicles, pair, window_rows("swarm", len(vehicles)))
    return Field(routes, np.empty(each * len(vehicles), PARTICLE), found)


def flight_of(state: State) -> FlightRules:
    swarm = state.settings.swarm
    weights = float(swarm.inertia), float(swarm.cognitive), float(swarm.social)
    return FlightRules(swarm.iterations, *weights, RIDER * span_ms(swarm.penalty_s))


def new_memo(size: int) -> np.ndarray:
    """The size is a power of two."""
    return np.zeros(size, MEMO)


def dice_of(state: State, purpose: int = 0) -> Dice:
    """Seeded by the count of calls, so that ticks, quotes and rejected inputs change no decision."""
    return dice_for(state.settings.seed, state.calls, purpose)
