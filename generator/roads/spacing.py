"""Giving every junction coordinates of its own, since routes name junctions by their coordinates."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.spatial import cKDTree

from controller.network import EARTH_RADIUS_M
from generator.roads.graph import Graph, Indices, Mask

APART_M = 0.7
"""Half a metre, with room for the rounding of coordinates here and in the controller."""
_MARK_DEGREES = 1e-9
"""A tenth of a millimetre, and a hundredth of the step of a map's coordinates."""


def set_apart(graph: Graph) -> Graph:
    """Move junctions that coincide by a metre or so. Merging them would join a bridge to the road beneath."""
    per_lat = math.radians(EARTH_RADIUS_M)
    per_lon = per_lat * max(math.cos(math.radians(np.abs(graph.lat).max())), 0.01)
    lat, lon = graph.lat.copy(), graph.lon.copy()
    homes = np.column_stack([lon * per_lon, lat * per_lat])
    tree = cKDTree(homes, balanced_tree=False)
    crowded = tree.query(homes, 2, distance_upper_bound=APART_M)[0][:, 1] < math.inf
    settled = cKDTree(homes[~crowded], balanced_tree=False)
    placed: dict[tuple[int, int], list[complex]] = {}
    tries: dict[tuple[int, int], int] = {}

    def cell(point: complex) -> tuple[int, int]:
        return math.floor(point.real), math.floor(point.imag)

    def taken(point: complex) -> bool:
        x, y = cell(point)
        around = product((x - 1, x, x + 1), (y - 1, y, y + 1))
        if any(abs(point - other) < APART_M for near in around for other in placed.get(near, ())):
            return True
        return bool(settled.query((point.real, point.imag))[0] < APART_M)

    for junction in np.flatnonzero(crowded).tolist():
        point = home = complex(*homes[junction])
        while taken(point):
            turn = tries[cell(home)] = tries.get(cell(home), 0) + 1
            point = home + 0.75 * math.sqrt(turn) * complex(math.cos(2.4 * turn), math.sin(2.4 * turn))
        placed.setdefault(cell(point), []).append(point)
        if point != home:
            lat[junction], lon[junction] = round(point.imag / per_lat, 7), round(point.real / per_lon, 7)
    return replace(graph, lat=lat, lon=lon)


def marked(graph: Graph, original: Indices, stoppable: Mask) -> Graph:
    """Move each junction that is no stop a hair, and the copies of one each a hair further. `original` is in order.

    Its own coordinates then tell it from a rider's who stands on the very spot, and is to be served from a stop.
    """
    hairs = np.arange(len(original)) - np.searchsorted(original, original) + 1
    moved = graph.lat + np.where(graph.lat > 89, -hairs, hairs) * _MARK_DEGREES
    return replace(graph, lat=np.where(stoppable, graph.lat, moved.round(9)))
