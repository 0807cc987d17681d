"""Comparing plans for a whole fleet by what they are expected to cost over the same sampled futures."""

import os
from threading import Thread
from typing import NamedTuple

import numpy as np

from controller.kernels.demand import MINUTE_MS, sample_futures
from controller.kernels.layout import STOP, Pair
from controller.kernels.replan import MOVE, find_moves
from controller.kernels.rollout import roll_out
from controller.kernels.route import insert, remove, route_cost
from controller.policies.draft import Draft, stops_of, views
from controller.policies.effort import Budget
from controller.policies.swarms import dice_of
from controller.state.service import State

HORIZON_MS = 60 * MINUTE_MS
MOST_MOVES = 256
SPARE_ROUTES = 32
_TWO_CORES = (os.cpu_count() or 1) > 1

Plan = tuple[int, ...]
"""For each vehicle, which of the look-ahead's routes it drives."""


class Move(NamedTuple):
    source: int
    pickup: int
    target: int
    pickup_after: int
    dropoff_after: int
    cost: int


class Lookahead:
    def __init__(self, state: State, vehicles: np.ndarray, budget: Budget) -> None:
        self.state, self.vehicles = state, vehicles
        self.routes = views(state, vehicles, 2 * budget.most_gained)
        self.present: Plan = tuple(range(len(vehicles)))
        self._costs = [route_cost(state.rules, route, state.now) for route in self.routes]
        self._known = {self._identity(route, index): index for index, route in enumerate(self.routes)}
        self._futures = np.empty((budget.batches if budget.depth else 0, budget.batch, budget.depth, 2), STOP)
        if budget.depth:
            futures, outlook = self._futures.reshape(-1, budget.depth, 2), state.forecast.outlook(state.now)
            sample_futures(state.rules, outlook, state.now, state.now + HORIZON_MS, dice_of(state, 1), futures)
        self._totals: dict[Plan, list[int]] = {}

    @staticmethod
    def _identity(route: np.ndarray, slot: int) -> tuple[int, bytes]:
        return slot, stops_of(route)["ride"].tobytes()

    def _with(self, plan: Plan, slot: int, route: np.ndarray) -> Plan:
        """Routes with the same stops in the same order are kept once, so equal plans are scored once."""
        index = self._known.setdefault(self._identity(route, slot), len(self._costs))
        if index == len(self._costs):
            if index == len(self.routes):
                self.routes = np.concatenate([self.routes, np.empty((SPARE_ROUTES, len(route)), STOP)])
            self.routes[index] = route
            self._costs.append(route_cost(self.state.rules, route, self.state.now))
        return (*plan[:slot], index, *plan[slot + 1 :])

    def inserted(self, plan: Plan, slot: int, pair: Pair, pickup_after: int, dropoff_after: int) -> Plan:
        route = self.routes[plan[slot]].copy()
        insert(self.state.rules, route, pair, pickup_after, dropoff_after)
        return self._with(plan, slot, route)

    def moves(self, plan: Plan) -> list[Move]:
        """For each waiting rider its best other place, cheapest first."""
        state, moves = self.state, np.empty(MOST_MOVES, MOVE)
        rest, pair = np.empty(self.routes.shape[1], STOP), np.empty(2, STOP)
        count = find_moves(
            state.rules, self.routes, np.array(plan), state.now, state.now + 2 * HORIZON_MS, rest, pair, moves
        )
        return sorted(map(Move._make, moves[:count].tolist()), key=lambda move: move.cost)

    def moved(self, plan: Plan, move: Move) -> Plan:
        route, pair = self.routes[plan[move.source]].copy(), np.empty(2, STOP)
        remove(self.state.rules, route, move.pickup, pair)
        if move.target != move.source:
            plan, route = self._with(plan, move.source, route), self.routes[plan[move.target]].copy()
        insert(self.state.rules, route, pair, move.pickup_after, move.dropoff_after)
        return self._with(plan, move.target, route)

    def present_cost(self, plan: Plan) -> int:
        return sum(self._costs[index] for index in plan)

    def scores(self, plans: list[Plan], batches: int) -> list[int]:
        """Each plan's own cost, plus the mean cost of the calls in the first batches of futures."""
        if len(self._futures) == 0:
            return [self.present_cost(plan) for plan in plans]
        for batch in range(batches):
            todo = [plan for plan in dict.fromkeys(plans) if len(self._totals.setdefault(plan, [])) == batch]
            for plan, total in zip(todo, self._roll_out(todo, self._futures[batch]), strict=True):
                self._totals[plan].append(total)
        futures = batches * self._futures.shape[1]
        return [self.present_cost(plan) + sum(self._totals[plan][:batches]) // futures for plan in plans]

    def _roll_out(self, plans: list[Plan], futures: np.ndarray) -> list[int]:
        """A second thread takes half of the futures. Totals are whole numbers, so the split changes nothing."""
        if not plans:
            return []
        table, totals = np.array(plans), np.zeros((2, len(plans)), np.int64)

        def play(half: int) -> None:
            fleet = np.empty((len(self.vehicles), self.routes.shape[1] + 2 * futures.shape[1]), STOP)
            share = futures[len(futures) // 2 :] if half else futures[: len(futures) // 2]
            roll_out(self.state.rules, self.routes, table, share, fleet, totals[half])

        if _TWO_CORES:
            second = Thread(target=play, args=(1,))
            second.start()
            play(0)
            second.join()
        else:
            play(0)
            play(1)
        return totals.sum(axis=0).tolist()

    def race(self, plans: list[Plan]) -> list[Plan]:
        """Rank plans by successive halving: the better half goes on to twice as many futures."""
        plans = list(dict.fromkeys(plans))
        running, batches = len(plans), 1
        while running > 1:
            scores = dict(zip(plans, self.scores(plans[:running], batches), strict=False))
            plans[:running] = sorted(scores, key=scores.__getitem__)
            if batches >= len(self._futures):
                break
            running, batches = max((running + 1) // 2, 2), min(2 * batches, len(self._futures))
        return plans

    def margin(self, plan: Plan, winner: Plan) -> int:
        """By how much a plan trails, over the futures that it has met."""
        behind, ahead = self.scores([plan, winner], max(len(self._totals.get(plan, ())), 1))
        return behind - ahead

    def vehicle_of(self, plan: Plan, ride: int) -> int:
        changed = (slot for slot, index in enumerate(plan) if index != slot)
        return next(int(self.vehicles[slot]) for slot in changed if ride in stops_of(self.routes[plan[slot]])["ride"])

    def draft(self, plan: Plan) -> Draft:
        changed = (slot for slot, index in enumerate(plan) if index != slot)
        return Draft(self.state, {int(self.vehicles[slot]): self.routes[plan[slot]] for slot in changed})
