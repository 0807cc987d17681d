"""Synthetic calls: a Poisson process that follows a demand model."""

import math
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
from numpy.dtypes import StringDType
from numpy.typing import NDArray

from controller.messages.demand import DemandModel
from generator.tables.area import METRES_PER_DEGREE
from generator.tables.trips import NOT_BOOKED, Trips
from streams.errors import ForerideError

MAX_CALLS = 5_000_000

_MINUTE = timedelta(minutes=1)
_KINDS_OF_DAY = ("weekday",) * 5 + ("saturday", "sunday")
_Integers = NDArray[np.int64]


def draw_calls(
    model: DemandModel, start: datetime, end: datetime, rng: np.random.Generator, most: int | None = None
) -> Trips:
    """The calls from `start` until `end`, or the first `most` of them. They are named r1, r2 and so on."""
    at_ms, periods = _arrivals(model, start, end, rng, most)
    pairs = np.zeros((len(at_ms), 2), np.int64)
    for index in np.unique(periods).tolist():
        patterns, rows = model.periods[index].patterns, np.flatnonzero(periods == index)
        weights = np.array([pattern.weight for pattern in patterns])
        choices = rng.choice(len(patterns), len(rows), p=weights / weights.sum())
        pairs[rows] = np.array([(pattern.origin, pattern.destination) for pattern in patterns])[choices]
    return Trips(
        "r" + np.arange(1, len(at_ms) + 1).astype(StringDType()),
        at_ms,
        *_points(model, pairs[:, 0], rng),
        *_points(model, pairs[:, 1], rng),
        party=np.ones(len(at_ms), np.int64),
        wheelchairs=np.zeros(len(at_ms), np.int64),
        pickup_at_ms=np.full(len(at_ms), NOT_BOOKED),
        timezone=model.timezone,
    )


def _arrivals(
    model: DemandModel, start: datetime, end: datetime, rng: np.random.Generator, most: int | None
) -> tuple[_Integers, _Integers]:
    """When each call comes, and the index of its period."""
    times, periods, count = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)], 0
    for at, length, index in _minutes(model, start, end):
        calls = rng.poisson(model.periods[index].calls_per_hour * (length / timedelta(hours=1)))
        if calls:
            offsets = np.sort(rng.integers(max(length // timedelta(milliseconds=1), 1), size=calls))
            times.append(round(at.timestamp() * 1000) + offsets)
            periods.append(np.full(calls, index))
            count += calls
        if most is not None and count >= most:
            break
        if count > MAX_CALLS:
            raise ForerideError(f"a scenario may have {MAX_CALLS:,} calls; lower its calls_per_hour, or end it sooner")
    return np.concatenate(times)[:most], np.concatenate(periods)[:most]


def _minutes(model: DemandModel, start: datetime, end: datetime) -> Iterator[tuple[datetime, timedelta, int]]:
    """Each minute that a period covers. They are counted in UTC, so a change of the clocks adds or loses none."""
    period_of = {kind: np.full(1440, -1) for kind in _KINDS_OF_DAY}
    for index, period in reversed(list(enumerate(model.periods))):
        for kind, minutes in period_of.items():
            if period.days in ("all", kind):
                minutes[period.start_minute : period.end_minute] = index
    zone, at, end = ZoneInfo(model.timezone), start.astimezone(UTC), end.astimezone(UTC)
    while at < end:
        local, following = at.astimezone(zone), min(at.replace(second=0, microsecond=0) + _MINUTE, end)
        index = int(period_of[_KINDS_OF_DAY[local.weekday()]][local.hour * 60 + local.minute])
        if index >= 0:
            yield at, following - at, index
        at = following


def half_spans(lat: float, width_m: float, height_m: float) -> tuple[float, float]:
    """Half the height and half the width of a box, in degrees."""
    shrink = max(math.cos(math.radians(lat)), 0.01)
    return height_m / 2 / METRES_PER_DEGREE, width_m / 2 / METRES_PER_DEGREE / shrink


def _points(
    model: DemandModel, zones: _Integers, rng: np.random.Generator
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    centres = np.array([(zone.centre.lat, zone.centre.lon) for zone in model.zones])
    spans = np.array([half_spans(zone.centre.lat, zone.width_m, zone.height_m) for zone in model.zones])
    points = (centres[zones] + spans[zones] * rng.uniform(-1, 1, (len(zones), 2))).round(6)
    return points[:, 0].clip(-90, 90), points[:, 1].clip(-180, 180)
