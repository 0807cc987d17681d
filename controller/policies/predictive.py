"""The predictive policy: insertions and re-planned fleets compete on what they cost over sampled futures."""

from typing import Any

import numpy as np

from controller.kernels.layout import CHOICE, NEVER, Pair
from controller.kernels.pricing import price
from controller.kernels.search_layout import Limits
from controller.kernels.shortlist import cheapest_insertions
from controller.kernels.swarm import PARTICLE, fly, launch_at
from controller.policies.draft import BIDS, Award, Choice, Draft
from controller.policies.effort import Budget, budget_for
from controller.policies.lookahead import Lookahead, Plan
from controller.policies.room import make_room
from controller.policies.swarms import dice_of, flight_of
from controller.state.service import State

REPLAN = Limits(work=4_000, steps_a_ride=2, single_moves=True, most_removed=3)


def _shortlist(look: Lookahead, pair: Pair, most: int) -> np.ndarray:
    ranked = np.empty(most, CHOICE)
    return ranked[: cheapest_insertions(look.state.rules, look.routes[: len(look.vehicles)], pair, ranked)]


def _by_swarm(look: Lookahead, pair: Pair, starts: np.ndarray, extra: int) -> list[Plan]:
    """Every insertion that a swarm scores, starting from the cheapest ones.

    A particle's fitness is its score on the first futures. Scoring is dear, so an insertion that is new is scored
    only while the budget lasts and if its own cost is in reach of the others; if not, it is penalised.
    """
    state, swarm = look.state, np.empty(len(starts), PARTICLE)
    flight, dice = flight_of(state), dice_of(state)
    launch_at(swarm, look.routes, starts, dice)
    reach, room = 2 * int(starts["cost"][-1]) - int(starts["cost"][0]), len(starts) + extra
    plans: dict[tuple[int, int, int], Plan] = {}
    fitness: dict[tuple[int, int, int], int] = {}
    for _ in range(flight.iterations):
        landed: list[Any] = swarm[["slot", "pickup_after", "dropoff_after"]].tolist()
        fresh = []
        for insertion in landed:
            if insertion not in fitness:
                slot, pickup_after, dropoff_after = insertion
                cost, faults = price(state.rules, look.routes[slot], pair, pickup_after, dropoff_after)
                fitness[insertion] = NEVER // 2 + cost + faults * flight.penalty
                if faults == 0 and cost <= reach and len(plans) < room:
                    plans[insertion] = look.inserted(slot, pair, pickup_after, dropoff_after)
                    fresh.append(insertion)
        if len(plans) == room:
            break
        fitness.update(zip(fresh, look.scores([plans[insertion] for insertion in fresh], 1), strict=True))
        swarm["fitness"] = [fitness[insertion] for insertion in landed]
        fly(flight, swarm, dice)
    return list(plans.values())


def _insertions(look: Lookahead, pair: Pair, budget: Budget) -> list[Plan]:
    settings = look.state.settings
    by_swarm = settings.solver == "pso"
    starts = _shortlist(look, pair, settings.swarm.particles + (0 if by_swarm else budget.extra))
    if by_swarm and len(starts):
        return _by_swarm(look, pair, starts, budget.extra)
    return [look.inserted(slot, pair, first, second) for slot, first, second, _ in starts.tolist()]


def _bids(look: Lookahead, winner: Plan, others: list[Plan], ride: int) -> list[Choice]:
    """The winner bids what its plan adds now. Another vehicle bids that, plus how much worse its best plan scored."""
    cost = look.present_cost(winner) - look.present_cost(look.present)
    first = look.vehicle_of(winner, ride)
    bids: dict[int, int] = {}
    for plan in others:
        vehicle = look.vehicle_of(plan, ride)
        if vehicle != first and vehicle not in bids and len(bids) < BIDS - 1:
            bids[vehicle] = cost + max(look.margin(plan, winner), 0)
    runners_up = sorted(bids.items(), key=lambda bid: bid[1])
    return [Choice(vehicle, -1, -1, bid) for vehicle, bid in [(first, cost), *runners_up]]


def _in_large_fleet(state: State, pair: Pair, budget: Budget) -> Award | None:
    """With no futures a plan's fitness is its own cost, so the cheapest insertions are where any swarm would end."""
    choices = Draft(state).cheapest(pair, budget.neighbours)
    if not choices:
        return None
    vehicles = sorted(choice.vehicle for choice in choices)
    look = Lookahead(state, np.array(vehicles), pair, budget)
    plans = [look.inserted(vehicles.index(each), pair, *where) for each, *where, _ in choices[:BIDS]]
    ranked = look.race([*plans, look.searched(plans[0], REPLAN)])
    return Award(look.draft(ranked[0]), _bids(look, ranked[0], ranked, state.calls))


def _by_rollouts(state: State, pair: Pair, vehicles: np.ndarray, budget: Budget) -> Award | None:
    look = Lookahead(state, vehicles, pair, budget)
    plans = _insertions(look, pair, budget)
    if not plans:
        return None
    ranked = look.race(plans + [look.searched(plan, REPLAN) for plan in plans[: budget.searches]])
    return Award(look.draft(ranked[0]), _bids(look, ranked[0], ranked, state.calls))


def assign(state: State, pair: Pair) -> Award | None:
    vehicles = state.fleet.accepting(pair["ready"].item(0))
    if len(vehicles) == 0:
        return None
    budget = budget_for(
        state.settings.effort,
        len(vehicles),
        int(np.minimum(state.fleet.stops["ahead"][state.fleet.starts[vehicles]], 20).sum()),
    )
    award = _by_rollouts(state, pair, vehicles, budget) if budget.depth else _in_large_fleet(state, pair, budget)
    return award or make_room(Draft(state), pair)
