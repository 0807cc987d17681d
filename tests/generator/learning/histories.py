"""Histories drawn from known demand, between three districts."""

from datetime import UTC, datetime

import numpy as np
from numpy.dtypes import StringDType

from controller.messages.settings import Area
from generator.tables.trips import NOT_BOOKED, Trips

AREA = Area(10, 20, 10.2, 20.2)
DISTRICTS = {"home": (10.03, 20.03), "work": (10.15, 20.05), "park": (10.05, 20.16)}
MONDAY_MS = int(datetime(2026, 3, 2, tzinfo=UTC).timestamp() * 1000)
HOUR_MS = 3_600_000
WEEKDAYS, WEEK = range(5), range(7)


def history(*flows, timezone="UTC", seed=0):
    """Each flow is days from Monday, first and last hour in UTC, calls an hour, and two districts."""
    rng, parts = np.random.default_rng(seed), []
    for days, start, end, rate, origin, destination in flows:
        for day in days:
            count = rng.poisson(rate * (end - start))
            at_ms = MONDAY_MS + (day * 24 + rng.uniform(start, end, count)) * HOUR_MS
            places = np.append(DISTRICTS[origin], DISTRICTS[destination]) + rng.uniform(-0.01, 0.01, (count, 4))
            parts.append(np.column_stack([at_ms, places.round(6)]))
    rows = np.concatenate(parts)
    at_ms, *places = rows[np.argsort(rows[:, 0])].T
    ones = np.ones(len(rows), np.int64)
    ids = np.arange(len(rows)).astype(StringDType())
    return Trips(ids, at_ms.astype(np.int64), *places, ones, 0 * ones, NOT_BOOKED * ones, timezone)


def write(trips, path):
    lines = [
        f"{call.at.isoformat()},{call.origin.lat},{call.origin.lon},{call.destination.lat},{call.destination.lon}"
        for call in trips.calls()
    ]
    path.write_text("\n".join(["time,origin_lat,origin_lon,destination_lat,destination_lon", *lines]))
    return path


def period_at(model, day, hour):
    """The period that a service would use, or None where demand is unknown."""
    matching = (each for each in model.periods if each.days in ("all", day))
    return next((each for each in matching if each.start_minute <= hour * 60 < each.end_minute), None)


def share(model, period, origin, destination):
    def district(zone):
        centre = model.zones[zone].centre
        return min(DISTRICTS, key=lambda name: np.hypot(*np.subtract(DISTRICTS[name], (centre.lat, centre.lon))))

    names = [district(zone) for zone in range(len(model.zones))]
    between = [
        each for each in period.patterns if (names[each.origin], names[each.destination]) == (origin, destination)
    ]
    return sum(each.weight for each in between) / sum(each.weight for each in period.patterns)
