"""Comparing plans for a whole fleet by what they are expected to cost over the same sampled futures."""

import os
from threading import Thread

import numpy as np

from controller.kernels.demand import sample_futures
from controller.kernels.handover import mark_homes, plan_cost
from controller.kernels.layout import MINUTE_MS, STOP, Pair
from controller.kernels.rollout import roll_out
from controller.kernels.route import copy_route, insert
from controller.kernels.schedule import gather
from controller.kernels.search_layout import Limits
from controller.policies.draft import BIDS, Draft, stops_of
from controller.policies.effort import Budget
from controller.policies.search import Search
from controller.policies.swarms import dice_of
from controller.policies.windows import cut_windows, window_rows
from controller.state.service import State

HORIZON_MS = 60 * MINUTE_MS
_TWO_CORES = (os.cpu_count() or 1) > 1

Plan = tuple[int, ...]
"""For each vehicle, which of the look-ahead's routes it drives."""


class Lookahead:
    def __init__(self, state: State, vehicles: np.ndarray, pair: Pair, budget: Budget) -> None:
        self.state, self.vehicles, count = state, vehicles, len(vehicles)
        self.present: Plan = tuple(range(count))
        self.routes = window_rows(
            "plans", count * (1 + budget.searches) + state.settings.swarm.particles + budget.extra + BIDS + 1
        )
        mark_homes(
            state.rules, cut_windows(state, vehicles, pair, self.routes[:count]), state.now, state.firm_until, False
        )
        self._costs = [plan_cost(state.rules, self.routes[slot], slot, state.now) for slot in self.present]
        self._known = {(slot, self._rides(slot)): slot for slot in self.present}
        self._futures = np.empty((budget.batches if budget.depth else 0, budget.batch, budget.depth, 2), STOP)
        if budget.depth:
            futures, outlook = self._futures.reshape(-1, budget.depth, 2), state.forecast.outlook(state.now)
            sample_futures(state.rules, outlook, state.now, state.now + HORIZON_MS, dice_of(state, 1), futures)
            self._fleets = window_rows("rollouts", 2 * count).reshape(2, count, -1)
        self._totals: dict[Plan, list[int]] = {}
        self._searches = 0

    def _rides(self, index: int) -> tuple[int, ...]:
        return tuple(stops_of(self.routes[index])["ride"].tolist())

    def _with_spare(self, plan: Plan, slot: int) -> Plan:
        """Take the first unused route into a plan. Equal routes are kept once, so equal plans are scored once."""
        spare = len(self._costs)
        index = self._known.setdefault((slot, self._rides(spare)), spare)
        if index == spare:
            self._costs.append(plan_cost(self.state.rules, self.routes[spare], slot, self.state.now))
        return (*plan[:slot], index, *plan[slot + 1 :])

    def inserted(self, slot: int, pair: Pair, pickup_after: int, dropoff_after: int) -> Plan:
        spare = self.routes[len(self._costs)]
        copy_route(self.routes[slot], spare)
        insert(self.state.rules, spare, pair, pickup_after, dropoff_after)
        return self._with_spare(self.present, slot)

    def searched(self, plan: Plan, limits: Limits) -> Plan:
        """The plan with waiting rides moved to where they cost less for now."""
        search, self._searches = Search(self.state, self.vehicles), self._searches + 1
        gather(self.routes, np.array(plan), search.routes)
        search.run(limits, dice_of(self.state, 10 + self._searches))
        for slot in search.changed():
            copy_route(search.best[slot], self.routes[len(self._costs)])
            plan = self._with_spare(plan, slot)
        return plan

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
        draft = Draft(self.state)
        for slot, index in enumerate(plan):
            if index != slot:
                draft.splice(int(self.vehicles[slot]), self.routes[index])
        return draft
