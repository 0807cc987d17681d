"""The roads that a car may use in an OpenStreetMap file."""

from array import array
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import osmium
from numpy.typing import NDArray

from generator.roads.graph import MAX_JUNCTIONS, SPACING_M, Floats, Graph, Indices, metres_between, too_large
from generator.roads.tags import blocks_cars, speeds_kmh
from generator.tables.problems import quoted, shown
from streams.errors import ForerideError

MAX_SEGMENTS = 2_000_000
_MOST_PIECES = 20
_FORMATS = {b"\x1f\x8b": "osm.gz", b"BZh": "osm.bz2", b"<": "osm", b"\xef\xbb\xbf<": "osm"}


class _Segments(NamedTuple):
    """Stretches of road between two neighbouring nodes."""

    ends: Indices
    kmh: Floats
    """Forward and backward; 0 where closed."""
    has_kerb: NDArray[np.bool_]
    """Not so on motorways, in tunnels and on bridges, which need no extra places to stop."""


def read_osm(path: Path) -> Graph:
    """Ways first and then their nodes: memory follows the roads alone, and the file may be in any order."""
    try:
        file = osmium.io.File(str(path.resolve()), _format(path))
        segments = _read_segments(file)
        ids, ends, uses = np.unique(segments.ends, return_inverse=True, return_counts=True)
        if (crossings := int((uses > 2).sum())) > 2 * MAX_JUNCTIONS:
            raise too_large(f"about {crossings:,} junctions")
        lat, lon, blocked = _read_nodes(file, ids)
    except OSError as error:
        raise ForerideError(f"{shown(path)}: cannot be read: {error.strerror or error}") from None
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise ForerideError(f"{shown(path)}: the OpenStreetMap file is damaged ({quoted(str(error))})") from None
    whole = ~np.isnan(lat[ends]).any(axis=1)
    if not whole.any():
        raise ForerideError(f"{shown(path)}: it holds no road that a car may use, or not the nodes of any")
    missing = int(np.isnan(lat).sum())
    notes = (f"{shown(path)}: {missing:,} nodes are not in the extract; roads end before them",) if missing else ()
    segments = _Segments(ends[whole], segments.kmh[whole], segments.has_kerb[whole])
    # Each side of a barrier gets a node of its own, so the road reaches it and goes no further.
    at_barrier = blocked[segments.ends]
    copies = segments.ends[at_barrier]
    segments.ends[at_barrier] = len(lat) + np.arange(len(copies))
    return _graph(np.append(lat, lat[copies]), np.append(lon, lon[copies]), segments, notes)


def _format(path: Path) -> str:
    with path.open("rb") as stream:
        start = stream.read(64)
    if b"OSMHeader" in start:
        return "pbf"
    for magic, name in _FORMATS.items():
        if start.startswith(magic):
            return name
    raise ForerideError(
        f"{shown(path)}: it is not an OpenStreetMap file (.osm.pbf or .osm); for lists, give both NODES and EDGES"
    )


def _read_segments(file: osmium.io.File) -> _Segments:
    ends, kmh, has_kerb = array("q"), array("d"), array("b")
    for way in osmium.FileProcessor(file, osmium.osm.WAY).with_filter(osmium.filter.KeyFilter("highway")):
        assert isinstance(way, osmium.osm.Way)
        tags = dict(way.tags)
        speeds = speeds_kmh(tags)
        if not any(speeds):
            continue
        nodes = [node.ref for node in way.nodes]
        aloof = tags["highway"].startswith("motorway") or {tags.get("tunnel", "no"), tags.get("bridge", "no")} != {"no"}
        for pair in pairwise(nodes):
            ends.extend(pair)
            kmh.extend(speeds)
            has_kerb.append(not aloof)
        if len(has_kerb) > MAX_SEGMENTS:
            raise too_large(f"over {MAX_SEGMENTS:,} stretches between nodes")
    return _Segments(np.array(ends, np.int64).reshape(-1, 2), np.array(kmh).reshape(-1, 2), np.array(has_kerb, bool))


def _read_nodes(file: osmium.io.File, ids: Indices) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    place_of = {node: place for place, node in enumerate(ids.tolist())}
    lat, lon, blocked = np.full(len(ids), np.nan), np.full(len(ids), np.nan), np.zeros(len(ids), bool)
    for node in osmium.FileProcessor(file, osmium.osm.NODE):
        place = place_of.get(node.id)
        if place is not None and isinstance(node, osmium.osm.Node) and node.location.valid():
            lat[place], lon[place] = node.location.lat, node.location.lon
            blocked[place] = "barrier" in node.tags and blocks_cars(dict(node.tags))
    return lat, lon, blocked


def _graph(lat: Floats, lon: Floats, segments: _Segments, notes: tuple[str, ...]) -> Graph:
    """A link each open way, with long straight stretches cut into even pieces."""
    start, end = segments.ends.T
    metres = metres_between(lat[start], lon[start], lat[end], lon[end])
    pieces = np.where(segments.has_kerb, np.clip(np.ceil(metres / SPACING_M), 1, _MOST_PIECES), 1).astype(np.int64)
    of = np.repeat(np.arange(len(pieces)), pieces)
    step = np.arange(len(of)) - (np.cumsum(pieces) - pieces)[of]
    is_cut = step > 0
    tail = np.where(is_cut, len(lat) + np.cumsum(is_cut) - 1, start[of])
    head = np.where(step == pieces[of] - 1, end[of], np.roll(tail, -1))
    cut, share = of[is_cut], (step / pieces[of])[is_cut]
    lat, lon = (np.append(axis, axis[start[cut]] + (axis[end[cut]] - axis[start[cut]]) * share) for axis in (lat, lon))
    kmh = segments.kmh[of].T.ravel()
    is_open = kmh > 0
    return Graph(
        lat,
        lon,
        np.append(tail, head)[is_open],
        np.append(head, tail)[is_open],
        np.tile((metres / pieces)[of], 2)[is_open] * 3.6 / kmh[is_open],
        has_shape_points=True,
        notes=notes,
    )
