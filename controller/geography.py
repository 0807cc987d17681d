"""Where a service works: its area, and how points on the wire relate to the places that kernels use."""

from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from controller.clock import utc_offset_ms
from controller.kernels.layout import RuleSet
from controller.kernels.travel import locate, nearest, next_junction, travel_time
from controller.kernels.travel_layout import Travel, read_only
from controller.messages.settings import Settings
from controller.messages.values import Point
from controller.network import Network
from controller.projection import Projection

ROAMING_DEGREES = 1.0
"""How far outside the area's box a vehicle may be."""


class Geography:
    def __init__(self, settings: Settings, network: Network | None = None) -> None:
        self.network = network
        self._settings, self._area = settings, settings.area
        self._zone = ZoneInfo(settings.timezone)
        area = settings.area
        self.projection = Projection((area.south + area.north) / 2, (area.west + area.east) / 2)
        points = () if network is None else zip(network.lat.tolist(), network.lon.tolist(), strict=True)
        self._junctions = np.array([self.projection.spot(lat, lon) for lat, lon in points], np.int64)
        pace = 360 / settings.speed_kmh if network is None else float(network.unit_ms)
        factors = {1.0, *(entry.factor for entry in settings.speed_factors)}
        travel = Travel(fastest=pace / max(factors))
        if network is not None:
            arrays: tuple[np.ndarray, ...] = (network.times, network.link_start, network.link_end, network.link_time)
            travel = Travel(True, pace, travel.fastest, *map(read_only, arrays))
        self._travel = {factor: travel._replace(pace=pace / factor) for factor in factors}
        self.travel = self._travel[1.0]
        """Travel times at a speed factor of 1."""
        self._rules = RuleSet(travel)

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
        """The place of a point, or None if it is too far from the roads."""
        spot = self.projection.spot(point.lat, point.lon)
        if self.network is None:
            return spot
        junction, decimetres = nearest(self._junctions, spot)
        return junction if decimetres <= self._settings.snap_m * 10 else None

    def nearest_place(self, point: Point) -> int:
        return self.place_of_spot(self.projection.spot(point.lat, point.lon))

    def place_of_spot(self, spot: int) -> int:
        return spot if self.network is None else nearest(self._junctions, spot)[0]

    def point(self, place: int) -> Point:
        if self.network is None:
            return self.projection.point(place)
        return Point(float(self.network.lat[place]), float(self.network.lon[place]))

    def point_on_leg(self, start: int, end: int, driven_ms: int, whole_ms: int) -> Point:
        return self.projection.point(locate(self._rules, self._junctions, start, end, driven_ms, whole_ms))

    def travel_at(self, ms: int) -> Travel:
        """Travel times under the speed factor of that time of day."""
        if self._settings.speed_factors:
            minute = (ms + utc_offset_ms(self._zone, ms)) // 60_000 % 1440
            for entry in self._settings.speed_factors:
                if entry.start_minute <= minute < entry.end_minute:
                    return self._travel[entry.factor]
        return self._travel[1.0]

    def travel_ms(self, start: int, end: int, at_ms: int) -> int:
        return travel_time(RuleSet(self.travel_at(at_ms)), start, end)

    def path(self, start: int, end: int) -> list[Point]:
        places = [start]
        while places[-1] != end:
            places.append(end if self.network is None else next_junction(self._rules, places[-1], end))
        return [self.point(place) for place in places]
