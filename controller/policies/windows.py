"""Memory for windows. It is kept between decisions, since new pages cost more than most searches do."""

from threading import local

import numpy as np

from controller.kernels.layout import SCRATCH_STOPS, STOP, Pair, Routes
from controller.kernels.window import cut_all_for
from controller.state.service import State

_kept = local()


def kept_rows(purpose: str, count: int, dtype: np.dtype, *shape: int) -> np.ndarray:
    """Room for so many rows, which the next call for the same purpose in this thread overwrites."""
    rows: np.ndarray | None = _kept.__dict__.get(purpose)
    if rows is None or len(rows) < count:
        rows = _kept.__dict__[purpose] = np.empty((2 * count, *shape), dtype)
    return rows[:count]


def window_rows(purpose: str, count: int) -> Routes:
    return kept_rows(purpose, count, STOP, SCRATCH_STOPS)


def cut_windows(state: State, vehicles: np.ndarray, pair: Pair, rows: Routes) -> Routes:
    """The windows of some vehicles for one ride."""
    cut_all_for(state.rules, state.fleet.stops, state.fleet.starts, vehicles, state.now, pair, rows)
    return rows
