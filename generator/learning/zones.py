"""Zones: fuzzy clusters of the places where trips start and end."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from controller.messages.demand import Zone
from controller.messages.values import Point
from generator.tables.area import METRES_PER_DEGREE
from generator.tables.numbers import Floats

_SAMPLE = 10_000
_ROUNDS = 100
_SETTLED_M = 2.0


class Zoning(NamedTuple):
    zones: tuple[Zone, ...]
    zone_of: NDArray[np.intp]
    """For each point, the zone in which its membership is greatest."""
    overlap: Floats
    """How much of each zone's membership it shares with every other. Rows add up to one."""


def find_zones(lat: Floats, lon: Floats, most: int) -> Zoning:
    per_lon = METRES_PER_DEGREE * max(math.cos(math.radians(np.median(lat))), 0.01)
    points = np.column_stack([lon * per_lon, lat * METRES_PER_DEGREE])
    # In order of place, so that the order of a file's rows changes nothing.
    order = np.lexsort(points.T)
    sample = points[order[:: math.ceil(len(points) / _SAMPLE)]]
    centres = fuzzy_centres(sample, most)
    used, zone_of = np.unique(KDTree(centres).query(points)[1], return_inverse=True)
    pull = _memberships(sample, centres[used]) ** 2
    shared = np.einsum("ip,jp->ij", pull, pull / pull.sum(axis=0))
    ordered, zone_in_order = points[order], zone_of[order]
    zones = tuple(_box(ordered[zone_in_order == zone], per_lon) for zone in range(len(used)))
    return Zoning(zones, zone_of, shared / shared.sum(axis=1, keepdims=True))


def fuzzy_centres(points: Floats, most: int) -> Floats:
    """Fuzzy c-means with the usual exponent of two, on points in metres."""
    centres = _spread_out(points, most)
    east, north = points.T
    for _ in range(_ROUNDS):
        pull = _memberships(points, centres) ** 2
        moved = np.column_stack([(pull * east).sum(axis=1), (pull * north).sum(axis=1)]) / pull.sum(axis=1)[:, None]
        centres, step_m = moved, np.abs(moved - centres).max()
        if step_m < _SETTLED_M:
            break
    return centres


def _memberships(points: Floats, centres: Floats) -> Floats:
    closeness = 1 / ((points[:, 0] - centres[:, :1]) ** 2 + (points[:, 1] - centres[:, 1:]) ** 2 + 1e-6)
    memberships: Floats = closeness / closeness.sum(axis=0)
    return memberships


def _spread_out(points: Floats, most: int) -> Floats:
    """Starting centres as k-means++ picks them, so that an outlying airport gets its own."""
    chosen: list[int] = []
    squares = np.full(len(points), 1e18)
    for chance in np.arange(1, most + 1) * (math.sqrt(5) - 1) / 2 % 1:
        if not squares.any():
            break
        running = np.cumsum(squares)
        chosen.append(int(np.searchsorted(running, chance * running[-1])))
        squares = np.minimum(squares, ((points - points[chosen[-1]]) ** 2).sum(axis=1))
    return points[chosen]


def _box(members: Floats, per_lon: float) -> Zone:
    """The box whose even spread has the members' mean and variance, cut back to where they lie."""
    middle, reach = members.mean(axis=0), math.sqrt(3) * members.std(axis=0)
    low, high = np.maximum(middle - reach, members.min(axis=0)), np.minimum(middle + reach, members.max(axis=0))
    east, north = ((low + high) / 2).tolist()
    width_m, height_m = np.clip(high - low, 0, 500_000).round().tolist()
    return Zone(Point(round(north / METRES_PER_DEGREE, 6), round(east / per_lon, 6)), width_m, height_m)
