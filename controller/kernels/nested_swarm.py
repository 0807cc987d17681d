"""The paper's search of the two-step objective: for each particle, a second swarm for each predicted call."""

from typing import Annotated, Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from controller.kernels.chance import Dice
from controller.kernels.jit import inner, kernel
from controller.kernels.layout import NEVER, STOP, Choices, Numbers, Pair, Record, Route, Routes, Rules, Stops
from controller.kernels.motion import drive_until
from controller.kernels.pricing import price, refusal_cost
from controller.kernels.swarm import (
    MEMO,
    PARTICLE,
    UNPRICED,
    Flight,
    Memo,
    Particles,
    fly,
    launch,
    note,
    recall,
    scatter,
)
from controller.kernels.two_step import Prediction, cost_left, cost_left_with, expected_cost, pattern_cost
from controller.kernels.window import REACH_MS, cut, hours_of

_MAX_SLOTS = 128
_BOUNDED = -2
"""In place of a memo entry's faults: it is feasible, and its cost is the exact one, which no swarm can beat."""


class SecondSwarms(NamedTuple):
    particles: int = 0
    seeds: NDArray[np.uint64] = np.zeros(0, np.uint64)
    """One for each pattern. Every candidate meets the same random numbers, so that luck does not rank them."""
    dice: NDArray[np.uint64] = np.zeros(1, np.uint64)
    swarm: NDArray[Any] = np.zeros(0, PARTICLE)
    memo: NDArray[Any] = np.zeros(0, MEMO)
    after: NDArray[Any] = np.zeros(0, STOP)
    """The candidate's route when the predicted call comes."""


Second = Annotated[SecondSwarms, numba.typeof(SecondSwarms())]


@inner
def _second_swarm(
    rules: Rules, flight: Flight, predicted: Prediction, second: Second, pattern: int, vehicle: int, candidate: int
) -> int:
    """Steps 2 to 4: the least cost that a swarm finds for one predicted call. It stops once it holds the optimum."""
    takers, routes, pair = predicted.takers[pattern], predicted.routes[pattern], predicted.pairs[pattern]
    listed, changed = 0, -1
    while listed < len(takers) and takers[listed].cost < NEVER:
        changed = listed if takers[listed].vehicle == vehicle else changed
        listed += 1
    if changed < 0:
        changed, listed = listed, listed + 1
    each, dice = -(-second.particles // listed), second.dice
    swarm, dice[0] = second.swarm[: each * listed], second.seeds[pattern]
    for index in range(len(swarm)):
        slot = index // each
        launch(swarm[index], slot, second.after if slot == changed else routes[slot], dice)
    best, optimum = (
        refusal_cost(rules.terms, pair[1].base),
        pattern_cost(rules, predicted, pattern, vehicle, second.after),
    )
    for iteration in range(flight.iterations):
        if best == optimum:
            break
        if iteration:
            fly(flight, swarm, dice)
        for particle in swarm:
            owner = _MAX_SLOTS + candidate if particle.slot == changed else particle.slot
            entry = recall(second.memo, owner * len(predicted.shares) + pattern, particle)
            if entry.faults == UNPRICED:
                route = second.after if particle.slot == changed else routes[particle.slot]
                entry.cost, entry.faults = price(rules, route, pair, particle.pickup_after, particle.dropoff_after)
            particle.fitness = entry.cost + entry.faults * flight.penalty
            best = min(best, entry.cost if entry.faults == 0 else NEVER)
    return best


@inner
def _expected_by_swarms(
    rules: Rules, flight: Flight, predicted: Prediction, second: Second, vehicle: int, candidate: int
) -> int:
    total, shares = 0, 0
    for pattern in range(len(predicted.shares)):
        total += predicted.shares[pattern] * _second_swarm(
            rules, flight, predicted, second, pattern, vehicle, candidate
        )
        shares += predicted.shares[pattern]
    return total // max(shares, 1)


@inner
def _first_step(rules: Rules, route: Route, pair: Pair, particle: Record, time: int, after: Route) -> int:
    """What a particle's insertion adds to the cost left at `time`. `after` becomes the route at that time."""
    untouched = cost_left(rules, route, time, after)
    return cost_left_with(rules, route, pair, particle.pickup_after, particle.dropoff_after, time, after) - untouched


@kernel
def view_takers(rules: Rules, stops: Stops, starts: Numbers, now: int, predicted: Prediction) -> None:
    for pattern in range(len(predicted.shares)):
        since, until = hours_of(predicted.pairs[pattern], predicted.time)
        for slot, taker in enumerate(predicted.takers[pattern]):
            if taker.cost < NEVER:
                window = predicted.routes[pattern, slot]
                cut(rules, stops[starts[taker.vehicle] :], now, since, until, REACH_MS, window)
                drive_until(rules, window, predicted.time)


@kernel
def two_step_swarm(
    rules: Rules,
    flight: Flight,
    routes: Routes,
    pair: Pair,
    predicted: Prediction,
    second: Second,
    swarm: Particles,
    memo: Memo,
    dice: Dice,
    found: Choices,
) -> None:
    """Steps 1 to 7. `found` names each route's vehicle, and gets its best feasible insertion.

    A fitness matters only if it beats the particle's own best, and second swarms cannot beat the exact cost. So
    they are run only where that does, which changes no result.
    """
    scatter(swarm, routes, dice)
    after, time, candidate = second.after, predicted.time, 0
    for _ in range(flight.iterations):
        for particle in swarm:
            route, vehicle = routes[particle.slot], found[particle.slot].vehicle
            entry = recall(memo, particle.slot, particle)
            if entry.faults == UNPRICED:
                entry.cost, entry.faults = price(rules, route, pair, particle.pickup_after, particle.dropoff_after)
                if entry.faults == 0:
                    entry.cost = _first_step(rules, route, pair, particle, time, after)
                    entry.cost, entry.faults = entry.cost + expected_cost(rules, predicted, vehicle, after), _BOUNDED
            if entry.faults == _BOUNDED:
                if entry.cost >= particle.best_fitness:
                    particle.fitness = NEVER
                    continue
                candidate += 1
                cost = _first_step(rules, route, pair, particle, time, after)
                entry.cost = cost + _expected_by_swarms(rules, flight, predicted, second, vehicle, candidate)
                entry.faults = 0
            particle.fitness = entry.cost + entry.faults * flight.penalty
            if entry.faults == 0:
                note(found[particle.slot], particle, entry.cost)
        fly(flight, swarm, dice)
