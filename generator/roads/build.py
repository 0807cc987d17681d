"""From roads to a network: the connected part, its junctions and the travel time between every two."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from controller.network import Network
from generator.roads.graph import EARTH_RADIUS_M, MAX_JUNCTIONS, Graph, too_large
from generator.roads.thinning import thinned
from streams.errors import ForerideError
from streams.network_file import graph_digest

UNITS_MS = (100, 200, 500, 1000, 2000, 5000)
APART_M = 0.7
"""Half a metre, with room for the rounding of coordinates here and in the controller."""
_LONGEST = np.iinfo(np.uint16).max - 1
_CHUNK = 128

Progress = Callable[[int, int], None]
"""Told how many junctions are done, and of how many."""


class Built(NamedTuple):
    network: Network
    notes: tuple[str, ...]


def build_network(graph: Graph, progress: Progress = lambda done, total: None) -> Built:
    # In order of place, so that the digest does not depend on the order of a file's rows.
    graph = replace(graph, lat=graph.lat.round(7), lon=graph.lon.round(7))
    graph = _connected_part(graph.with_points(np.lexsort((graph.lon, graph.lat))).tidied())
    if graph.has_shape_points:
        graph = thinned(graph)
    if len(graph.lat) > MAX_JUNCTIONS:
        raise too_large(f"{len(graph.lat):,} junctions")
    lat, lon = _set_apart(graph)
    link_start = np.searchsorted(graph.tail, np.arange(len(lat) + 1)).astype(np.int32)
    link_end = graph.head.astype(np.int32)
    for unit_ms in UNITS_MS:
        link_time = np.maximum(np.round(graph.seconds * 1000 / unit_ms), 1).astype(np.int32)
        times = _travel_times(csr_array((link_time.astype(float), link_end, link_start), (len(lat),) * 2), progress)
        if times is not None:
            arrays = lat, lon, link_start, link_end, link_time
            return Built(Network(graph_digest(arrays, unit_ms), *arrays, times, unit_ms), graph.notes)
    hours = _LONGEST * UNITS_MS[-1] // 3_600_000
    raise ForerideError(f"some junctions are over {hours} hours apart; check that the links' times are in seconds")


def _connected_part(graph: Graph) -> Graph:
    """The largest set of points in which each can be reached from every other."""
    size = len(graph.lat)
    links = csr_array((np.ones(len(graph.tail), bool), (graph.tail, graph.head)), (size, size))
    _, part_of = connected_components(links, connection="strong")
    sizes = np.bincount(part_of)
    part = graph.with_points(np.flatnonzero(part_of == part_of[np.argmax(sizes[part_of])]))
    if len(part.lat) < 2:
        raise ForerideError("no two junctions can be reached from each other; a two-way street needs a link each way")
    if left := len(graph.tail) - len(part.tail):
        share = left / len(graph.tail)
        note = f"{left:,} stretches of road ({share:.1%}) were left out, as they cannot be both reached and left"
        return replace(part, notes=(*part.notes, note))
    return part


def _set_apart(graph: Graph) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Move junctions that coincide by a metre or so. Merging them would join a bridge to the road beneath."""
    per_lat = math.radians(EARTH_RADIUS_M)
    per_lon = per_lat * max(math.cos(math.radians(np.abs(graph.lat).max())), 0.01)
    lat, lon = graph.lat.copy(), graph.lon.copy()
    placed: dict[tuple[int, int], list[complex]] = {}
    tries: dict[tuple[int, int], int] = {}

    def cell(point: complex) -> tuple[int, int]:
        return math.floor(point.real), math.floor(point.imag)

    def crowded(point: complex) -> bool:
        x, y = cell(point)
        around = product((x - 1, x, x + 1), (y - 1, y, y + 1))
        return any(abs(point - other) < APART_M for near in around for other in placed.get(near, ()))

    for junction, home in enumerate((graph.lon * per_lon + 1j * graph.lat * per_lat).tolist()):
        point = home
        while crowded(point):
            turn = tries[cell(home)] = tries.get(cell(home), 0) + 1
            point = home + 0.75 * math.sqrt(turn) * complex(math.cos(2.4 * turn), math.sin(2.4 * turn))
        placed.setdefault(cell(point), []).append(point)
        if point != home:
            lat[junction], lon[junction] = round(point.imag / per_lat, 7), round(point.real / per_lon, 7)
    return lat, lon


def _travel_times(links: csr_array, progress: Progress) -> NDArray[np.uint16] | None:
    """`times[to, from]`, or None if some time is too long for sixteen bits."""
    size, backward = links.shape[0], links.T.tocsr()
    # The junction farthest from any other is near one end of the longest way, so a unit too fine fails at once.
    if dijkstra(links, indices=np.argmax(dijkstra(backward, indices=0))).max() > _LONGEST:
        return None
    times = np.empty((size, size), np.uint16)
    for start in range(0, size, _CHUNK):
        stop = min(start + _CHUNK, size)
        rows = dijkstra(backward, indices=np.arange(start, stop))
        if rows.max() > _LONGEST:
            return None
        times[start:stop] = rows
        progress(stop, size)
    return times
