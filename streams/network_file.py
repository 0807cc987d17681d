"""A road network on disk: a header, the graph's arrays and the matrix of travel times, mapped rather than read."""

import hashlib
import mmap
import os
import struct
import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from controller.network import Network, NetworkSource
from streams.errors import ForerideError
from streams.saving import replacing

VERSION = 1
_MAGIC = b"FORERIDE-NETWORK"
_HEADER = struct.Struct("<16sIIIII32s60x")
"""Magic, version, junctions, links, unit in milliseconds, CRC-32 of the matrix, SHA-256 of the graph."""
_GRAPH_TYPES = ("<f8", "<f8", "<i4", "<i4", "<i4")
_REBUILD = "copy it again, or rebuild it with `foreride network build`"


def graph_digest(graph: Sequence[NDArray[Any]], unit_ms: int) -> str:
    """The name of a graph: `lat`, `lon`, `link_start`, `link_end` and `link_time`. The matrix follows from these."""
    digest = hashlib.sha256(struct.pack("<III", len(graph[0]), len(graph[-1]), unit_ms))
    for array, kind in zip(graph, _GRAPH_TYPES, strict=True):
        digest.update(np.ascontiguousarray(array, kind).data)
    return digest.hexdigest()


def save_network(network: Network, path: Path) -> None:
    graph = (network.lat, network.lon, network.link_start, network.link_end, network.link_time)
    times = np.ascontiguousarray(network.times, "<u2").data
    sizes = len(network.lat), len(network.link_end), network.unit_ms
    digest = bytes.fromhex(graph_digest(graph, network.unit_ms))
    with replacing(path) as stream:
        stream.write(_HEADER.pack(_MAGIC, VERSION, *sizes, zlib.crc32(times), digest))
        for array, kind in zip(graph, _GRAPH_TYPES, strict=True):
            stream.write(np.ascontiguousarray(array, kind).data)
        stream.write(times)


def load_network(path: Path) -> Network:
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
    header = stream.read(_HEADER.size)
    if not header.startswith(_MAGIC):
        raise ValueError("is not a road network file; make one with `foreride network build FILE.osm.pbf --out NET`")
    if len(header) < _HEADER.size:
        raise ValueError(f"is cut short; {_REBUILD}")
    _, version, junctions, links, unit_ms, checksum, digest = _HEADER.unpack(header)
    if version > VERSION:
        raise ValueError(f"is a network of format {version}, and this release reads {VERSION}; upgrade Foreride")
    lengths = (junctions, junctions, junctions + 1, links, links)
    starts = [_HEADER.size]
    for length, kind in zip(lengths, _GRAPH_TYPES, strict=True):
        starts.append(starts[-1] + length * np.dtype(kind).itemsize)
    size, expected = os.fstat(stream.fileno()).st_size, starts[-1] + 2 * junctions**2
    if size != expected:
        raise ValueError(f"is cut short or damaged: it has {size:,} bytes, not {expected:,}; {_REBUILD}")
    # Copy-on-write, so that compiled code sees the same array type as for a network built in memory.
    mapped = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_COPY)
    graph = [np.frombuffer(mapped, *part) for part in zip(_GRAPH_TYPES, lengths, starts, strict=False)]
    if version < 1 or graph_digest(graph, unit_ms) != digest.hex() or _checksum(stream, starts[-1]) != checksum:
        raise ValueError(f"is damaged: its contents do not match their checksum; {_REBUILD}")
    times = np.frombuffer(mapped, "<u2", junctions**2, starts[-1]).reshape(junctions, junctions)
    lat, lon, link_start, link_end, link_time = graph
    return Network(digest.hex(), lat, lon, link_start, link_end, link_time, times, unit_ms)


def _checksum(stream: BinaryIO, start: int) -> int:
    """Read, not mapped, so that checking does not make the whole matrix resident."""
    stream.seek(start)
    checksum = 0
    while block := stream.read(2**20):
        checksum = zlib.crc32(block, checksum)
    return checksum
