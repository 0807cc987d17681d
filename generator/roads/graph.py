"""Roads as they come from a file: points, and directed links between them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from controller.network import STREET, Floats, Gazetteer
from streams.errors import ForerideError

MAX_JUNCTIONS = 1_000_000
SPACING_M = 150
"""Riders are picked up at junctions, so a long street gets one about this often."""
CLEARANCE_M = 40
"""A vehicle can turn back at any stop, and so dodge a banned turn. It may not do so nearer than this to one."""

LINK = np.dtype(
    [
        ("tail", "i4"),
        ("head", "i4"),
        ("seconds", "f8"),
        ("metres", "f8"),
        ("name", "i4"),  # Among the gazetteer's texts.
        ("first_bend", "i4"),  # The rows of `Graph.bends` that it runs through between its ends.
        ("bends", "i4"),
        ("rank", "u1"),
        ("kerb", "?"),
    ],
    align=True,
)

Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
Links = NDArray[Any]
Progress = Callable[[str, int, int], None]
"""Told of a stage of the work, how much of it is done, and of how much; 0 if that is not known."""


def quietly(stage: str, done: int, total: int) -> None:
    """Progress that is shown to nobody."""


@dataclass(frozen=True, eq=False)
class Graph:
    lat: Floats
    lon: Floats
    links: Links
    bans: tuple[tuple[int, ...], ...] = ()
    """Runs of three points or more that may not be driven in a row."""
    bends: NDArray[np.int32] = field(default_factory=lambda: np.zeros((0, 2), np.int32))
    has_shape_points: bool = False
    """Whether some points only trace a road's bends. Those of a user's own list are all meant."""
    gazetteer: Gazetteer = field(default_factory=Gazetteer)
    notes: tuple[str, ...] = ()

    @property
    def tail(self) -> Indices:
        return self.links["tail"].astype(np.int64)

    @property
    def head(self) -> Indices:
        return self.links["head"].astype(np.int64)

    def with_points(self, points: NDArray[Any]) -> Self:
        """Only these points, in this order, and the links and bans among them."""
        number = np.full(len(self.lat), -1, np.int32)
        number[points] = np.arange(len(points))
        tail, head = number[self.links["tail"]], number[self.links["head"]]
        kept = (tail >= 0) & (head >= 0)
        links = self.links[kept]
        links["tail"], links["head"] = tail[kept], head[kept]
        bans = (tuple(map(number.item, ban)) for ban in self.bans)
        whole = tuple(ban for ban in bans if min(ban) >= 0)
        return replace(self, lat=self.lat[points], lon=self.lon[points], links=links, bans=whole)

    def tidied(self) -> Self:
        """Links in order of their ends, with no loops and only the fastest of any that run side by side."""
        links, ends = self.links, self.tail * len(self.lat) + self.head
        order = np.lexsort((~links["kerb"], links["rank"], links["metres"], links["seconds"], ends))
        first = np.diff(ends[order], prepend=-1) != 0
        return replace(self, links=links[order[first & (links["tail"] != links["head"])[order]]])

    def connected_points(self) -> Indices:
        """The largest set of points in which each can be reached from every other."""
        _, part_of = connected_components(matrix(self.links, len(self.lat)), connection="strong")
        sizes = np.bincount(part_of)[part_of]
        if sizes.max(initial=0) < 2:
            raise ForerideError(
                "no two junctions can be reached from each other; a two-way street needs a link each way"
            )
        return np.flatnonzero(part_of == part_of[np.argmax(sizes)])

    def noting(self, note: str) -> Self:
        return replace(self, notes=(*self.notes, note))


def plain_links(tail: Any, head: Any, seconds: Any, metres: Any) -> Links:
    """Straight, nameless streets."""
    links = np.zeros(len(tail), LINK)
    links["tail"], links["head"], links["seconds"], links["metres"] = tail, head, seconds, metres
    links["rank"], links["kerb"] = STREET, True
    return links


def matrix(links: Links, size: int) -> csr_array:
    return csr_array((np.ones(len(links), bool), (links["tail"], links["head"])), (size, size))


def too_large(found: str, limit: str = f"{MAX_JUNCTIONS:,} junctions") -> ForerideError:
    return ForerideError(
        f"the roads have {found}, and a network holds at most {limit}; cut them to the service area with --area S,W,N,E"
    )
