"""The records and tuples that kernels work on.

A route is an array of stops. Its element 0 is the start: where and when the vehicle can set off, and with what
load (the paper's L⁰ and T⁰). A vehicle does all its waiting before it sets off, so a stop's `arrive` is also when
its service begins. A ride that is not in a route is a pair of stops, its pickup and its drop-off.
"""

from typing import Annotated, Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from controller.kernels.travel_layout import Travel

NEVER = 2**60
"""A time that does not come, and a cost that no plan reaches."""
RIDER = 100
"""The weight of one riding rider. A cost is a weight times milliseconds."""
MAX_STOPS = 400
NO_RIDE = -1
PICKUP, DROPOFF, REPOSITION, BREAK, SHIFT_END = range(5)

STOP = np.dtype(
    [
        ("place", "i8"),
        ("ride", "i8"),
        ("leg", "i8"),  # Driving from the stop before. At the start: the driving that led to it.
        ("dwell", "i8"),
        ("ready", "i8"),  # The earliest and latest arrival.
        ("latest", "i8"),
        ("cap", "i8"),  # At a drop-off whose pickup is still to come: the longest ride allowed.
        ("riders", "i2"),  # The change in riders, and how many of them are in wheelchairs.
        ("chairs", "i2"),
        ("kind", "i1"),
        ("open", "?"),  # Whether a stop may be put right after this one.
        ("pinned", "?"),
        # `retime` derives the rest, except that the start's are given.
        ("plain", "?"),  # No later stop has a wait, a cap or a rest, so a delay passes on unchanged.
        ("arrive", "i8"),
        ("depart", "i8"),
        ("slack", "i8"),  # The delay that every later stop can bear.
        ("shift", "i8"),  # Scratch: this stop's delay under the insertion being priced.
        ("load", "i2"),
        ("seats_free", "i2"),
        ("chairs_free", "i2"),
        ("ahead", "i2"),  # How many stops follow.
        ("waiting", "i4"),  # Riders that later stops pick up.
        ("mate", "i4"),  # At a capped drop-off: the index of its pickup.
    ],
    align=True,
)

# A vehicle's present leg, packed tight so that a whole fleet is scanned in microseconds.
TRACK = np.dtype(
    [("place", "i8"), ("target", "i8"), ("leave", "i8"), ("leg", "i8"), ("accepting", "?"), ("free", "?")], align=True
)

# An insertion: the pickup goes right after stop `pickup_after`, and the drop-off after stop `dropoff_after`.
CHOICE = np.dtype([("vehicle", "i8"), ("pickup_after", "i8"), ("dropoff_after", "i8"), ("cost", "i8")])


def array_of(dtype: Any, dimensions: int = 1) -> Any:
    return numba.types.Array(numba.from_dtype(np.dtype(dtype)), dimensions, "C")


class Terms(NamedTuple):
    """Weights and limits. A limit that does not apply is NEVER."""

    wait_weight: int = RIDER
    driving_weight: int = RIDER
    dwell: int = 0
    chair_dwell: int = 0
    max_wait: int = NEVER
    max_delay: int = NEVER
    max_ride: int = NEVER
    max_detour: int = NEVER
    lock: int = 0


class RuleSet(NamedTuple):
    travel: Travel = Travel()
    terms: Terms = Terms()


Record = Any
Rules = Annotated[RuleSet, numba.typeof(RuleSet())]
Route = Annotated[NDArray[Any], array_of(STOP)]
Pair = Route
Routes = Annotated[NDArray[Any], array_of(STOP, 2)]
Pairs = Routes
Tracks = Annotated[NDArray[Any], array_of(TRACK)]
Choices = Annotated[NDArray[Any], array_of(CHOICE)]
Numbers = Annotated[NDArray[np.int64], array_of("i8")]
Table = Annotated[NDArray[np.int64], array_of("i8", 2)]
