"""Playing sampled futures against plans. Every plan meets the same ones."""

import os
from threading import Thread

import numpy as np

from controller.kernels.demand import Outlook, sample_futures
from controller.kernels.layout import HOUR_MS, STOP, Routes
from controller.kernels.rollout import QUOTE, roll_out
from controller.policies.effort import Budget
from controller.policies.swarms import dice_of
from controller.policies.windows import window_rows
from controller.state.service import State

HORIZON_MS = HOUR_MS
_QUOTES = 4096
_TWO_CORES = (os.cpu_count() or 1) > 1

Plan = tuple[int, ...]
"""For each vehicle, which of the look-ahead's routes it drives."""


class Rollouts:
    def __init__(self, state: State, outlook: Outlook, routes: Routes, vehicles: int, budget: Budget) -> None:
        self._rules, self._routes = state.rules, routes
        self._futures = np.empty((budget.futures, budget.depth, 2), STOP)
        sample_futures(state.rules, outlook, state.now, state.now + HORIZON_MS, dice_of(state, 1), self._futures)
        self._totals: dict[tuple[Plan, int], int] = {}
        self._fleets = window_rows("rollouts", 2 * vehicles).reshape(2, vehicles, -1)

    def play(self, plans: list[Plan], first: int, end: int) -> list[int]:
        """Each plan's total over these futures."""
        if fresh := [plan for plan in plans if (plan, first) not in self._totals]:
            self._totals.update(zip(((plan, first) for plan in fresh), self._play(fresh, first, end), strict=True))
        return [self._totals[plan, first] for plan in plans]

    def _play(self, plans: list[Plan], first: int, end: int) -> list[int]:
        """A second thread takes half of the futures. Totals are whole numbers, so the split changes nothing."""
        table, totals, middle = np.array(plans), np.zeros((2, len(plans)), np.int64), (first + end) // 2

        def play_half(half: int) -> None:
            futures, quotes = (
                self._futures[middle:end] if half else self._futures[first:middle],
                np.zeros(_QUOTES, QUOTE),
            )
            roll_out(self._rules, self._routes, table, futures, self._fleets[half], quotes, totals[half])

        if _TWO_CORES:
            second = Thread(target=play_half, args=(1,))
            second.start()
            play_half(0)
            second.join()
        else:
            play_half(0)
            play_half(1)
        return totals.sum(axis=0).tolist()
