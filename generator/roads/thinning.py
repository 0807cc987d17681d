"""Dropping the points that only trace a road's bends."""

import math
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np

from generator.roads.graph import MAX_JUNCTIONS, SPACING_M, Graph, Indices, metres_between, too_large


def thinned(graph: Graph) -> Graph:
    """Real junctions, and points between them as closely as the limit allows. Takes a tidy, connected graph."""
    is_junction = _junctions(graph)
    if is_junction.sum() > MAX_JUNCTIONS:
        raise too_large(f"{is_junction.sum():,} junctions")
    streets = _streets(graph, is_junction)
    metres = metres_between(graph.lat[graph.tail], graph.lon[graph.tail], graph.lat[graph.head], graph.lon[graph.head])
    along = [[0.0, *accumulate(metres[links].tolist())] for links in streets]
    for spacing_m in (*(SPACING_M * 2**doublings for doublings in range(6)), math.inf):
        kept = is_junction.copy()
        for links, distances in zip(streets, along, strict=True):
            # A two-way street is here twice, and both ways must stop at the same points.
            first, last = links[0], links[-1]
            if (graph.tail[first], graph.head[first]) < (graph.head[last], graph.tail[last]) or _one_way(graph, first):
                kept[graph.tail[links[_stops(distances, spacing_m)]]] = True
        if kept.sum() <= MAX_JUNCTIONS:
            break
    notes = graph.notes
    if spacing_m > SPACING_M:
        spacing = f"one every {spacing_m} m" if spacing_m < math.inf else "none between crossings"
        notes += (f"to stay within {MAX_JUNCTIONS:,} junctions, long streets have {spacing}",)
    order = np.concatenate(streets)
    starts = np.flatnonzero(kept[graph.tail[order]])
    joined = replace(
        graph,
        tail=graph.tail[order[starts]],
        head=graph.head[order[np.append(starts[1:], len(order)) - 1]],
        seconds=np.add.reduceat(graph.seconds[order], starts),
        notes=notes,
    )
    return joined.with_points(np.flatnonzero(kept)).tidied()


def _junctions(graph: Graph) -> np.ndarray:
    """Every point but those that traffic just passes through, one way or both."""
    size = len(graph.lat)
    outs, ins = np.bincount(graph.tail, minlength=size), np.bincount(graph.head, minlength=size)
    has_return = np.isin(graph.head * size + graph.tail, graph.tail * size + graph.head)
    returns = np.bincount(graph.tail[has_return], minlength=size)
    passed = ((outs == 1) & (ins == 1) & (returns == 0)) | ((outs == 2) & (ins == 2) & (returns == 2))
    # A lone ring has no junction to start from, and is small enough to keep whole.
    return ~passed if (~passed).sum() > 1 else np.ones(size, bool)


def _streets(graph: Graph, is_junction: np.ndarray) -> list[Indices]:
    """The links of each run from one junction to the next."""
    first_out = np.searchsorted(graph.tail, graph.head)
    onward = np.where(graph.head[first_out] == graph.tail, first_out + 1, first_out)
    following = np.where(is_junction[graph.head], -1, onward).tolist()
    streets = []
    for link in np.flatnonzero(is_junction[graph.tail]).tolist():
        links = [link]
        while (link := following[link]) >= 0:
            links.append(link)
        streets.append(np.array(links))
    return streets


def _one_way(graph: Graph, link: int) -> bool:
    low, high = np.searchsorted(graph.tail, (graph.head[link], graph.head[link] + 1))
    return graph.tail[link] not in graph.head[low:high]


def _stops(distances: list[float], spacing_m: float) -> list[int]:
    """The fewest points of a street that leave no gap over the spacing, where its points allow."""
    stops, last = [], 0.0
    for point, (here, ahead) in enumerate(pairwise(distances)):
        if point and ahead - last > spacing_m + 1:
            stops.append(point)
            last = here
    return stops
