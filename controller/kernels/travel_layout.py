"""What kernels know of the ground that vehicles drive on.

`Travel` is copied into every kernel call, so it holds a network's arrays by address, in one record.
"""

import ctypes
from typing import Annotated, Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from controller.network import Labels, Network, once_a_network

MEMO_BITS = 18
TRAIL_BITS, TRAIL_WORDS = 16, 16
"""Fewer than 16 bits would not leave a word room for the rest of its pair."""
TABLE, SHORT_LABELS, LONG_LABELS = range(3)

_ARRAYS = ("link_start", "link_end", "link_time", "link_dm", "hubs", "outward", "inward", "time_memo", "trails")
ROADS = np.dtype([(name, "i8") for name in ("kind", "junctions", *_ARRAYS)])
"""A table of all pairs is in `outward`."""


class Travel(NamedTuple):
    """A place is a junction on roads. Otherwise it is x and y in decimetres, packed into one number."""

    on_roads: bool = False
    pace: float = 1.0
    """Milliseconds for a decimetre, or for the network's unit of time."""
    fastest: float = 1.0
    """The least pace of any time of day."""
    roads: NDArray[Any] = np.zeros(1, ROADS)


Ground = Annotated[Travel, numba.typeof(Travel())]


class _Holder(ctypes.c_int64 * len(ROADS.names or ())):  # type: ignore[misc]
    """The memory of a record of addresses. While that is in use, so are the arrays that it points to."""

    arrays: list[NDArray[Any]]


def _blank_words(count: int) -> NDArray[np.int64]:
    """They begin at the start of a cache line."""
    words = np.zeros(count + 8, np.int64)
    return words[-words.ctypes.data % 64 // 8 :]


@once_a_network
def roads_record(network: Network) -> NDArray[Any]:
    if isinstance(network.times, Labels):
        kind = SHORT_LABELS if network.times.rows.itemsize == 2 else LONG_LABELS
        times = [network.times.hubs, *network.times.rows]
    else:
        kind, times = TABLE, [np.zeros(0), np.ascontiguousarray(network.times, np.uint16), np.zeros(0)]
    links = network.link_start, network.link_end, network.link_time, network.drawing.link_dm
    memos = _blank_words(2**MEMO_BITS), _blank_words(TRAIL_WORDS * 2**TRAIL_BITS)
    arrays = [*(np.ascontiguousarray(each, np.int32) for each in links), *map(np.ascontiguousarray, times), *memos]
    holder = _Holder(kind, len(network.lat), *(array.ctypes.data for array in arrays))
    holder.arrays = arrays
    return np.frombuffer(holder, ROADS)
