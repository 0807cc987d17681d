"""What the one search is given: some windows, the rides that may move among them, and a budget."""

from typing import Annotated, Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from controller.kernels.layout import STOP

MAX_SLOTS = 126
ABSENT = -1

# A ride that may move: its slot now, before this step and in the best plan, and how often it has been left out.
ENTRY = np.dtype([(name, "i8") for name in ("slot", "old_slot", "best_slot", "absences", "order")])
# A window: the rides that are ready from `opens_at` on may join it. It is `touched` in this step, `dirty` since the
# best plan, `changed` in the best plan, and `doubted` if an estimate for the ride at hand was wrong.
SLOT = np.dtype(
    [("opens_at", "i8"), ("cost", "i8"), ("old_cost", "i8"), ("nearness", "i8"), ("nearest", "i8")]
    + [(name, "?") for name in ("touched", "dirty", "changed", "doubted")],
    align=True,
)


class Workspace(NamedTuple):
    """The loose rides come first among the pairs. The search lists the others after them."""

    routes: NDArray[Any] = np.zeros((0, 0), STOP)
    saved: NDArray[Any] = np.zeros((0, 0), STOP)
    best: NDArray[Any] = np.zeros((0, 0), STOP)
    slots: NDArray[Any] = np.zeros(0, SLOT)
    pairs: NDArray[Any] = np.zeros((0, 2), STOP)
    entries: NDArray[Any] = np.zeros(0, ENTRY)
    queue: NDArray[np.int64] = np.zeros(0, np.int64)
    """The entries that are in no route."""


class Limits(NamedTuple):
    work: int = 0
    """How many stops the search may look at, about."""
    steps_a_ride: int = 0
    """And how many steps it may take for each ride that can move, so that a small plan is quickly done with."""
    heat: float = 0.0
    """The first temperature, as a share of the mean cost of driving a ride directly. It falls to a twentieth."""
    focus: int = -1
    """The slot around whose rides it works, if any."""
    single_moves: bool = False
    """Whether it first tries each of those rides, or each of all, on its own. That is not held to the budget."""
    until_placed: bool = False
    """Whether it stops soon after every loose ride has a place."""
    most_removed: int = 12


Space = Annotated[Workspace, numba.typeof(Workspace())]
Budget = Annotated[Limits, numba.typeof(Limits())]
