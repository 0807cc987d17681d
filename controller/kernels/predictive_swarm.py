"""The predictive policy's search of insertions. Its fitness is an insertion's own cost plus the worth it destroys."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from controller.kernels.chance import Dice
from controller.kernels.jit import inline, inner, kernel
from controller.kernels.layout import NEVER, Choices, Numbers, Pair, Record, Routes, Rules, array_of, scratch_route
from controller.kernels.pricing import price
from controller.kernels.route import copy_route, insert
from controller.kernels.swarm import Flight, Particles, fly, launch_at
from controller.kernels.worth import Coming, worth

# An insertion that has been scored, with the worth of the route that it gives.
SCORED = np.dtype([(name, "i8") for name in ("slot", "pickup_after", "dropoff_after", "cost", "worth", "fitness")])
Scored = Annotated[NDArray[Any], array_of(SCORED)]
UNWEIGHED = NEVER
"""As a route's worth, until it is needed."""


@inner
def _score(rules: Rules, market: Coming, routes: Routes, pair: Pair, worths: Numbers, entry: Record) -> None:
    route, trial = routes[entry.slot], scratch_route()
    if worths[entry.slot] == UNWEIGHED:
        worths[entry.slot] = worth(rules, market, route)
    copy_route(route, trial)
    insert(rules, trial, pair, entry.pickup_after, entry.dropoff_after)
    entry.worth = worth(rules, market, trial)
    entry.fitness = entry.cost + worths[entry.slot] - entry.worth


@inline
def _find(scored: Scored, count: int, particle: Record) -> int:
    where = particle.slot, particle.pickup_after, particle.dropoff_after
    index = 0
    while index < count and (scored[index].slot, scored[index].pickup_after, scored[index].dropoff_after) != where:
        index += 1
    return index


@kernel
def score_insertions(
    rules: Rules,
    market: Coming,
    flight: Flight,
    routes: Routes,
    pair: Pair,
    starts: Choices,
    swarm: Particles,
    dice: Dice,
    worths: Numbers,
    scored: Scored,
) -> int:
    """Score the starts, and then what a swarm from them lands on until `scored` is full. Says how many there are.

    Scoring is dear, so an insertion that is new is scored only if its own cost is below the best fitness so far, or
    in reach of the starts'. If not, it is penalised.
    """
    count, best = len(starts), NEVER
    for index in range(count):
        entry, start = scored[index], starts[index]
        entry.slot, entry.cost = start.vehicle, start.cost
        entry.pickup_after, entry.dropoff_after = start.pickup_after, start.dropoff_after
        _score(rules, market, routes, pair, worths, entry)
        best = min(best, entry.fitness)
    launch_at(swarm, routes, starts, dice)
    for _ in range(flight.iterations if len(swarm) else 0):
        for particle in swarm:
            index = _find(scored, count, particle)
            if index == count:
                where = particle.pickup_after, particle.dropoff_after
                cost, faults = price(rules, routes[particle.slot], pair, *where)
                particle.fitness = NEVER // 2 + cost + faults * flight.penalty
                if faults or cost > max(best, starts[-1].cost):
                    continue
                if count == len(scored):
                    return count
                entry, count = scored[index], count + 1
                entry.slot, entry.cost, (entry.pickup_after, entry.dropoff_after) = particle.slot, cost, where
                _score(rules, market, routes, pair, worths, entry)
                best = min(best, entry.fitness)
            particle.fitness = scored[index].fitness
        fly(flight, swarm, dice)
    return count
