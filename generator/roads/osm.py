"""The roads that a car may use in an OpenStreetMap file, as a graph."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from controller.messages.settings import Area
from controller.network import FIXED_POINT, Floats, metres_between, ranges
from generator.roads.extract import NO_LOCATION, Extract
from generator.roads.graph import SPACING_M, Graph, Indices, Links, Progress, plain_links, quietly
from generator.roads.restrictions import Junctions
from generator.tables.problems import shown
from streams.errors import ForerideError

_MOST_PIECES = 100
_ROAD = np.dtype(
    [
        ("id", "i8"),
        ("nodes", "i8"),
        ("forward", "f8"),
        ("backward", "f8"),
        ("name", "i4"),
        ("rank", "u1"),
        ("kerb", "?"),
    ]
)


def read_osm(path: Path, area: Area | None = None, progress: Progress = quietly) -> Graph:
    extract = Extract(path, area, progress)
    progress("Finding turns", 0, 0)
    roads, nodes = np.array(extract.roads, _ROAD), np.frombuffer(extract.nodes, np.int64).reshape(-1, 3)
    ids, first, points = np.unique(nodes[:, 0], return_index=True, return_inverse=True)
    known = nodes[first, 1] != NO_LOCATION
    lat, lon = np.where(known, nodes[first, 1:].T / FIXED_POINT, 0)
    starts = ranges(np.cumsum(roads["nodes"]) - roads["nodes"], roads["nodes"] - 1)
    ends, road = np.column_stack([points[starts], points[starts + 1]]), np.repeat(roads, roads["nodes"] - 1)
    whole = known[ends].all(axis=1) & (ends[:, 0] != ends[:, 1])
    if not whole.any():
        where = "" if area is None else " within --area"
        raise ForerideError(f"{shown(path)}: it holds no road that a car may use{where}, or not the nodes of any")
    ends, road = ends[whole], road[whole]
    # Each side of a barrier gets a node of its own, so the road reaches it and goes no further.
    at_barrier = np.isin(ids, extract.barriers)[ends]
    copies = ends[at_barrier]
    ends[at_barrier] = len(lat) + np.arange(len(copies))
    lat, lon, ends, road = _cut(np.append(lat, lat[copies]), np.append(lon, lon[copies]), ends, road)
    kmh = np.column_stack([road["forward"], road["backward"]])
    junctions = Junctions(ends, road["id"], kmh, ids, lat, lon)
    bans = [junctions.bans(restriction) for restriction in extract.restrictions]
    runs = tuple(sorted({run for each in bans for run in each}))
    graph = Graph(lat, lon, _links(lat, lon, ends, road, kmh), runs, has_shape_points=True)
    if missing := int((~known).sum()):
        graph = graph.noting(f"{shown(path)}: {missing:,} nodes are not in the extract; roads end before them")
    if area is None and (unused := bans.count([])):
        graph = graph.noting(f"{unused:,} of {len(bans):,} turn restrictions ban nothing on the roads that cars use")
    progress("Listing places", 0, 0)
    return replace(graph, gazetteer=extract.places.gazetteer(graph, area))


def _cut(lat: Floats, lon: Floats, ends: Indices, road: NDArray[Any]) -> tuple[Floats, Floats, Indices, NDArray[Any]]:
    """Long straight stretches with a kerb are cut into even pieces, so that they can have stops."""
    start, end = ends.T
    metres = metres_between(lat[start], lon[start], lat[end], lon[end])
    pieces = np.where(road["kerb"], np.clip(np.ceil(metres / SPACING_M), 1, _MOST_PIECES), 1).astype(np.int64)
    of, step = np.repeat(np.arange(len(pieces)), pieces), ranges(np.zeros_like(pieces), pieces)
    is_cut = step > 0
    tail = np.where(is_cut, len(lat) + np.cumsum(is_cut) - 1, start[of])
    head = np.where(step == pieces[of] - 1, end[of], np.roll(tail, -1))
    cut, share = of[is_cut], (step / pieces[of])[is_cut]
    lat, lon = (np.append(axis, axis[start[cut]] + (axis[end[cut]] - axis[start[cut]]) * share) for axis in (lat, lon))
    return lat, lon, np.column_stack([tail, head]), road[of]


def _links(lat: Floats, lon: Floats, ends: Indices, road: NDArray[Any], kmh: Floats) -> Links:
    """A link each open way."""
    start, end = ends.T
    segment, backward = np.nonzero(kmh > 0)
    metres = metres_between(lat[start], lon[start], lat[end], lon[end])[segment]
    seconds = metres * 3.6 / kmh[segment, backward]
    links = plain_links(ends[segment, backward], ends[segment, 1 - backward], seconds, metres)
    for name in ("name", "rank", "kerb"):
        links[name] = road[name][segment]
    return links
