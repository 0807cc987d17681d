"""What demand a service expects: its model, if it has one, blended with the calls it has seen."""

import math
from zoneinfo import ZoneInfo

import numpy as np

from controller.clock import utc_offset_ms
from controller.geography import Geography
from controller.kernels.demand import (
    PATTERN,
    SEEN_CALL,
    UNKNOWN,
    WEEK_MINUTES,
    ModelTables,
    Outlook,
    expected_calls,
)
from controller.kernels.layout import MINUTE_MS
from controller.messages.demand import DemandModel, Zone
from controller.messages.settings import Area
from controller.messages.values import Point
from controller.projection import pack, unpack
from controller.state.rides import Ride

MEMORY = 4096
"""How many of the latest calls are kept."""
WINDOW_MS = 45 * MINUTE_MS
SHORTEST_WINDOW_MS = 5 * MINUTE_MS
MODEL_WORTH = 30
"""The model's rate counts for as much as this many live calls."""
PATTERNS_WORTH = 300
"""And its patterns for as much as this many."""
FEWEST_EXAMPLES = 50
GRID = 3
"""With no model, the paper's zones are a grid of this many cells each way."""
SHARES = 10_000

_DAYS_FROM_THURSDAY = ("weekday", "weekday", "saturday", "sunday", "weekday", "weekday", "weekday")
# A Fibonacci lattice, which covers a box evenly with few points.
_SPOTS, _STRIDE = 89, 55


def _places_in(zone: Zone, geography: Geography) -> list[int]:
    east, north = unpack(geography.projection.spot(zone.centre.lat, zone.centre.lon))
    offsets = (((spot + 0.5) / _SPOTS - 0.5, (spot * _STRIDE % _SPOTS + 0.5) / _SPOTS - 0.5) for spot in range(_SPOTS))
    spots = (pack(east + x * zone.width_m * 10, north + y * zone.height_m * 10) for x, y in offsets)
    return [geography.place_of_spot(spot) for spot in spots]


def _tables_of(model: DemandModel, geography: Geography) -> ModelTables:
    period_of = np.full(WEEK_MINUTES, UNKNOWN, np.int64)
    for index, period in reversed(list(enumerate(model.periods))):
        for day, kind in enumerate(_DAYS_FROM_THURSDAY):
            if period.days in ("all", kind):
                period_of[day * 1440 + period.start_minute : day * 1440 + period.end_minute] = index
    patterns = []
    for period in model.periods:
        total, so_far = math.fsum(pattern.weight for pattern in period.patterns), 0.0
        for pattern in period.patterns:
            so_far += pattern.weight
            patterns.append((pattern.origin, pattern.destination, so_far / total))
    return ModelTables(
        period_of,
        np.array([period.calls_per_hour / 3_600_000 for period in model.periods], np.float64),
        np.cumsum([0, *(len(period.patterns) for period in model.periods)], dtype=np.int64),
        np.array(patterns, PATTERN),
        np.array([_places_in(zone, geography) for zone in model.zones], np.int64),
    )


def _cell(area: Area, point: Point) -> int:
    row = int((point.lat - area.south) / (area.north - area.south) * GRID)
    column = int((point.lon - area.west) / (area.east - area.west) * GRID)
    return min(row, GRID - 1) * GRID + min(column, GRID - 1)


def _cell_centre(area: Area, cell: int) -> Point:
    row, column = divmod(cell, GRID)
    return Point(
        area.south + (row + 0.5) / GRID * (area.north - area.south),
        area.west + (column + 0.5) / GRID * (area.east - area.west),
    )


class Forecast:
    def __init__(self, area: Area, geography: Geography, model: DemandModel | None, seen: np.ndarray) -> None:
        self.model = model
        self._area = area
        self._tables = ModelTables() if model is None else _tables_of(model, geography)
        self._zone = ZoneInfo("UTC" if model is None else model.timezone)
        self._zone_centres = [geography.nearest_place(zone.centre) for zone in model.zones] if model else []
        self._cell_centres = [geography.nearest_place(_cell_centre(area, cell)) for cell in range(GRID * GRID)]
        self._calls = np.zeros(2 * MEMORY, SEEN_CALL)
        self._calls[: len(seen)] = seen
        self._count = len(seen)

    @property
    def seen(self) -> np.ndarray:
        return self._calls[max(self._count - MEMORY, 0) : self._count]

    def see(self, ride: Ride, wait: int, direct: int, refused: bool) -> None:
        """Note a call, the wait that it was told to expect, its direct time, and whether the fleet was too busy."""
        if self._count == len(self._calls):
            self._calls[:MEMORY], self._count = self.seen, MEMORY
        cells = _cell(self._area, ride.origin) * GRID * GRID + _cell(self._area, ride.destination)
        self._calls[self._count] = (ride.called_at, ride.pickup_place, ride.dropoff_place, cells, wait, direct, refused)
        self._count += 1

    def usual_wait(self) -> int | None:
        waits = self.seen["wait"][-FEWEST_EXAMPLES:]
        return int(waits.sum()) // len(waits) if len(waits) == FEWEST_EXAMPLES else None

    def usual_silence(self) -> int:
        """How long calls may stay away without that being news: they may be rounded, or sent in batches."""
        times = self.seen["at"]
        latest = times[max(int(times.searchsorted(times[-1] - WINDOW_MS)) if len(times) else 0, 0) :]
        return max(int(np.diff(latest).max(initial=0)), SHORTEST_WINDOW_MS)

    def outlook(self, now: int) -> Outlook:
        """The model's rate is scaled toward the live one, and calls in excess of it follow the live patterns."""
        seen, offset = self.seen, utc_offset_ms(self._zone, now)
        if len(seen) == 0:
            return Outlook(self._tables, offset)
        times = seen["at"]
        shortest = 1000 if len(seen) == MEMORY else SHORTEST_WINDOW_MS
        window = min(max(now - int(times[0]), shortest), WINDOW_MS)
        recent = len(seen) - int(times.searchsorted(now - window))
        plain = Outlook(self._tables, offset, live_rate=recent / window, live=seen[-max(recent, FEWEST_EXAMPLES) :])
        if self.model is None:
            return plain
        expected = expected_calls(plain, now - window, now)
        excess = (recent - expected - 2 * math.sqrt(expected)) / max(recent, 1)
        return plain._replace(
            surge=(recent + MODEL_WORTH) / (expected + MODEL_WORTH),
            live_share=max(recent / (recent + PATTERNS_WORTH), excess),
        )

    def patterns(self, at: int, most: int) -> list[tuple[int, int, int]]:
        """Eq. 12: the likeliest zone pairs at a time, as the places of their centres and a count."""
        minute = (at + utc_offset_ms(self._zone, at)) // MINUTE_MS % WEEK_MINUTES
        period = self._tables.period_of[minute]
        if period == UNKNOWN:
            counts = np.bincount(self.seen["cells"])
            likeliest = np.argsort(-counts, kind="stable")[:most].tolist()
            centres, cells = self._cell_centres, GRID * GRID
            return [(centres[pair // cells], centres[pair % cells], counts[pair]) for pair in likeliest if counts[pair]]
        assert self.model is not None
        best = sorted(self.model.periods[period].patterns, key=lambda pattern: -pattern.weight)[:most]
        total, centres = math.fsum(pattern.weight for pattern in best), self._zone_centres
        return [(centres[each.origin], centres[each.destination], round(SHARES * each.weight / total)) for each in best]
