"""Finding the junctions and links of a network that lie near a point."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.messages.values import Point
from controller.network import EARTH_RADIUS_M, FIXED_POINT, Floats, Network, metres_between, once_a_network, ranges

_SAMPLE_M = 200
"""Each link is indexed by points no further apart than this."""
_METRES_A_STEP = math.radians(EARTH_RADIUS_M) / FIXED_POINT


class PointIndex:
    """Points of the globe in a k-d tree. Distances are chords, in metres."""

    def __init__(self, lat: Floats, lon: Floats) -> None:
        from scipy.spatial import cKDTree

        lat, lon = np.radians(lat), np.radians(lon)
        points = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        self.tree = cKDTree(points * EARTH_RADIUS_M, balanced_tree=False, compact_nodes=False)

    def nearest(self, point: Point) -> list[int]:
        """The nearest point, and any others that rounding or a projection could make the nearest."""
        (first, second), (index, _) = (each.tolist() for each in self.tree.query(_in_space(point), 2))
        reach = first * (1.001 + first / EARTH_RADIUS_M) + 0.5
        return [index] if second > reach else self.within(point, reach)

    def within(self, point: Point, metres: float) -> list[int]:
        found: list[int] = self.tree.query_ball_point(_in_space(point), metres, return_sorted=True)
        return found


def _in_space(point: Point) -> tuple[float, float, float]:
    lat, lon = math.radians(point.lat), math.radians(point.lon)
    out = EARTH_RADIUS_M * math.cos(lat)
    return out * math.cos(lon), out * math.sin(lon), EARTH_RADIUS_M * math.sin(lat)


class JunctionIndex:
    def __init__(self, network: Network) -> None:
        self._stops = np.flatnonzero(network.drawing.stoppable)
        self._near = PointIndex(network.lat[self._stops], network.lon[self._stops])
        self._order = np.lexsort((network.lon, network.lat))
        self._sorted = (network.lat + 1j * network.lon)[self._order]

    def exactly_at(self, point: Point) -> int | None:
        key = complex(point.lat, point.lon)
        at = self._sorted.searchsorted(key)
        return int(self._order[at]) if at < len(self._sorted) and self._sorted.item(at) == key else None

    def nearest_stops(self, point: Point) -> list[int]:
        return [self._stops.item(index) for index in self._near.nearest(point)]


class Feet(NamedTuple):
    """Where a point falls on some links, the nearest first."""

    link: NDArray[np.int64]
    off_m: Floats
    share: Floats
    """How far along the link, from 0 to 1."""

    def only(self, kept: Any) -> "Feet":
        return Feet(self.link[kept], self.off_m[kept], self.share[kept])


class LinkIndex:
    def __init__(self, network: Network) -> None:
        self._starts, self._lines = network.drawing.line_start, network.drawing.lines
        lat, lon = self._lines.T / FIXED_POINT
        along = np.append(0, np.cumsum(metres_between(lat[:-1], lon[:-1], lat[1:], lon[1:])))
        first, length = along[self._starts[:-1]], along[self._starts[1:] - 1] - along[self._starts[:-1]]
        counts = (length // _SAMPLE_M).astype(np.int64) + 1
        self._link = link = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
        at = first[link] + (ranges(np.zeros_like(counts), counts) + 0.5) * (length / counts)[link]
        self._near = PointIndex(np.interp(at, along, lat), np.interp(at, along, lon))

    def within(self, point: Point, metres: float) -> Feet:
        links = np.unique(self._link[self._near.within(point, metres + _SAMPLE_M / 2 + 1)]).astype(np.int64)
        if len(links) == 0:
            return Feet(links, np.zeros(0), np.zeros(0))
        counts = self._starts[links + 1] - self._starts[links] - 1
        corners, firsts = ranges(self._starts[links], counts), np.cumsum(counts) - counts
        here = point.lat * FIXED_POINT, point.lon * FIXED_POINT
        scale = _METRES_A_STEP, _METRES_A_STEP * math.cos(math.radians(point.lat))
        (y, x), (to_y, to_x) = (((self._lines[each] - here) * scale).T for each in (corners, corners + 1))
        north, east = to_y - y, to_x - x
        square = north * north + east * east + 1e-9
        part, length = np.clip(-(y * north + x * east) / square, 0, 1), np.sqrt(square)
        off = np.sqrt((y + part * north) ** 2 + (x + part * east) ** 2)
        best = np.lexsort((off, np.repeat(links, counts)))[firsts]
        before = np.cumsum(length) - length
        share = (before[best] - before[firsts] + (part * length)[best]) / np.add.reduceat(length, firsts)
        order = np.argsort(off[best], kind="stable")
        return Feet(links, off[best], share).only(order[off[best][order] <= metres])


junction_index = once_a_network(JunctionIndex)
link_index = once_a_network(LinkIndex)
