"""What kernels know of the ground that vehicles drive on."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """Mapped files are read-only, and kernels are compiled for one type, so every network array is."""
    view = np.asarray(array).view()
    view.flags.writeable = False
    return view


class Travel(NamedTuple):
    """A place is a junction on roads. Otherwise it is x and y in decimetres, packed into one number."""

    on_roads: bool = False
    pace: float = 1.0
    """Milliseconds for a decimetre, or for a unit of `times`, at present."""
    fastest: float = 1.0
    """The least pace of any time of day."""
    times: NDArray[np.uint16] = read_only(np.zeros((0, 0), np.uint16))
    link_start: NDArray[np.int32] = read_only(np.zeros(0, np.int32))
    link_end: NDArray[np.int32] = read_only(np.zeros(0, np.int32))
    link_time: NDArray[np.int32] = read_only(np.zeros(0, np.int32))
