"""The roads within a box, as few lines as will draw them."""

from typing import NamedTuple

import numpy as np
import shapely
from msgspec import Struct
from numpy.typing import NDArray

from controller.network import FIXED_POINT, MAIN_ROAD, STREET, Network, once_a_network, ranges

_LINKS_A_ROAD = 5
_PIXELS = 4000
"""Bends that would not show in a view this wide are dropped."""
_MAIN_SPEED_OVER_MEDIAN = 1.05


class Road(Struct, frozen=True):
    name: str
    rank: int
    """0 for a motorway, 1 for a main road, 2 for a street and 3 for a service road."""
    line: list[list[float]]
    """Pairs of lat and lon."""


class RoadsInView(Struct, frozen=True):
    roads: list[Road]
    complete: bool
    """False if lesser roads were left out, which a smaller box would bring."""


class _Stretches(NamedTuple):
    """Each stretch of road once, whichever ways it runs. The higher ranks come first, and in each the faster."""

    link: NDArray[np.int64]
    rank: NDArray[np.uint8]
    low: NDArray[np.int32]
    high: NDArray[np.int32]
    """The corners of its box, as a row of lat and one of lon."""


@once_a_network
def _stretches(network: Network) -> _Stretches:
    drawing = network.drawing
    starts, corners = drawing.line_start, drawing.lines.view(np.int64).ravel()
    ends = np.sort([corners[starts[:-1]], corners[starts[1:] - 1]], axis=0)
    keys = np.vstack([np.add.reduceat(corners, starts[:-1]), ends])
    order = np.lexsort(keys)
    links = order[np.append(True, np.diff(keys[:, order]).any(axis=0))]
    speeds, ranks = drawing.link_dm[links] / network.link_time[links], drawing.link_rank[links]
    if len(network.texts) == 1 and (ranks == STREET).all():  # Lists give no classes.
        ranks[speeds > _MAIN_SPEED_OVER_MEDIAN * np.median(speeds)] = MAIN_ROAD
    order = np.lexsort((-speeds.round(), ranks))
    low, high = (each.reduceat(drawing.lines, starts[:-1])[links[order]].T.copy() for each in (np.minimum, np.maximum))
    return _Stretches(links[order], ranks[order], low, high)


def roads_in_view(
    network: Network, south: float, west: float, north: float, east: float, most: int = 6000
) -> RoadsInView:
    all_links, all_ranks, low, high = _stretches(network)
    inside = (low[0] <= north * FIXED_POINT) & (high[0] >= south * FIXED_POINT)
    seen = np.flatnonzero(inside & (low[1] <= east * FIXED_POINT) & (high[1] >= west * FIXED_POINT))
    drawn = seen[: _fitting(all_ranks[seen], _LINKS_A_ROAD * most)]
    if len(drawn) == 0:
        return RoadsInView([], len(seen) == 0)
    drawing = network.drawing
    streets = all_ranks[drawn].astype(np.int64) << 32 | drawing.link_name[all_links[drawn]]
    links = all_links[drawn[np.argsort(streets, kind="stable")]]
    streets, sizes = np.unique(streets, return_counts=True)
    counts = drawing.line_start[links + 1] - drawing.line_start[links]
    corners = drawing.lines[ranges(drawing.line_start[links], counts)] / FIXED_POINT
    pieces = shapely.linestrings(corners, indices=np.arange(len(links)).repeat(counts))
    merged = shapely.line_merge(shapely.multilinestrings(pieces, indices=np.arange(len(streets)).repeat(sizes)))
    lines, street = shapely.get_parts(merged, return_index=True)
    ranks, names = np.divmod(streets[street], 2**32)
    order = np.lexsort((-shapely.length(lines), ranks))
    kept = order[: _fitting(ranks[order], most)]
    extent = min(north - south, (int(high[0, drawn].max()) - int(low[0, drawn].min())) / FIXED_POINT)
    simple = shapely.simplify(lines[kept], extent / _PIXELS, preserve_topology=False)
    points, ends = (
        shapely.get_coordinates(simple).round(6).tolist(),
        shapely.get_num_coordinates(simple).cumsum().tolist(),
    )
    roads = [
        Road(network.texts[name], rank, points[start:end])
        for name, rank, start, end in zip(names[kept].tolist(), ranks[kept].tolist(), [0, *ends], ends, strict=False)
        if end > start
    ]
    return RoadsInView(roads, len(drawn) == len(seen) and len(kept) == len(lines))


def _fitting(ranks: NDArray[np.integer], most: int) -> int:
    """How many to keep of roads in order of rank. Part of a rank looks like holes, so is kept only of main roads."""
    if len(ranks) <= most:
        return len(ranks)
    return most if ranks[most] <= MAIN_ROAD else int(np.searchsorted(ranks, ranks[most])) or most
