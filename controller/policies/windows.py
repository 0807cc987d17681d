"""Memory for windows. It is kept between decisions, since new pages cost more than most searches do."""

from threading import local

import numpy as np

from controller.kernels.layout import SCRATCH_STOPS, STOP, Pair, Routes
from controller.kernels.window import cut_all_for
from controller.state.service import State

_kept = local()


def window_rows(purpose: str, count: int) -> Routes:
    """Room for so many windows, which the next call for the same purpose in this thread overwrites."""
    rows: Routes | None = _kept.__dict__.get(purpose)
    if rows is None or len(rows) < count:
        rows = _kept.__dict__[purpose] = np.empty((2 * count, SCRATCH_STOPS), STOP)
    return rows[:count]


def cut_windows(state: State, vehicles: np.ndarray, pair: Pair, rows: Routes) -> Routes:
    """The windows of some vehicles for one ride."""
    cut_all_for(state.rules, state.fleet.stops, state.fleet.starts, vehicles, state.now, pair, rows)
    return rows
