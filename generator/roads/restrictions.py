"""What OpenStreetMap's turn restrictions forbid a car."""

import math
import re
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from controller.network import Floats
from generator.roads.graph import Indices
from generator.roads.tags import MODES, Tags

MAX_VIA_POINTS = 200
_KIND = re.compile(r"(no|only)_(left_turn|right_turn|straight_on|u_turn|entry|exit)")
_FOR_LARGE_VEHICLES = re.compile(r"weight|length|height|width|axle|hazmat|trailer")
_DEGREES_LEFT = {"straight_on": 0, "left_turn": 90, "right_turn": -90, "u_turn": 180}

Run = tuple[int, ...]


class Restriction(NamedTuple):
    kind: str
    """Such as `no_left_turn`."""
    from_ways: list[int]
    via_nodes: list[int]
    via_ways: list[int]
    to_ways: list[int]


def restriction_kind(tags: Tags) -> str | None:
    """One that holds for some hours is kept all day, since the fastest way does not change with the hour."""
    if tags.get("type") not in ("restriction", *(f"restriction:{mode}" for mode in MODES)):
        return None
    if {each.strip() for each in tags.get("except", "").split(";")} & set(MODES):
        return None
    for key in (*(f"restriction:{mode}" for mode in MODES), "restriction"):
        for text in (tags.get(key, ""), tags.get(f"{key}:conditional", "")):
            kind, _, condition = (part.strip() for part in text.partition("@"))
            if _KIND.fullmatch(kind) and not _FOR_LARGE_VEHICLES.search(condition):
                return kind
        if key in tags:
            return None
    return None


class Junctions:
    """Roads as segments between neighbouring points, for following a restriction along them."""

    def __init__(self, ends: Indices, way: Indices, kmh: Floats, node_ids: Indices, lat: Floats, lon: Floats) -> None:
        self._ends, self._open, self._node_ids, self._lat, self._lon = ends, kmh > 0, node_ids, lat, lon
        self._by_way = np.argsort(way, kind="stable")
        self._ways = way[self._by_way]
        tails, heads = ends[self._open], ends[:, ::-1][self._open]
        order = np.argsort(tails)
        self._tails, self._heads = tails[order], heads[order]

    def bans(self, restriction: Restriction) -> list[Run]:
        """The runs of points that it forbids. None if it does not fit the roads."""
        runs = []
        for via, from_way, to_way in product(self._vias(restriction), restriction.from_ways, restriction.to_ways):
            before = [tail for tail, head in self._steps(from_way) if head == via[0] and (tail,) != via[1:2]]
            after = [head for tail, head in self._steps(to_way) if tail == via[-1] and (head,) != via[-2:-1]]
            runs += self._meant([(a, *via, b) for a, b in product(before, after)], restriction.kind)
        if restriction.kind.startswith("no_"):
            return runs
        allowed = {run[:length] for run in runs for length in range(2, len(run) + 1)}
        onward = {(*run, point) for run in allowed - set(runs) for point in self._onward(run[-1])}
        return sorted(onward - allowed)

    def _segments(self, way: int) -> Indices:
        low, high = self._ways.searchsorted((way, way + 1))
        return self._by_way[low:high]

    def _steps(self, way: int) -> list[list[int]]:
        """A way's links, as their two ends."""
        segments = self._segments(way)
        ends, is_open = self._ends[segments], self._open[segments]
        return [*ends[is_open[:, 0]].tolist(), *ends[is_open[:, 1], ::-1].tolist()]

    def _onward(self, point: int) -> list[int]:
        low, high = self._tails.searchsorted((point, point + 1))
        heads: list[int] = self._heads[low:high].tolist()
        return heads

    def _vias(self, restriction: Restriction) -> Iterator[Run]:
        """The points that lie between its two ways. Via ways may be listed in any order and drawn either way."""
        if not restriction.via_ways:
            for node in restriction.via_nodes[:1]:
                point = int(self._node_ids.searchsorted(node))
                if point < len(self._node_ids) and self._node_ids[point] == node:
                    yield (point,)
            return
        neighbours: dict[int, list[int]] = {}
        for way in set(restriction.via_ways):
            if len(segments := self._segments(way)) == 0:
                return
            for a, b in self._ends[segments].tolist():
                neighbours.setdefault(a, []).append(b)
                neighbours.setdefault(b, []).append(a)
        tips = [point for point, others in neighbours.items() if len(others) == 1]
        if len(tips) == 2 and len(neighbours) <= MAX_VIA_POINTS and max(map(len, neighbours.values())) <= 2:
            run = [tips[0], *neighbours[tips[0]]]
            while run[-1] != tips[1]:
                run.append(sum(neighbours[run[-1]]) - run[-2])
            yield from (tuple(run), tuple(reversed(run)))

    def _meant(self, runs: list[Run], kind: str) -> list[Run]:
        """Ways should end at the turn. Where one runs on past it, the kind of turn tells which part is meant."""
        wanted = _DEGREES_LEFT.get(kind.partition("_")[2])
        if len(runs) < 2 or wanted is None:
            return runs
        misses = [abs((self._heading(*run[-2:]) - self._heading(*run[:2]) - wanted + 180) % 360 - 180) for run in runs]
        return [run for run, miss in zip(runs, misses, strict=True) if miss < min(misses) + 45]

    def _heading(self, a: int, b: int) -> float:
        east = (self._lon[b] - self._lon[a]) * math.cos(math.radians(self._lat[a]))
        return math.degrees(math.atan2(self._lat[b] - self._lat[a], east))
