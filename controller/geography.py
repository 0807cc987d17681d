"""Where a service works: its area, and how points on the wire relate to the places that kernels use."""

import math
from bisect import bisect_left
from functools import cached_property, lru_cache
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from controller.kernels.roads import NOWHERE, find_link, trace
from controller.kernels.travel import between
from controller.kernels.travel_layout import Travel, roads_record
from controller.matching import Match, Matcher
from controller.messages.settings import Settings
from controller.messages.values import Point
from controller.network import FIXED_POINT, Network, ranges
from controller.projection import Projection, square_dm
from controller.spatial import junction_index, link_index

ROAMING_DEGREES = 1.0
"""How far outside the area's box a vehicle may be."""
_NO_LINKS = np.zeros(0, np.int64)


class Geography:
    def __init__(self, settings: Settings, network: Network | None = None) -> None:
        self.network = network
        self._settings, self._area = settings, settings.area
        area = settings.area
        self.projection = Projection((area.south + area.north) / 2, (area.west + area.east) / 2)
        pace = 360 / settings.speed_kmh if network is None else float(network.unit_ms)
        factors = {1.0, *(entry.factor for entry in settings.speed_factors)}
        travel = Travel(pace=pace, fastest=pace / max(factors))
        if network is not None:
            travel = travel._replace(on_roads=True, roads=roads_record(network))
            self._junctions = junction_index(network)
            if settings.vehicle_reports:
                link_index(network)  # Now, so that no report has to wait for it.
        self.travel = travel
        """Travel times at a speed factor of 1."""
        # A call's points are placed when it is decided, and again when the decision is applied.
        self._junction_of = lru_cache(maxsize=64)(self._find_junction)
        self._line = lru_cache(maxsize=4096)(self._project_line)

    @cached_property
    def _polygons(self) -> list[Any]:
        import shapely

        def ring(points: tuple[Point, ...]) -> list[tuple[float, float]]:
            return [(point.lon, point.lat) for point in points]

        polygons = [shapely.Polygon(ring(each.outline), list(map(ring, each.holes))) for each in self._area.polygons]
        shapely.prepare(polygons)
        return polygons

    def contains(self, point: Point) -> bool:
        if not self.near(point, 0):
            return False
        if not self._area.polygons:
            return True
        import shapely

        return bool(shapely.intersects_xy(self._polygons, point.lon, point.lat).any())

    def near(self, point: Point, margin: float = ROAMING_DEGREES) -> bool:
        area = self._area
        return (
            area.south - margin <= point.lat <= area.north + margin
            and area.west - margin <= point.lon <= area.east + margin
        )

    def place(self, point: Point) -> int | None:
        """The place of a point, or None if it is too far from anywhere that a vehicle can stop."""
        spot = self.projection.spot(point.lat, point.lon)
        if self.network is None:
            return spot
        junction = self._junction_of(point)
        return junction if math.sqrt(square_dm(spot, self._spot(junction))) <= self._settings.snap_m * 10 else None

    def nearest_place(self, point: Point) -> int:
        """The nearest place to stop, or the very place that `point` gave this point for.

        A junction where no vehicle may stop has coordinates finer than any map's, so only its own point finds it.
        """
        return self.projection.spot(point.lat, point.lon) if self.network is None else self._junction_of(point)

    def place_of_spot(self, spot: int) -> int:
        return spot if self.network is None else self._nearest_stop(self.projection.point(spot))

    def _find_junction(self, point: Point) -> int:
        junction = self._junctions.exactly_at(point)
        return self._nearest_stop(point) if junction is None else junction

    def _nearest_stop(self, point: Point) -> int:
        """Whole decimetres decide a close case, and then the lower number, so that every machine decides alike."""
        stops = self._junctions.nearest_stops(point)
        if len(stops) == 1:
            return stops[0]
        spot = self.projection.spot(point.lat, point.lon)
        return min(stops, key=lambda stop: square_dm(spot, self._spot(stop)))

    def _spot(self, junction: int) -> int:
        point = self.point(junction)
        return self.projection.spot(point.lat, point.lon)

    def point(self, place: int) -> Point:
        if self.network is None:
            return self.projection.point(place)
        return Point(self.network.lat.item(place), self.network.lon.item(place))

    def match(self, position: Point, last: Point | None, start: int, target: int) -> Match:
        """Where a vehicle is that reports a position while driving from `start` to `target`, or standing if equal."""
        found = self.network and Matcher(self.network, self.travel).match(position, last, start, target)
        return found or Match(self.nearest_place(position))

    def point_on_leg(self, start: int, end: int, driven_ms: int, whole_ms: int) -> Point:
        if self.network is None:
            return self.projection.point(between(start, end, min(driven_ms / max(whole_ms, 1), 1.0)))
        if driven_ms >= whole_ms > 0:
            return self.point(end)
        link, ahead, passed, reached = find_link(self.travel, start, end, driven_ms, whole_ms)
        if link == NOWHERE or driven_ms >= reached:
            return self.point(ahead)
        spots, along = self._line(link)
        at = along[-1] * (driven_ms - passed) / (reached - passed)
        corner = bisect_left(along, at, 1)
        share = (at - along[corner - 1]) / (along[corner] - along[corner - 1] or 1)
        return self.projection.point(between(spots[corner - 1], spots[corner], share))

    def _project_line(self, link: int) -> tuple[list[int], list[float]]:
        """The spots that a link runs through, and how far along it each is."""
        assert self.network is not None
        drawing = self.network.drawing
        corners = drawing.lines[drawing.line_start[link] : drawing.line_start[link + 1]] / FIXED_POINT
        spots = [self.projection.spot(lat, lon) for lat, lon in corners.tolist()]
        return spots, [0.0, *accumulate(math.sqrt(square_dm(a, b)) for a, b in pairwise(spots))]

    def apart_m(self, a: Point, b: Point) -> float:
        """As the crow flies."""
        return math.sqrt(square_dm(self.projection.spot(a.lat, a.lon), self.projection.spot(b.lat, b.lon))) / 10

    def distance_dm(self, start: int, end: int) -> int:
        """The length of the fastest way. On roads, the parts of a way add up to it exactly."""
        if start == end:
            return 0
        if self.network is None:
            return round(math.sqrt(square_dm(start, end)))
        return trace(self.travel, start, end, _NO_LINKS)[1]

    def distance_m(self, start: int, end: int) -> float:
        return self.distance_dm(start, end) / 10

    def path(self, start: int, end: int) -> list[Point]:
        """The points of the fastest way, bends included."""
        if self.network is None or start == end:
            return [self.point(place) for place in dict.fromkeys((start, end))]
        links = np.empty(trace(self.travel, start, end, _NO_LINKS)[0], np.int64)
        trace(self.travel, start, end, links)
        drawing = self.network.drawing
        firsts = drawing.line_start[links] + 1
        corners = drawing.lines[ranges(firsts, drawing.line_start[links + 1] - firsts)[:-1]] / FIXED_POINT
        return [self.point(start), *(Point(lat, lon) for lat, lon in corners.tolist()), self.point(end)]
