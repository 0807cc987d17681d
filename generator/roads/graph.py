"""Roads as they come from a file: points, and directed links between them."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from streams.errors import ForerideError

MAX_JUNCTIONS = 25_000
SPACING_M = 150
"""Riders are picked up at junctions, so a long street gets one at least this often."""
EARTH_RADIUS_M = 6_371_009

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Graph:
    lat: Floats
    lon: Floats
    tail: Indices
    head: Indices
    seconds: Floats
    has_shape_points: bool = False
    """Whether some points only trace a road's bends. Those of a user's own list are all meant."""
    notes: tuple[str, ...] = ()

    def with_points(self, points: NDArray[Any]) -> Self:
        """Only these points, in this order, and the links between them."""
        number = np.full(len(self.lat), -1)
        number[points] = np.arange(len(points))
        tail, head = number[self.tail], number[self.head]
        kept = (tail >= 0) & (head >= 0)
        return replace(
            self,
            lat=self.lat[points],
            lon=self.lon[points],
            tail=tail[kept],
            head=head[kept],
            seconds=self.seconds[kept],
        )

    def tidied(self) -> Self:
        """Links in order of their ends, with no loops and only the fastest of any that run side by side."""
        order = np.lexsort((self.seconds, self.head, self.tail))
        order = order[self.tail[order] != self.head[order]]
        _, first = np.unique(self.tail[order] * len(self.lat) + self.head[order], return_index=True)
        kept = order[first]
        return replace(self, tail=self.tail[kept], head=self.head[kept], seconds=self.seconds[kept])


def metres_between(lat: Floats, lon: Floats, to_lat: Floats, to_lon: Floats) -> Floats:
    north, east = np.radians(to_lat - lat), np.radians(to_lon - lon)
    chord = np.sin(north / 2) ** 2 + np.cos(np.radians(lat)) * np.cos(np.radians(to_lat)) * np.sin(east / 2) ** 2
    metres: Floats = 2 * EARTH_RADIUS_M * np.arcsin(np.sqrt(np.minimum(chord, 1)))
    return metres


def too_large(found: str) -> ForerideError:
    return ForerideError(
        f"the roads have {found}, and a network holds at most {MAX_JUNCTIONS:,} junctions; cut them to the service "
        "area, for instance with `osmium extract --bbox W,S,E,N FILE -o SMALLER.osm.pbf`"
    )
