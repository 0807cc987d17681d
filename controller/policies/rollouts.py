"""Playing sampled futures against plans. Every plan meets the same ones."""

import os
from threading import Thread

import numpy as np

from controller.kernels.demand import SAMPLED_CALL, sample_futures
from controller.kernels.layout import HOUR_MS, Routes, Rules
from controller.kernels.rollout import VERSION, Stage, roll_out
from controller.kernels.sketch import MARK, MOST_SKETCHED
from controller.policies.effort import Budget
from controller.policies.market import Pressure, way_back_weight
from controller.policies.swarms import dice_of
from controller.policies.windows import kept_rows
from controller.state.service import State

HORIZON_MS = HOUR_MS
_TWO_CORES = (os.cpu_count() or 1) > 1

Plan = tuple[int, ...]
"""For each vehicle, which of the look-ahead's routes it drives."""


class Rollouts:
    def __init__(self, state: State, rules: Rules, pressure: Pressure, routes: Routes, budget: Budget) -> None:
        self._rules, self._routes, self._way_back_weight = rules, routes, way_back_weight(state, pressure)
        self._futures = np.empty((budget.futures, budget.depth), SAMPLED_CALL)
        sample_futures(pressure.outlook, state.now, state.now + HORIZON_MS, dice_of(state, 1), self._futures)
        self._totals: dict[tuple[Plan, int], int] = {}

    def play(self, plans: list[Plan], first: int, end: int) -> list[int]:
        """Each plan's total over these futures."""
        if fresh := [plan for plan in plans if (plan, first) not in self._totals]:
            self._totals.update(zip(((plan, first) for plan in fresh), self._play(fresh, first, end), strict=True))
        return [self._totals[plan, first] for plan in plans]

    def _stages(self, plans: np.ndarray) -> list[Stage]:
        routes, depth = int(plans.max()) + 1, self._futures.shape[1]
        calls, longest = len(plans) * depth, MOST_SKETCHED + 1
        length = 2 * routes * longest + calls * (longest + 2 * depth)
        marks, versions = kept_rows("marks", 2 * length, MARK), kept_rows("versions", 2 * (2 * routes + calls), VERSION)
        halves = zip(marks.reshape(2, -1), versions.reshape(2, -1), strict=True)
        return [Stage(*half, np.empty_like(plans), self._way_back_weight) for half in halves]

    def _play(self, plans: list[Plan], first: int, end: int) -> list[int]:
        """A second thread takes half of the futures. Totals are whole numbers, so the split changes nothing."""
        table, totals, middle = np.array(plans), np.zeros((2, len(plans)), np.int64), (first + end) // 2
        pool, stages = self._routes[: table.max() + 1], self._stages(table)

        def play_half(half: int) -> None:
            futures = self._futures[middle:end] if half else self._futures[first:middle]
            roll_out(self._rules, pool, table, futures, stages[half], totals[half])

        if _TWO_CORES:
            second = Thread(target=play_half, args=(1,))
            second.start()
            play_half(0)
            second.join()
        else:
            play_half(0)
            play_half(1)
        return totals.sum(axis=0).tolist()
