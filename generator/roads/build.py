"""From roads to a network: the connected part, its junctions and stops, its turns, and the labels that time it."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from controller.messages.settings import Area
from controller.network import Drawing, Network, fixed_point, ranges
from generator.roads.graph import MAX_JUNCTIONS, Graph, Mask, Progress, quietly, too_large
from generator.roads.kerbs import stoppable_points
from generator.roads.labelling import dissect, label
from generator.roads.spacing import marked, set_apart
from generator.roads.thinning import thinned
from generator.roads.turns import without_banned_turns
from generator.tables.area import inside
from streams.errors import ForerideError
from streams.network_file import network_digest

UNITS_MS = (100, 200, 500, 1000, 2000, 5000)
ROOMY_LABEL_BYTES = 900_000_000
"""Rather than take more than this, labels count in a coarser unit, which halves them."""
MAX_LABEL_BYTES = 4_000_000_000
_LONGEST = np.iinfo(np.uint16).max - 1


class Built(NamedTuple):
    network: Network
    notes: tuple[str, ...]
    span_s: float
    """The longest of the fastest ways that were tried."""


def cut_to(graph: Graph, area: Area) -> Graph:
    graph = graph.with_points(np.flatnonzero(inside(area, graph.lat, graph.lon)))
    if len(graph.links) == 0:
        raise ForerideError("no road lies within --area; it should be S,W,N,E, with latitudes first")
    return graph


def build_network(graph: Graph, progress: Progress = quietly) -> Built:
    progress("Joining streets", 0, 0)
    graph, stoppable = _junctions(_connected_part(graph))
    size, tail, head = len(graph.lat), graph.tail, graph.head
    progress("Ordering junctions", 0, 0)
    tree = dissect(tail, head, size)
    if 2 * tree.entries > MAX_LABEL_BYTES:
        raise too_large(f"so many ways across that timing them takes {2e-9 * tree.entries:,.1f} GB", "4 GB of times")
    unit_ms, kind, span_s = _scale(graph, wide=4 * tree.entries <= ROOMY_LABEL_BYTES)
    if unit_ms > UNITS_MS[0]:
        graph = graph.noting(f"to keep the file small, each link's time is rounded to {unit_ms / 1000:g} s")
    link_time = _link_times(graph, unit_ms)
    labels = label(tree, tail, head, link_time, kind, progress)
    link_start = np.searchsorted(tail, np.arange(size + 1)).astype(np.int32)
    arrays, drawing = (graph.lat, graph.lon, link_start, head.astype(np.int32), link_time), _drawing(graph, stoppable)
    network = Network(network_digest(arrays, unit_ms, drawing), *arrays, labels, unit_ms, drawing, graph.gazetteer)
    return Built(network, graph.notes, span_s)


def _connected_part(graph: Graph) -> Graph:
    # In order of place, so that the digest does not depend on the order of a file's rows.
    graph = replace(graph, lat=graph.lat.round(7), lon=graph.lon.round(7))
    graph = graph.with_points(np.lexsort((graph.lon, graph.lat))).tidied()
    part = graph.with_points(graph.connected_points())
    if left := len(graph.links) - len(part.links):
        share = left / len(graph.links)
        note = f"{left:,} stretches of road ({share:.1%}) were left out, as they cannot be both reached and left"
        return part.noting(note)
    return part


def _junctions(graph: Graph) -> tuple[Graph, Mask]:
    """The graph that is driven, and which of its junctions are stops."""
    stoppable, bans = stoppable_points(graph), list[tuple[int, ...]]()
    if graph.has_shape_points:
        graph, stoppable, bans = thinned(graph, stoppable)
    _check_size(graph)
    graph, original = without_banned_turns(set_apart(graph), bans)
    kept = graph.connected_points()
    kept = kept[np.argsort(original[kept], kind="stable")]
    graph, original = graph.with_points(kept).tidied(), original[kept]
    _check_size(graph)
    # A stop at one copy of a junction could be reached from only some of the roads that meet there.
    stoppable = stoppable[original] & (np.bincount(original)[original] == 1)
    if not stoppable.any():
        raise ForerideError("a vehicle can stop nowhere on these roads: they are all motorways, tunnels or bridges")
    return marked(graph, original, stoppable), stoppable


def _check_size(graph: Graph) -> None:
    if len(graph.lat) > MAX_JUNCTIONS:
        raise too_large(f"{len(graph.lat):,} junctions")


def _link_times(graph: Graph, unit_ms: int) -> NDArray[np.int32]:
    times: NDArray[np.int32] = np.maximum(np.round(graph.links["seconds"] * 1000 / unit_ms), 1).astype(np.int32)
    return times


def _scale(graph: Graph, wide: bool) -> tuple[int, Any, float]:
    """The finest unit and the narrowest integer in which every fastest time fits, and a long one in seconds."""
    for unit_ms in UNITS_MS:
        links = csr_array((_link_times(graph, unit_ms).astype(float), (graph.tail, graph.head)))
        outward, inward = (dijkstra(each, indices=0) for each in (links, links.T))
        one_end = dijkstra(links, indices=np.argmax(inward + outward))
        other_end = dijkstra(links, indices=np.argmax(one_end))
        # No way takes longer than going to the middle and out again.
        middle = np.argmin(np.maximum(one_end, other_end))
        bound = dijkstra(links, indices=middle).max() + dijkstra(links.T, indices=middle).max()
        if bound * unit_ms > _LONGEST * UNITS_MS[-1]:
            break
        if bound <= _LONGEST or wide:
            span_s = max(one_end.max(), other_end.max()) * unit_ms / 1000
            return unit_ms, np.uint16 if bound <= _LONGEST else np.uint32, span_s
    hours = _LONGEST * UNITS_MS[-1] // 3_600_000
    raise ForerideError(f"some junctions are over {hours} hours apart; check that the links' times are in seconds")


def _drawing(graph: Graph, stoppable: Mask) -> Drawing:
    links, junctions = graph.links, fixed_point(graph.lat, graph.lon)
    line_start = np.append(0, np.cumsum(links["bends"] + 2)).astype(np.int32)
    lines = np.empty((line_start[-1], 2), np.int32)
    lines[line_start[:-1]], lines[line_start[1:] - 1] = junctions[links["tail"]], junctions[links["head"]]
    lines[ranges(line_start[:-1] + 1, links["bends"])] = graph.bends[ranges(links["first_bend"], links["bends"])]
    link_dm = np.round(links["metres"] * 10).astype(np.int32)
    return Drawing(stoppable, link_dm, links["rank"].copy(), links["name"].copy(), line_start, lines)
