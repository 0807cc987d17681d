"""A road network on disk: a header and arrays, which are mapped rather than read, so that processes share them.

Format 2 has labels, the shapes of roads, and places. Format 1 has a table of all pairs, and is still read.
"""

import hashlib
import math
import mmap
import os
import struct
import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from controller.network import HUBS, PLACE, Drawing, Gazetteer, Labels, Network, NetworkSource
from streams.errors import ForerideError
from streams.saving import replacing

VERSION = 2
_MAGIC = b"FORERIDE-NETWORK"
_START = struct.Struct("<16sI")
"""Magic and version."""
_HEADER_1 = struct.Struct("<20xIIII32s60x")
"""Junctions, links, unit in milliseconds, CRC-32 of the table, SHA-256 of the graph."""
_HEADER_2 = struct.Struct("<20xI32s8Q8x")
"""CRC-32 of all that follows it, SHA-256 of the roads, unit in milliseconds, and the arguments of `_arrays_2`."""
_CHECKED_FROM = _START.size + 4
_ALIGNMENT = 64
_REBUILD = "copy it again, or rebuild it with `foreride network build`"

Shaped = tuple[Any, tuple[int, ...]]


def _graph_arrays(junctions: int, links: int) -> list[Shaped]:
    """`lat`, `lon`, `link_start`, `link_end` and `link_time`."""
    return [*[("<f8", (junctions,))] * 2, ("<i4", (junctions + 1,)), *[("<i4", (links,))] * 2]


def _arrays_2(junctions: int, links: int, corners: int, places: int, text: int, row: int, width: int) -> list[Shaped]:
    """The graph, and then the fields of Drawing, Gazetteer and Labels."""
    drawing: list[Shaped] = [("?", (junctions,)), *((kind, (links,)) for kind in ("<i4", "u1", "<i4"))]
    drawing += [("<i4", (links + 1,)), ("<i4", (corners, 2))]
    labels = [(HUBS, (junctions,)), ("<u2" if width == 2 else "<u4", (2, row))]
    return [*_graph_arrays(junctions, links), *drawing, (PLACE, (places,)), ("u1", (text,)), *labels]


def network_digest(graph: Sequence[NDArray[Any]], unit_ms: int, drawing: Drawing | None = None) -> str:
    """A network's name covers all that can change a decision. Labels follow from the graph, and names change none."""
    digest = hashlib.sha256(struct.pack("<III", len(graph[0]), len(graph[-1]), unit_ms))
    deciding = () if drawing is None else (each for each in drawing if each is not drawing.link_name)
    for array in (*graph, *deciding):
        digest.update(np.ascontiguousarray(array, array.dtype.newbyteorder("<")).data)
    return digest.hexdigest()


def save_network(network: Network, path: Path) -> None:
    labels, drawing, gazetteer = network.times, network.drawing, network.gazetteer
    if not isinstance(labels, Labels):
        raise ForerideError("a network of format 1 cannot be written again; copy its file")
    sizes = (len(network.lat), len(network.link_end), len(drawing.lines), *map(len, gazetteer))
    sizes += (labels.rows.shape[1], labels.rows.itemsize)
    graph = network.lat, network.lon, network.link_start, network.link_end, network.link_time
    header = _HEADER_2.pack(0, bytes.fromhex(network.digest), network.unit_ms, *sizes)
    parts: list[Any] = [header[_CHECKED_FROM:]]
    for array, (kind, _) in zip((*graph, *drawing, *gazetteer, *labels), _arrays_2(*sizes), strict=True):
        raw = np.ascontiguousarray(array, kind).reshape(-1).view(np.uint8)
        parts += [raw, bytes(-len(raw) % _ALIGNMENT)]
    checksum = 0
    for part in parts:
        checksum = zlib.crc32(part, checksum)
    with replacing(path) as stream:
        stream.writelines([_START.pack(_MAGIC, VERSION), struct.pack("<I", checksum), *parts])


def load_network(path: str | os.PathLike[str]) -> Network:
    """Open a file that `foreride network build` wrote."""
    try:
        with Path(path).open("rb") as stream:
            return _load(stream)
    except OSError as error:
        raise ForerideError(f"the road network {path} cannot be read: {error.strerror or error}") from None
    except ValueError as error:
        raise ForerideError(f"{path} {error}") from None


def network_source(paths: Iterable[Path]) -> NetworkSource:
    return {network.digest: network for network in map(load_network, paths)}.get


def _load(stream: BinaryIO) -> Network:
    header = stream.read(_HEADER_2.size)
    if not header.startswith(_MAGIC):
        raise ValueError("is not a road network file; make one with `foreride network build FILE.osm.pbf --out NET`")
    if len(header) < _HEADER_2.size:
        raise ValueError(f"is cut short; {_REBUILD}")
    _, version = _START.unpack_from(header)
    if version > VERSION:
        raise ValueError(f"is a network of format {version}, and this release reads {VERSION}; upgrade Foreride")
    _check(version > 0)
    return _load_1(stream, header) if version == 1 else _load_2(stream, header)


def _load_1(stream: BinaryIO, header: bytes) -> Network:
    junctions, links, unit_ms, checksum, digest = _HEADER_1.unpack(header)
    *graph, times = _mapped(stream, [*_graph_arrays(junctions, links), ("<u2", (junctions, junctions))], 1)
    _check(network_digest(graph, unit_ms) == digest.hex())
    _check(_checksum(stream, _HEADER_1.size + sum(array.nbytes for array in graph)) == checksum)
    lat, lon, link_start, link_end, link_time = graph
    return Network(digest.hex(), lat, lon, link_start, link_end, link_time, times, unit_ms)


def _load_2(stream: BinaryIO, header: bytes) -> Network:
    checksum, digest, unit_ms, *sizes = _HEADER_2.unpack(header)
    lat, lon, link_start, link_end, link_time, *drawing, places, texts, hubs, rows = _mapped(
        stream, _arrays_2(*sizes), _ALIGNMENT
    )
    _check(_checksum(stream, _CHECKED_FROM) == checksum)
    graph = lat, lon, link_start, link_end, link_time
    return Network(digest.hex(), *graph, Labels(hubs, rows), unit_ms, Drawing(*drawing), Gazetteer(places, texts))


def _check(holds: bool) -> None:
    if not holds:
        raise ValueError(f"is damaged: its contents do not match their checksum; {_REBUILD}")


def _mapped(stream: BinaryIO, arrays: list[Shaped], alignment: int) -> list[NDArray[Any]]:
    starts = [_HEADER_2.size]
    for kind, shape in arrays:
        size = math.prod(shape) * np.dtype(kind).itemsize
        starts.append(starts[-1] + size + -size % alignment)
    if (size := os.fstat(stream.fileno()).st_size) != starts[-1]:
        raise ValueError(f"is cut short or damaged: it has {size:,} bytes, not {starts[-1]:,}; {_REBUILD}")
    mapped = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
    return [
        np.frombuffer(mapped, kind, math.prod(shape), start).reshape(shape)
        for (kind, shape), start in zip(arrays, starts, strict=False)
    ]


def _checksum(stream: BinaryIO, start: int) -> int:
    """Read, not mapped, so that checking does not make the whole file resident."""
    stream.seek(start)
    checksum = 0
    while block := stream.read(2**20):
        checksum = zlib.crc32(block, checksum)
    return checksum
