"""The corners where two streets meet."""

from collections.abc import Mapping

import numpy as np

from controller.messages.values import Point
from controller.network import FIXED_POINT, Network, metres_between
from streams.places.place import Place

_SAME_CORNER_M = 100
"""Divided roads meet at several junctions."""
_FAR_BEHIND = 0.5
_MOST_JUNCTIONS = 100

Names = Mapping[int, float]
"""The names that a street may have, with their scores."""


def crossings(network: Network, one: Names, other: Names, near: Point | None) -> list[Place]:
    """The corners of the best pairs of names come first."""
    first, second, found = _ends(network, one), _ends(network, other), []
    for lat, lon in first.keys() & second.keys():
        point = Point(lat / FIXED_POINT, lon / FIXED_POINT)
        pairs = ((a, b) for a in first[lat, lon] for b in second[lat, lon] if a != b)
        found += [(-one[a] - other[b], _apart(point, near or point), point.lat, point.lon, a, b) for a, b in pairs]
    found.sort()
    corners: list[Place] = []
    for loss, _, north, east, a, b in found[:_MOST_JUNCTIONS]:
        point = Point(north, east)
        if loss < found[0][0] + _FAR_BEHIND and all(_apart(point, each.position) > _SAME_CORNER_M for each in corners):
            corners.append(Place(f"{network.texts[a]} & {network.texts[b]}", "street", point))
    return corners


def _ends(network: Network, names: Names) -> dict[tuple[int, int], set[int]]:
    """By coordinates, since streets between which every turn is banned share no junction."""
    drawing, ends = network.drawing, dict[tuple[int, int], set[int]]()
    links = np.flatnonzero(np.isin(drawing.link_name, list(names)))
    for corners in (drawing.line_start[links], drawing.line_start[links + 1] - 1):
        for (lat, lon), name in zip(drawing.lines[corners].tolist(), drawing.link_name[links].tolist(), strict=True):
            ends.setdefault((lat, lon), set()).add(name)
    return ends


def _apart(a: Point, b: Point) -> float:
    return float(metres_between(a.lat, a.lon, b.lat, b.lon))
