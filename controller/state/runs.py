"""A schedule's runs: its stops in one shift, or in one local day if the vehicle has no shifts."""

from typing import NamedTuple

import numpy as np

from controller.clock import to_ms
from controller.kernels.layout import SHIFT_END, Route
from controller.local_time import day_around
from controller.state.crew import Crew
from controller.state.service import State


class Run(NamedTuple):
    """Its stops are `route[first:end]`. It is known by `ends_at`."""

    starts_at: int
    ends_at: int
    first: int
    end: int


def _by_shifts(crew: Crew, stops: Route) -> list[Run]:
    ends = np.flatnonzero(stops["kind"][1:] == SHIFT_END) + 1
    if len(ends) == 0:
        return []
    times, gaps = stops["ready"][ends].tolist(), stops["boarding"][ends].tolist()
    starts_at = next((to_ms(each.start) for each in crew.vehicle.shifts if to_ms(each.end) == times[0]), 0)
    runs, first = [], 1
    for index, ends_at, gap in zip(ends.tolist(), times, gaps, strict=True):
        runs.append(Run(starts_at, ends_at, first, index + 1))
        starts_at, first = ends_at + gap, index + 1
    return runs


def _by_days(state: State, stops: Route, first: int) -> list[Run]:
    """A ride that crosses midnight stays in one run, with all who share the vehicle with it."""
    runs = []
    arrivals, empty = stops["arrive"], np.append(np.flatnonzero(stops["load"][:-1] == 0) + 1, len(stops))
    while first < len(stops):
        arrive = int(arrivals[first])
        midnight, ends_at = day_around(state.zone, arrive)
        end = int(empty[empty.searchsorted(first + arrivals[first:].searchsorted(ends_at))])
        leave = arrive - int(stops["leg"][first]) if stops["load"][first - 1] == 0 else int(stops["depart"][0])
        runs.append(Run(min(midnight, leave), ends_at, first, end))
        first = end
    return runs


def runs_of(state: State, crew: Crew, route: Route) -> list[Run]:
    stops = route[: route["ahead"][0] + 1]
    runs = _by_shifts(crew, stops)
    first = runs[-1].end if runs else 1
    return runs if first == len(stops) else runs + _by_days(state, stops, first)
