"""Turning the points that only trace a road's bends into the shapes of longer links."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from controller.network import Floats, fixed_point, ranges
from generator.roads.graph import CLEARANCE_M, MAX_JUNCTIONS, SPACING_M, Graph, Indices, Mask, too_large


class Thinned(NamedTuple):
    graph: Graph
    stoppable: Mask
    bans: list[tuple[int, ...]]
    """As runs of links, since two may now run between the same junctions."""


class _Streets(NamedTuple):
    """The runs from one crossing to the next."""

    links: Indices
    """Of all streets, end to end."""
    first: Indices
    """Where each street begins among them, and then their number."""


def thinned(graph: Graph, stoppable: Mask) -> Thinned:
    """Real junctions, and stops between them as closely as the limit allows. Takes a tidy, connected graph."""
    ends = graph.tail * len(graph.lat) + graph.head
    returns = ends[np.searchsorted(ends, back := graph.head * len(graph.lat) + graph.tail) % len(ends)] == back
    is_junction = _crossings(graph, returns)
    is_junction[[ban[-2] for ban in graph.bans if ban[-1] != ban[-3]]] = True
    if is_junction.sum() > MAX_JUNCTIONS:
        raise too_large(f"{is_junction.sum():,} junctions")
    streets, room = _streets(graph, is_junction), MAX_JUNCTIONS - 3 * len(graph.bans)
    for spacing_m in (*(SPACING_M * 2**doublings for doublings in range(6)), math.inf):
        kept = is_junction.copy()
        kept[_stops(graph, streets, stoppable, returns, spacing_m)] = True
        if kept.sum() <= room:
            break
    if spacing_m > SPACING_M:
        spacing = f"one every {spacing_m} m" if spacing_m < math.inf else "next to none between crossings"
        graph = graph.noting(f"to stay within {MAX_JUNCTIONS:,} junctions, long streets have {spacing}")
    joined, link_of = _joined(graph, streets.links, kept)
    bans = []
    for ban in graph.bans:
        steps = np.array([a * len(graph.lat) + b for a, b in pairwise(ban)])
        drawn = np.searchsorted(ends, steps) % len(ends)
        if kept[ban[-2]] and (ends[drawn] == steps).all():
            bans.append((link_of.item(drawn[0]), *link_of[drawn[1:][kept[list(ban[1:-1])]]].tolist()))
    return Thinned(joined.with_points(np.flatnonzero(kept)), stoppable[kept], bans)


def _crossings(graph: Graph, returns: Mask) -> Mask:
    """Every point but those that traffic just passes through, one way or both."""
    size, tail = len(graph.lat), graph.tail
    outs, ins, both = (np.bincount(each, minlength=size) for each in (tail, graph.head, tail[returns]))
    passed = ((outs == 1) & (ins == 1) & (both == 0)) | ((outs == 2) & (ins == 2) & (both == 2))
    # A lone ring has no junction to start from, and is small enough to keep whole.
    return ~passed if (~passed).sum() > 1 else np.ones(size, bool)


def _streets(graph: Graph, is_junction: Mask) -> _Streets:
    """All streets are followed at once, a link at a time."""
    tail, head = graph.tail, graph.head
    first_out = np.searchsorted(tail, head)
    onward = np.where(head[first_out] == tail, first_out + 1, first_out)
    street_of, step_of = np.empty(len(tail), np.int64), np.empty(len(tail), np.int64)
    links = np.flatnonzero(is_junction[tail])
    streets, step = np.arange(len(links)), 0
    while len(links):
        street_of[links], step_of[links] = streets, step
        going = ~is_junction[head[links]]
        links, streets, step = onward[links[going]], streets[going], step + 1
    first, order = np.append(0, np.cumsum(np.bincount(street_of))), np.empty(len(tail), np.int64)
    order[first[street_of] + step_of] = np.arange(len(tail))
    return _Streets(order, first)


def _stops(graph: Graph, streets: _Streets, stoppable: Mask, returns: Mask, spacing_m: float) -> list[int]:
    tail, head = graph.tail[streets.links], graph.head[streets.links]
    along = np.append(0, np.cumsum(graph.links["metres"][streets.links]))
    first, last = streets.first[:-1], streets.first[1:] - 1
    usable = stoppable.copy()
    usable[[point for ban in graph.bans for point in ban[1:-1]]] = False
    # A two-way street is here twice, and both ways must stop at the same points.
    ahead = (tail[first] < head[last]) | ((tail[first] == head[last]) & (head[first] < tail[last]))
    bare = ~usable[tail[first]] & ~usable[head[last]]
    long = along[last + 1] - along[first] > spacing_m + 1
    stops = []
    for street in np.flatnonzero((ahead | ~returns[streets.links[first]]) & (long | bare) & (last > first)).tolist():
        low, high = streets.first[street : street + 2]
        points, distances = tail[low:high], along[low : high + 1] - along[low]
        candidates = usable[points]
        chosen = _spread(distances[:-1][candidates], distances[-1], spacing_m, bare[street])
        stops += points[candidates][chosen].tolist()
    return stops


def _spread(distances: Floats, length: float, spacing_m: float, needs_one: bool) -> list[int]:
    """The fewest points of a street that leave no gap over the spacing, where its points allow."""
    chosen, last = [], 0.0
    clear = [(index, at) for index, at in enumerate(distances.tolist()) if CLEARANCE_M <= at <= length - CLEARANCE_M]
    for (index, here), (_, ahead) in pairwise([*clear, (-1, length)]):
        if ahead - last > spacing_m + 1:
            chosen.append(index)
            last = here
    if needs_one and not chosen and len(distances):
        return [int(np.argmin(np.abs(distances - length / 2)))]
    return chosen


def _joined(graph: Graph, order: Indices, kept: Mask) -> tuple[Graph, Indices]:
    """A link from each kept point to the next, and which of those each drawn link is part of."""
    drawn = graph.links[order]
    begins = kept[drawn["tail"]]
    starts = np.flatnonzero(begins)
    counts = np.diff(starts, append=len(order))
    along = np.cumsum(drawn["metres"])
    metres = np.add.reduceat(drawn["metres"], starts)
    middles = np.searchsorted(along, along[starts + counts - 1] - metres / 2).clip(starts, starts + counts - 1)
    links = drawn[middles]
    links["tail"], links["head"] = drawn["tail"][starts], drawn["head"][starts + counts - 1]
    links["seconds"], links["metres"] = np.add.reduceat(drawn["seconds"], starts), metres
    links["first_bend"], links["bends"] = starts - np.arange(len(starts)), counts - 1
    bends = drawn["tail"][ranges(starts + 1, counts - 1)]
    link_of = np.empty(len(order), np.int64)
    link_of[order] = np.cumsum(begins) - 1
    return replace(graph, links=links, bans=(), bends=fixed_point(graph.lat[bends], graph.lon[bends])), link_of
