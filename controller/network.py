"""A road network as the controller needs it: junctions, links and the means to time any way between them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, wraps
from threading import Lock
from typing import Any, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

EARTH_RADIUS_M = 6_371_009
FIXED_POINT = 1e7
"""Stored coordinates are whole numbers: degrees times this."""
MOTORWAY, MAIN_ROAD, STREET, SERVICE_ROAD = range(4)
ADDRESS, STREET_NAME, NAMED_PLACE = range(3)
NO_TEXT = 0
LANES = 16
"""Labels are read this many entries at a time, so their rows end in as many spare ones."""

HUBS = np.dtype([("first", "<i8"), ("node", "<i8"), ("shared", "<u2", 24)])
"""Where a junction's label begins, its number in the elimination tree, and its row of the table of common ancestors."""
PLACE = np.dtype([(name, "<i4") for name in ("lat", "lon", "kind", "name", "number", "street", "town")])
"""The last four are indices of texts."""

Floats = NDArray[np.float64]
Derived = TypeVar("Derived")


class Labels(NamedTuple):
    hubs: NDArray[Any]
    rows: NDArray[Any]
    """Two rows of 16 or 32 bits: each junction's times to its ancestors, and its times from them."""


class Drawing(NamedTuple):
    """What roads are like, besides their times."""

    stoppable: NDArray[np.bool_]
    """For each junction, whether a vehicle may stop there."""
    link_dm: NDArray[np.int32]
    link_rank: NDArray[np.uint8]
    link_name: NDArray[np.int32]
    line_start: NDArray[np.int32]
    lines: NDArray[np.int32]
    """Rows of lat and lon. Link `k` runs through `line_start[k]` up to `line_start[k + 1]`, both its ends included."""


class Gazetteer(NamedTuple):
    places: NDArray[Any] = np.zeros(0, PLACE)
    texts: NDArray[np.uint8] = np.zeros(0, np.uint8)
    """UTF-8, one text a line. The first is empty."""


@dataclass(frozen=True, eq=False)
class Network:
    """A strongly connected graph in which no two junctions have the same coordinates.

    The links out of junction `u` are `link_start[u]` up to `link_start[u + 1]`. Times are whole multiples of
    `unit_ms`, and no link takes less than one. Banned turns are in the graph itself: a junction that has some is there
    once for each way of coming to it that leaves other choices. Arrays are C-contiguous and may be mapped from a file.
    """

    digest: str
    lat: Floats
    lon: Floats
    link_start: NDArray[np.int32]
    link_end: NDArray[np.int32]
    link_time: NDArray[np.int32]
    times: Labels | NDArray[np.uint16]
    """In format 1, a table of all pairs: `times[to, from]`."""
    unit_ms: int
    drawn: Drawing | None = None
    gazetteer: Gazetteer = field(default_factory=Gazetteer)

    @cached_property
    def link_tail(self) -> NDArray[np.int32]:
        return np.repeat(np.arange(len(self.lat), dtype=np.int32), np.diff(self.link_start))

    @cached_property
    def drawing(self) -> Drawing:
        """Format 1 has none, so its links are straight and nameless, and every junction is a stop."""
        if self.drawn is not None:
            return self.drawn
        tail, head, count = self.link_tail, self.link_end, len(self.link_end)
        metres = metres_between(self.lat[tail], self.lon[tail], self.lat[head], self.lon[head])
        return Drawing(
            np.ones(len(self.lat), bool),
            np.round(metres * 10).astype(np.int32),
            np.full(count, STREET, np.uint8),
            np.full(count, NO_TEXT, np.int32),
            np.arange(0, 2 * count + 1, 2, dtype=np.int32),
            fixed_point(self.lat, self.lon)[np.column_stack([tail, head]).ravel()],
        )

    @cached_property
    def texts(self) -> list[str]:
        return self.gazetteer.texts.tobytes().decode().split("\n")


NetworkSource = Callable[[str], Network | None]
"""Finds a network by its hash."""


class MissingNetworkError(LookupError):
    """A journal or snapshot names a network that is not at hand."""

    def __init__(self, digest: str) -> None:
        super().__init__(f"road network {digest} is not loaded here; pass its file with --network")
        self.digest = digest


def once_a_network(derive: Callable[[Network], Derived]) -> Callable[[Network], Derived]:
    """Share what is derived from a network among services and threads. It must not refer to the network itself."""
    derived: WeakKeyDictionary[Network, Derived] = WeakKeyDictionary()
    lock = Lock()

    @wraps(derive)
    def shared(network: Network) -> Derived:
        if network not in derived:
            with lock:
                if network not in derived:
                    derived[network] = derive(network)
        return derived[network]

    return shared


def fixed_point(lat: Floats, lon: Floats) -> NDArray[np.int32]:
    return np.round(np.column_stack([lat, lon]) * FIXED_POINT).astype(np.int32)


def metres_between(lat: Any, lon: Any, to_lat: Any, to_lon: Any) -> Floats:
    north, east = np.radians(to_lat - lat), np.radians(to_lon - lon)
    chord = np.sin(north / 2) ** 2 + np.cos(np.radians(lat)) * np.cos(np.radians(to_lat)) * np.sin(east / 2) ** 2
    metres: Floats = 2 * EARTH_RADIUS_M * np.arcsin(np.sqrt(np.minimum(chord, 1)))
    return metres


def ranges(starts: NDArray[Any], counts: NDArray[Any]) -> NDArray[np.int64]:
    """So many numbers from each start, end to end."""
    return np.arange(counts.sum()) + np.repeat(starts - (np.cumsum(counts) - counts), counts)
