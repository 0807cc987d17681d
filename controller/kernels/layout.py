"""The records and tuples that kernels work on.

A route is an array of stops. Its element 0 is the start: where and when the vehicle can set off, and with what
load (the paper's L⁰ and T⁰). A vehicle does all its waiting before it sets off, so a stop's `arrive` is also when
its service begins. A ride that is not in a route is a pair of stops, its pickup and its drop-off.

A vehicle's *schedule* is the route of all its runs. Searches work on a *window*: the part of it whose hours matter.
"""

from typing import Annotated, Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from controller.kernels.jit import stack_array
from controller.kernels.travel_layout import Travel

NEVER = 2**60
"""A time that does not come, and a cost that no plan reaches."""
RIDER = 100
"""The weight of one riding rider. A cost is a weight times milliseconds."""
STANDING = 3 * RIDER
"""What a rider minds on top of that while the vehicle stands and waits."""
MAX_STOPS = 400
"""In a window."""
MAX_SCHEDULED = 30_000
"""The stops of one vehicle, over all its runs."""
NO_RIDE = -1
PICKUP, DROPOFF, REPOSITION, BREAK, SHIFT_END = range(5)
MINUTE_MS = 60_000
HOUR_MS = 60 * MINUTE_MS
DAY_MS = 24 * HOUR_MS

STOP = np.dtype(
    [
        ("place", "i8"),
        ("ride", "i8"),
        ("base", "i8"),  # Driving from the stop before, at a speed factor of 1.
        ("boarding", "i8"),  # The party's own time at the stop, or the length of a rest.
        ("ready", "i8"),  # The earliest and latest arrival.
        ("latest", "i8"),
        ("due", "i8"),  # Where `latest` has been relaxed: the promise, which it costs much to miss.
        ("cap", "i8"),  # At a drop-off whose pickup is still to come: the longest ride allowed.
        ("riders", "i2"),  # The change in riders, and how many of them are in wheelchairs.
        ("chairs", "i2"),
        ("kind", "i1"),
        ("open", "?"),  # Whether a stop may be put right after this one.
        ("pinned", "?"),
        ("private", "?"),
        ("waits", "?"),  # At a pickup: the party waits from `ready`, as it does unless it asked for an arrival.
        ("floating", "?"),  # A break that is taken wherever the stop before it is.
        ("moves", "i1"),  # How often the ride has changed vehicle on the day.
        # `retime` derives these, except that the start's `depart` and load are given.
        ("plain", "?"),  # No later stop has a wait, a cap, a rest or a shared visit, so a delay passes on unchanged.
        ("waiting", "i4"),  # Riders that later stops pick up.
        ("leg", "i8"),  # Driving from the stop before. At the start: the driving that led to it.
        ("arrive", "i8"),
        ("depart", "i8"),
        ("earliest", "i8"),  # The arrival if nobody boarded later than they could.
        ("bound", "i8"),  # The last arrival that keeps this and every later stop in time.
        ("load", "i2"),
        ("chairs_aboard", "i2"),
        ("ahead", "i2"),  # How many stops follow.
        ("alone", "?"),  # A private party is aboard.
        # In a search: the route that had the ride, the seconds that leaving it must gain, and the ride's entry.
        ("home", "i1"),
        ("handover", "i2"),
        ("entry", "i2"),
        # At the start alone. A window leaves out so many of its schedule's stops at each end.
        ("cut_before", "i2"),
        ("cut_after", "i2"),
        ("seats_of", "i8"),  # The seats and wheelchair places of the vehicle's layouts, a byte each.
        ("chairs_of", "i8"),
    ],
    align=True,
)
SCRATCH_STOPS = MAX_STOPS + 4
scratch_route = stack_array(STOP, SCRATCH_STOPS)
"""Room for a window and a ride more."""

# A vehicle's present leg, packed tight so that a whole fleet is scanned in microseconds. It takes rides that are
# ready from `opens_at` on, and is `free` if it has nothing to do but an empty move. If it is `plain`, so is its
# schedule, which ends with a drop-off at `last` at the time `ends`.
TRACK = np.dtype(
    [(name, "i8") for name in ("place", "target", "leave", "leg", "opens_at", "last", "ends")]
    + [("free", "?"), ("plain", "?")],
    align=True,
)

# One minute of the local day: how fast things go, and for how many minutes that has been and will be so.
PACE = np.dtype([("factor", "f8"), ("since", "i4"), ("lasts", "i4")])
DRIVING, DWELLING = range(2)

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
    max_detour_share: float = -1.0
    """Negative if it does not apply."""
    lock: int = 0
    unit: int = RIDER
    """The largest weight. What a change of vehicle or a broken promise costs is counted in it."""


class Pace(NamedTuple):
    """How speeds and dwells change over the local day."""

    varies: bool = False
    top_speed: float = 1.0
    top_dwell: float = 1.0
    utc_offset: int = 0
    clocks_change_at: int = NEVER
    next_utc_offset: int = 0
    minutes: NDArray[Any] = np.zeros((0, 0), PACE)
    """A row for DRIVING and one for DWELLING."""


class RuleSet(NamedTuple):
    travel: Travel = Travel()
    terms: Terms = Terms()
    pace: Pace = Pace()


Record = Any
Rules = Annotated[RuleSet, numba.typeof(RuleSet())]
Route = Annotated[NDArray[Any], array_of(STOP)]
Pair = Route
Stops = Route
"""Every vehicle's schedule in one array. It goes with the index at which each starts."""
Routes = Annotated[NDArray[Any], array_of(STOP, 2)]
Pairs = Routes
Tracks = Annotated[NDArray[Any], array_of(TRACK)]
Choices = Annotated[NDArray[Any], array_of(CHOICE)]
Numbers = Annotated[NDArray[np.int64], array_of("i8")]
Table = Annotated[NDArray[np.int64], array_of("i8", 2)]
