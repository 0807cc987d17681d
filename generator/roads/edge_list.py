"""Roads given as two tables: junctions, and directed links between them."""

import re
from pathlib import Path

import numpy as np

from controller.network import Floats, metres_between
from generator.roads.graph import Graph, Indices, plain_links
from generator.tables.fields import EDGES, NODES
from generator.tables.numbers import amounts, coordinates
from generator.tables.options import ReadOptions
from generator.tables.table import Cells, Table, read_table

LONGEST_LINK_S = 86_400
LONGEST_LINK_M = 20_000_000
_WHOLE = re.compile(r"(-?\d+)\.0+")


def read_edge_list(nodes_path: Path, edges_path: Path, options: ReadOptions) -> Graph:
    nodes = read_table(nodes_path, NODES, options)
    lat, lon = coordinates(nodes, "lat"), coordinates(nodes, "lon")
    nodes.skip((lat == 0) & (lon == 0), "it lies at 0,0")
    row_of = _rows_by_id(nodes, lat, lon)
    edges = read_table(edges_path, EDGES, options)
    tail, head = (_ends(edges, field, row_of) for field in ("from", "to"))
    metres = amounts(edges, "metres")
    edges.skip(metres > LONGEST_LINK_M, f"it is longer than {LONGEST_LINK_M // 1000:,} km", "metres")
    metres = np.where(np.isnan(metres), metres_between(lat[tail], lon[tail], lat[head], lon[head]), metres)
    seconds = _seconds(edges, metres)
    rows = edges.usable_rows()
    notes = (*nodes.problems.notes(), *edges.problems.notes())
    links = plain_links(tail[rows], head[rows], seconds[rows], metres[rows])
    return Graph(lat, lon, links, notes=notes).with_points(nodes.usable_rows())


def _ids(cells: Cells) -> list[str]:
    """A column of whole numbers with a gap in it is often saved as 17.0."""
    return [match[1] if (match := _WHOLE.fullmatch(cell)) else cell for cell in cells.tolist()]


def _rows_by_id(nodes: Table, lat: Floats, lon: Floats) -> dict[str, int]:
    nodes.skip(nodes.cells["node"] == "", "its id is empty")
    ids, row_of, clashes = _ids(nodes.cells["node"]), dict[str, int](), np.zeros(len(nodes), bool)
    for row in nodes.usable_rows().tolist():
        first = row_of.setdefault(ids[row], row)
        clashes[row] = first != row and (lat[first], lon[first]) != (lat[row], lon[row])
    nodes.skip(clashes, "its id is already used for another place", "node")
    return row_of


def _ends(edges: Table, field: str, row_of: dict[str, int]) -> Indices:
    rows = np.array([row_of.get(name, -1) for name in _ids(edges.cells[field])], np.int64)
    edges.skip(rows < 0, f"its `{field}` is not among the junctions", field)
    return rows


def _seconds(edges: Table, metres: Floats) -> Floats:
    """A link's own time or, failing that, its length at its speed."""
    if "seconds" not in edges.cells and "speed_kmh" not in edges.cells:
        raise edges.problems.error("links need a column of seconds or of speed_kmh; name it with --column seconds=NAME")
    seconds = amounts(edges, "seconds")
    if "speed_kmh" in edges.cells:
        kmh = amounts(edges, "speed_kmh")
        driven = metres * 3.6 / np.where(kmh > 0, kmh, np.nan)
        seconds = np.where(np.isnan(seconds), driven, seconds)
    edges.skip(np.isnan(seconds), "it has neither a time nor a speed")
    edges.skip(seconds > LONGEST_LINK_S, "it takes longer than a day")
    return seconds
