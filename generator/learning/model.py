"""From past trips to a demand model."""

import math
from datetime import datetime
from typing import NamedTuple

import numpy as np

from controller.messages.demand import DemandModel
from controller.messages.settings import Area
from generator.learning.coverage import DAY_MINUTES, MOST_DATES, Coverage, coverage_of
from generator.learning.periods import KINDS, find_periods, kinds_of
from generator.learning.zones import find_zones
from generator.tables.area import inside
from generator.tables.times import moment
from generator.tables.trips import Trips
from streams.errors import ForerideError

FEWEST_CALLS = 20
MOST_ZONES = 64
"""Unless more are asked for."""


class TooLittleHistoryError(ForerideError):
    pass


class Learned(NamedTuple):
    model: DemandModel
    area: Area
    calls: int
    first_call: datetime
    last_call: datetime
    notes: tuple[str, ...] = ()


def learn(trips: Trips, area: Area, before_ms: int | None = None, zones: int | None = None) -> Learned:
    """Learn from the trips that start and end in the area and were called before `before_ms`."""
    trips, notes = _eligible(trips, area, before_ms)
    coverage = coverage_of(trips.at_ms, trips.timezone)
    if left := len(trips) - len(coverage.calls):
        notes.append(f"{_calls(left)} left out: on dates with next to none, or before the latest {MOST_DATES} dates")
    trips = trips.take(coverage.calls)
    found, zone_of, overlap = find_zones(
        np.append(trips.origin_lat, trips.destination_lat),
        np.append(trips.origin_lon, trips.destination_lon),
        zones or min(round(2 * math.sqrt(len(trips))), MOST_ZONES),
    )
    periods = find_periods(coverage, zone_of[: len(trips)], zone_of[len(trips) :], overlap)
    if not any(period.calls_per_hour for period in periods):
        raise TooLittleHistoryError("its calls are too scattered over the day to give a rate for any hour")
    model = DemandModel(trips.timezone, found, periods)
    first, last = (moment(int(at_ms)) for at_ms in trips.at_ms[[0, -1]])
    return Learned(model, area, len(trips), first, last, (*notes, *_blind_spots(model, coverage)))


def _calls(count: int) -> str:
    return f"{count:,} call{'s' * (count != 1)}"


def _eligible(trips: Trips, area: Area, before_ms: int | None) -> tuple[Trips, list[str]]:
    notes = []
    if before_ms is not None and (late := int((trips.at_ms >= before_ms).sum())):
        notes.append(f"{_calls(late)} left out: not before {moment(before_ms):%Y-%m-%d %H:%M:%S} UTC, so in the future")
        trips = trips.take(trips.at_ms < before_ms)
    if booked := int((trips.booked_ms > trips.at_ms).sum()):
        notes.append(f"{_calls(booked)} left out: booked ahead, so known to a service without any forecast")
        trips = trips.take(trips.booked_ms <= trips.at_ms)
    within = inside(area, trips.origin_lat, trips.origin_lon)
    within &= inside(area, trips.destination_lat, trips.destination_lon)
    if outside := int((~within).sum()):
        notes.append(f"{_calls(outside)} left out: starting or ending outside the area")
    if (usable := len(trips) - outside) < FEWEST_CALLS:
        raise TooLittleHistoryError("; ".join([f"learning takes {FEWEST_CALLS} calls, and it has {usable}", *notes]))
    return trips.take(within), notes


def _blind_spots(model: DemandModel, coverage: Coverage) -> list[str]:
    notes = []
    known = np.zeros(DAY_MINUTES, bool)
    for period in model.periods:
        known[period.start_minute : period.end_minute] = True
    if not known.all():
        edges = np.flatnonzero(np.diff(known, prepend=False, append=False)).reshape(-1, 2).tolist()
        spans = ", ".join(" to ".join(f"{minute // 60:02}:{minute % 60:02}" for minute in span) for span in edges)
        notes.append(f"it covers {spans} ({model.timezone}); at other times the service goes by live calls alone")
    if unseen := [kind for number, kind in enumerate(KINDS) if number not in kinds_of(coverage.dates)]:
        names = " or ".join(kind if kind == "weekday" else kind.title() for kind in unseen)
        notes.append(f"it has no {names}; the days that it has stand in")
    return notes
