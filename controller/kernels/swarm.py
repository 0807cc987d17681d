"""The paper's particle swarm: GEN_PAR, REP_PAR and MOD_PAR, and the one-step search made of them.

A particle belongs to one route, its `slot`. Its position is where the new pickup and drop-off stand in that route.
"""

import math
from typing import Annotated, Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from controller.kernels.chance import Dice, throw
from controller.kernels.jit import inline, inner, kernel
from controller.kernels.layout import NEVER, Choices, Pair, Record, Route, Routes, Rules, array_of
from controller.kernels.pricing import price

PARTICLE = np.dtype(
    [
        ("slot", "i8"),
        ("stops", "i8"),  # The paper's w: the route's stops with the new two.
        ("x", "f8"),
        ("y", "f8"),
        ("speed_x", "f8"),
        ("speed_y", "f8"),
        ("best_x", "f8"),
        ("best_y", "f8"),
        ("best_fitness", "i8"),
        ("pickup_after", "i8"),  # The insertion that the position stands for, and its fitness.
        ("dropoff_after", "i8"),
        ("fitness", "i8"),
    ]
)
# Particles keep landing on the same insertion. A clash here only means pricing one again.
MEMO = np.dtype([("key", "i8"), ("cost", "i8"), ("faults", "i8")])
UNPRICED = -1


class FlightRules(NamedTuple):
    iterations: int = 10
    inertia: float = 1.0
    cognitive: float = 2.0
    social: float = 2.0
    penalty: int = 0


Flight = Annotated[FlightRules, numba.typeof(FlightRules())]
Particles = Annotated[NDArray[Any], array_of(PARTICLE)]
Memo = Annotated[NDArray[Any], array_of(MEMO)]


@kernel
def repair(x: float, y: float, stops: int) -> tuple[int, int]:
    """REP_PAR: the rows, counted from 1, that the pickup and the drop-off take in the new sequence."""
    pickup = max(min(math.ceil(x), stops - 1), 1)
    dropoff = min(max(math.ceil(y), 2), stops)
    # Out of order or equal, both go to the rows around their midpoint, which always lie in range.
    middle = (pickup + dropoff) >> 1
    return min(pickup, middle), max(dropoff, middle + 1)


@inline
def _land(particle: Record) -> None:
    pickup, dropoff = repair(particle.x, particle.y, particle.stops)
    particle.pickup_after, particle.dropoff_after = pickup - 1, dropoff - 2


@inline
def launch(particle: Record, slot: int, route: Route, dice: Dice) -> None:
    """GEN_PAR: a random position and velocity in one route."""
    stops = route[0].ahead + 2
    particle.slot, particle.stops, particle.best_fitness = slot, stops, NEVER
    across, up = throw(dice)
    particle.x, particle.y = across * (stops - 1), 1 + up * (stops - 1)
    across, up = throw(dice)
    particle.speed_x, particle.speed_y = (across - 0.5) * stops, (up - 0.5) * stops
    particle.best_x, particle.best_y = particle.x, particle.y
    _land(particle)


@inner
def scatter(swarm: Particles, routes: Routes, dice: Dice) -> None:
    """Give every route an equal share of the particles."""
    each = len(swarm) // len(routes)
    for index in range(len(swarm)):
        launch(swarm[index], index // each, routes[index // each], dice)


@inner
def launch_at(swarm: Particles, routes: Routes, starts: Choices, dice: Dice) -> None:
    """Start each particle on a given insertion, with a random velocity. A start's `vehicle` is its route."""
    for index in range(len(swarm)):
        particle, start = swarm[index], starts[index]
        launch(particle, start.vehicle, routes[start.vehicle], dice)
        particle.x, particle.y = start.pickup_after + 0.5, start.dropoff_after + 1.5
        _land(particle)


@kernel
def fly(flight: Flight, swarm: Particles, dice: Dice) -> None:
    """MOD_PAR, by Eq. 17, once every particle has its `fitness`."""
    leader, leading = 0, NEVER
    for index in range(len(swarm)):
        particle = swarm[index]
        x, y, best_x, best_y = particle.x, particle.y, particle.best_x, particle.best_y
        better, best = particle.fitness < particle.best_fitness, min(particle.fitness, particle.best_fitness)
        particle.best_x, particle.best_y = (x if better else best_x), (y if better else best_y)
        particle.best_fitness = best
        leader, leading = (index if best < leading else leader), min(best, leading)
    lead_x, lead_y = swarm[leader].best_x, swarm[leader].best_y
    for index in range(len(swarm)):
        particle = swarm[index]
        own, shared = throw(dice)
        own, shared, limit = own * flight.cognitive, shared * flight.social, particle.stops / 2
        speed_x = flight.inertia * particle.speed_x + own * (particle.best_x - particle.x)
        speed_y = flight.inertia * particle.speed_y + own * (particle.best_y - particle.y)
        particle.speed_x = min(max(speed_x + shared * (lead_x - particle.x), -limit), limit)
        particle.speed_y = min(max(speed_y + shared * (lead_y - particle.y), -limit), limit)
        particle.x += particle.speed_x
        particle.y += particle.speed_y
        _land(particle)


@inline
def recall(memo: Memo, subject: int, particle: Record) -> Record:
    """The memo's entry for a particle's insertion in one subject. Its `faults` is UNPRICED until it is filled."""
    key = ((subject + 1) << 20) + (particle.pickup_after << 10) + particle.dropoff_after
    entry = memo[(key * 0x1E3779B97F4A7C15 >> 40) & (len(memo) - 1)]
    if entry.key != key:
        entry.key, entry.faults = key, UNPRICED
    return entry


@inline
def note(found: Record, particle: Record, cost: int) -> None:
    """Keep the best feasible insertion that any particle of a route has met."""
    if cost < found.cost:
        found.pickup_after, found.dropoff_after, found.cost = particle.pickup_after, particle.dropoff_after, cost


@kernel
def one_step_swarm(
    rules: Rules, flight: Flight, routes: Routes, pair: Pair, swarm: Particles, memo: Memo, dice: Dice, found: Choices
) -> None:
    """Search Eq. 13. `found` comes with every cost NEVER, and gets the best feasible insertion of each route."""
    scatter(swarm, routes, dice)
    for _ in range(flight.iterations):
        for particle in swarm:
            entry = recall(memo, particle.slot, particle)
            if entry.faults == UNPRICED:
                route = routes[particle.slot]
                entry.cost, entry.faults = price(rules, route, pair, particle.pickup_after, particle.dropoff_after)
            particle.fitness = entry.cost + entry.faults * flight.penalty
            if entry.faults == 0:
                note(found[particle.slot], particle, entry.cost)
        fly(flight, swarm, dice)
