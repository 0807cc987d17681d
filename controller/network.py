"""A road network as the controller needs it: junctions, links and the travel time between every two junctions."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Network:
    """A strongly connected graph whose junctions lie at least half a metre apart.

    The links out of junction `u` are `link_start[u]` up to `link_start[u + 1]`. Times are whole multiples of
    `unit_ms`, and no link takes less than one. `times[to, from]` is the shortest time, destination first, so that
    the ways to one place lie together in memory. Arrays are C-contiguous and may be mapped from a file.
    """

    digest: str
    lat: NDArray[np.float64]
    lon: NDArray[np.float64]
    link_start: NDArray[np.int32]
    link_end: NDArray[np.int32]
    link_time: NDArray[np.int32]
    times: NDArray[np.uint16]
    unit_ms: int


NetworkSource = Callable[[str], Network | None]
"""Finds a network by its hash."""


class MissingNetworkError(LookupError):
    """A journal or snapshot names a network that is not at hand."""

    def __init__(self, digest: str) -> None:
        super().__init__(f"road network {digest} is not loaded here; pass its file with --network")
        self.digest = digest
