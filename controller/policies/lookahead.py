"""Comparing plans for a whole fleet by what they are expected to cost over the same sampled futures."""

import os
from operator import attrgetter
from threading import Thread
from typing import NamedTuple

import numpy as np

from controller.kernels.demand import MINUTE_MS, sample_futures
from controller.kernels.layout import RIDER, STOP, Pair
from controller.kernels.replan import MOVE, copy_with, copy_without, find_moves
from controller.kernels.rollout import roll_out
from controller.kernels.route import route_cost
from controller.kernels.shortlist import view_all
from controller.policies.draft import Draft, stops_of
from controller.policies.effort import Budget
from controller.policies.swarms import dice_of
from controller.state.service import State

HORIZON_MS = 60 * MINUTE_MS
HANDOVER_COST = RIDER * 20_000
"""What giving a waiting ride to another vehicle must gain, so that rides do not flit between near-equal ones."""
MOST_MOVES = 256
SPARE_ROUTES = 64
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
        self.present: Plan = tuple(range(len(vehicles)))
        self.routes = np.empty((len(vehicles) + SPARE_ROUTES, state.fleet.width + 2 * budget.most_gained), STOP)
        view_all(state.rules, state.fleet.routes, vehicles, state.now, self.routes)
        self._costs = [route_cost(state.rules, self.routes[slot], state.now) for slot in self.present]
        self._known = {(slot, self._rides(slot)): slot for slot in self.present}
        self._owned = [{state.calls, *rides} for _, rides in self._known]
        self._pair, self._rest = np.empty(2, STOP), np.empty(self.routes.shape[1], STOP)
        self._futures = np.empty((budget.batches if budget.depth else 0, budget.batch, budget.depth, 2), STOP)
        if budget.depth:
            futures, outlook = self._futures.reshape(-1, budget.depth, 2), state.forecast.outlook(state.now)
            sample_futures(state.rules, outlook, state.now, state.now + HORIZON_MS, dice_of(state, 1), futures)
            self._fleets = np.empty((2, len(vehicles), self.routes.shape[1] + 2 * budget.depth), STOP)
        self._totals: dict[Plan, list[int]] = {}
        self._moves: dict[Plan, list[Move]] = {}

    def _rides(self, index: int) -> tuple[int, ...]:
        return tuple(stops_of(self.routes[index])["ride"].tolist())

    def _spare(self) -> int:
        """The first unused row of the routes."""
        if len(self._costs) == len(self.routes):
            self.routes = np.concatenate([self.routes.view(np.uint8)] * 2).view(STOP)
        return len(self._costs)

    def _with_spare(self, plan: Plan, slot: int, cost: int) -> Plan:
        """Routes with the same stops in the same order are kept once, so equal plans are scored once."""
        spare = len(self._costs)
        rides = self._rides(spare)
        index = self._known.setdefault((slot, rides), spare)
        if index == spare:
            self._costs.append(cost + HANDOVER_COST * len(set(rides) - self._owned[slot]))
        return (*plan[:slot], index, *plan[slot + 1 :])

    def inserted(self, plan: Plan, slot: int, pair: Pair, pickup_after: int, dropoff_after: int) -> Plan:
        state, spare = self.state, self._spare()
        cost = copy_with(state.rules, self.routes, plan[slot], spare, pair, pickup_after, dropoff_after, state.now)
        return self._with_spare(plan, slot, cost)

    def moves(self, plan: Plan) -> list[Move]:
        """For each waiting rider its best other place, cheapest first."""
        if plan not in self._moves:
            now, moves = self.state.now, np.empty(MOST_MOVES, MOVE)
            count = find_moves(
                self.state.rules, self.routes, np.array(plan), now, now + 2 * HORIZON_MS, self._rest, self._pair, moves
            )
            self._moves[plan] = sorted(map(Move._make, moves[:count].tolist()), key=attrgetter("cost"))
        return self._moves[plan]

    def moved(self, plan: Plan, move: Move) -> Plan:
        state, spare, pair = self.state, self._spare(), self._pair
        cost = copy_without(state.rules, self.routes, plan[move.source], spare, move.pickup, pair, state.now)
        if move.target == move.source:
            plan = (*plan[: move.source], spare, *plan[move.source + 1 :])
        else:
            plan = self._with_spare(plan, move.source, cost)
        return self.inserted(plan, move.target, pair, move.pickup_after, move.dropoff_after)

    def present_cost(self, plan: Plan) -> int:
        return sum(map(self._costs.__getitem__, plan))

    def scores(self, plans: list[Plan], batches: int) -> list[int]:
        """Each plan's own cost, plus the mean cost of the calls in the first batches of futures."""
        if len(self._futures) == 0:
            return [self.present_cost(plan) for plan in plans]
        for batch in range(batches):
            unplayed = [plan for plan in dict.fromkeys(plans) if len(self._totals.setdefault(plan, [])) == batch]
            for plan, total in zip(unplayed, self._roll_out(unplayed, self._futures[batch]), strict=True):
                self._totals[plan].append(total)
        futures = batches * self._futures.shape[1]
        return [self.present_cost(plan) + sum(self._totals[plan][:batches]) // futures for plan in plans]

    def _roll_out(self, plans: list[Plan], futures: np.ndarray) -> list[int]:
        """A second thread takes half of the futures. Totals are whole numbers, so the split changes nothing."""
        if not plans:
            return []
        table, totals = np.array(plans), np.zeros((2, len(plans)), np.int64)

        def play(half: int) -> None:
            share = futures[len(futures) // 2 :] if half else futures[: len(futures) // 2]
            roll_out(self.state.rules, self.routes, table, share, self._fleets[half], totals[half])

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
        return next(int(self.vehicles[slot]) for slot in changed if ride in self._rides(plan[slot]))

    def draft(self, plan: Plan) -> Draft:
        changed = (slot for slot, index in enumerate(plan) if index != slot)
        return Draft(self.state, {int(self.vehicles[slot]): self.routes[plan[slot]] for slot in changed})
