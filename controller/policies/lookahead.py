"""Comparing plans for some vehicles by their own cost and by what they leave for the coming calls."""

import numpy as np

from controller.kernels.handover import STAYS, mark_homes, plan_cost
from controller.kernels.layout import RIDER, Pair, Rules
from controller.kernels.predictive_swarm import UNWEIGHED
from controller.kernels.route import copy_route, insert
from controller.kernels.schedule import gather
from controller.kernels.search_layout import Limits
from controller.kernels.worth import worth
from controller.policies.draft import Draft, stops_of
from controller.policies.effort import THRIFTS, Budget
from controller.policies.market import Pressure, market_for, with_driving_weight
from controller.policies.rollouts import Plan, Rollouts
from controller.policies.search import Search
from controller.policies.swarms import dice_of
from controller.policies.windows import cut_windows, window_rows
from controller.state.service import State
from controller.state.stop_fields import stop_fields

FIRST_SHARE = 8
"""Every plan meets this part of the futures."""
_FEWEST_FUTURES = 8
WORTH_IN_FUTURES, MORE_IF_SHORT = 4, 50
"""A plan's worth counts for as much as this many futures. In a fleet that is short of hours it counts for more, since
the calls of a future then come within a few minutes, and say little of what a plan costs after them."""
_RIDE = stop_fields("ride")


class Lookahead:
    """It keeps a pool of routes. The first are the vehicles' windows as they are."""

    def __init__(
        self, state: State, rules: Rules, vehicles: np.ndarray, pair: Pair, budget: Budget, pressure: Pressure
    ) -> None:
        self.state, self.vehicles, self._budget, count = state, vehicles, budget, len(vehicles)
        self.present: Plan = tuple(range(count))
        self.rules, self._pressure, self.market = rules, pressure, market_for(state, pressure, budget.samples)
        self._trust = WORTH_IN_FUTURES + round(MORE_IF_SHORT * pressure.short)
        searches = 1 + len(THRIFTS) * budget.reworked
        self.routes = window_rows("plans", count * (1 + searches) + budget.vehicles + budget.extra + 1)
        windows = cut_windows(state, vehicles, pair, self.routes[:count])
        mark_homes(rules, windows, state.now, state.firm_until, False)
        self.worths = np.full(len(self.routes), UNWEIGHED)
        self._costs: list[int | None] = [None] * count
        self._known: dict[tuple[int, object], int] = {}
        self._takers: dict[int, int] = {}
        """The routes that hold the new ride, and their slots."""
        self._searches = 0
        self._rollouts: Rollouts | None = None

    def _with_spare(self, plan: Plan, slot: int) -> Plan:
        """Take the first unused route into a plan. Equal routes are kept once, so equal plans are scored once."""
        spare = len(self._costs)
        rides = tuple(_RIDE.iter_unpack(stops_of(self.routes[spare])))
        index = self._known.setdefault((slot, rides), spare)
        if index == spare:
            self._costs.append(None)
            if (self.state.calls,) in rides:
                self._takers[index] = slot
        return (*plan[:slot], index, *plan[slot + 1 :])

    def inserted(self, slot: int, pair: Pair, pickup_after: int, dropoff_after: int, worth: int) -> Plan:
        spare = self.routes[len(self._costs)]
        copy_route(self.routes[slot], spare)
        insert(self.rules, spare, pair, pickup_after, dropoff_after)
        plan = self._with_spare(self.present, slot)
        self.worths[plan[slot]] = worth
        return plan

    def searched(self, plan: Plan, limits: Limits, thrift: float = 0.0) -> Plan:
        """The plan with waiting rides moved to where they cost less for now, if driving weighs `thrift` more.

        A search with a focus leaves the new ride on its vehicle, which looking ahead has chosen.
        """
        state, search, self._searches = self.state, Search(self.state, self.vehicles), self._searches + 1
        rules = self.rules
        if thrift:
            rules = with_driving_weight(rules, max(rules.terms.driving_weight + round(thrift * RIDER), 0))
        gather(self.routes, np.array(plan), search.routes)
        if limits.focus >= 0:
            slot = self.taker(plan)
            stops = stops_of(search.routes[slot])
            new = stops["ride"] == state.calls
            stops["home"][new], stops["handover"][new] = slot, STAYS
        search.run(limits, dice_of(state, 10 + self._searches), rules=rules)
        for slot in search.changed():
            copy_route(search.best[slot], self.routes[len(self._costs)])
            plan = self._with_spare(plan, slot)
        return plan

    def _cost(self, slot: int, index: int) -> int:
        cost = self._costs[index]
        if cost is None:
            cost = self._costs[index] = plan_cost(self.rules, self.routes[index], slot, self.state.now)
        return cost

    def _worth(self, index: int) -> int:
        if self.worths[index] == UNWEIGHED:
            self.worths[index] = worth(self.rules, self.market, self.routes[index])
        return self.worths.item(index)

    def added_cost(self, plan: Plan) -> int:
        return sum(self._cost(slot, index) - self._cost(slot, slot) for slot, index in enumerate(plan) if index != slot)

    def _lost_worth(self, plan: Plan) -> int:
        return sum(self._worth(slot) - self._worth(index) for slot, index in enumerate(plan) if index != slot)

    def race(self, plans: list[Plan]) -> dict[Plan, int]:
        """Rank plans, best first, each with how far it trailed the winner over the futures that it met.

        They start by their worth. The better half then goes on to twice as many futures, and so on.
        """
        own = {plan: (self.added_cost(plan), self._lost_worth(plan)) for plan in plans}
        history = [{plan: cost + lost for plan, (cost, lost) in own.items()}]
        running, totals, met = sorted(own, key=history[0].__getitem__), dict.fromkeys(own, 0), 0
        if self._budget.futures and len(running) > 1 and len(self.market.calls):
            if self._rollouts is None:
                self._rollouts = Rollouts(self.state, self.rules, self._pressure, self.routes, self._budget)
            while met < self._budget.futures:
                running = running[: max((len(running) + 1) // 2, 2)] if met else running
                end = min(max(2 * met, self._budget.futures // FIRST_SHARE, _FEWEST_FUTURES), self._budget.futures)
                for plan, total in zip(running, self._rollouts.play(running, met, end), strict=True):
                    totals[plan] += total
                met, whole = end, end + self._trust
                history.append({p: own[p][0] + (totals[p] + self._trust * own[p][1]) // whole for p in running})
                running.sort(key=history[-1].__getitem__)
        margins = {plan: max(scores[plan] - scores[running[0]], 0) for scores in history for plan in scores}
        return {running[0]: 0} | dict(sorted(margins.items(), key=lambda each: each[1]))

    def taker(self, plan: Plan) -> int:
        """The slot that has the new ride."""
        return next(slot for index, slot in self._takers.items() if plan[slot] == index)

    def fullest(self, plan: Plan, most: int) -> list[int]:
        """The slots with the most riders waiting, if they have any."""
        waiting = self.routes["waiting"][plan, 0]
        return [slot for slot in np.argsort(-waiting, kind="stable")[:most].tolist() if waiting[slot]]

    def draft(self, plan: Plan) -> Draft:
        draft = Draft(self.state)
        for slot, index in enumerate(plan):
            if index != slot:
                draft.splice(self.vehicles.item(slot), self.routes[index])
        return draft
