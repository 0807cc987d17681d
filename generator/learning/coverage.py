"""When a history was watching. A file lists calls, not the hours it covers, so those are told from its silences."""

from datetime import datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from generator.tables.spelling import MINUTE_MS
from generator.tables.table import Mask
from generator.tables.times import QUARTER_MS, Millis, moment

DAY_MINUTES = 1440
MOST_DATES = 730
STRAY_SHARE = 0.02
"""A date with less than this share of an ordinary date's calls holds mistyped or spilt rows, not a day of service."""
NEVER_SEEN_MINUTES = 180
"""Times of day in a stretch this long without a call on any date were closed, or left out of the file."""
OUTAGE_MINUTES, OUTAGE_CALLS = 60, 15
"""A silence this long, in which other dates have this many calls, is a hole in the file."""

Indices = NDArray[np.int64]


class Coverage(NamedTuple):
    dates: Indices
    """Local dates, in days since 1970."""
    watched: Mask
    """For each of them and each minute of the day, whether a call would have been recorded."""
    calls: Indices
    """The calls that fall on those dates."""
    date_of: Indices
    minute_of: Indices


def coverage_of(at_ms: Millis, timezone: str) -> Coverage:
    days, minutes = np.divmod(_local_minutes(at_ms, ZoneInfo(timezone)), DAY_MINUTES)
    dates, sizes = np.unique(days, return_counts=True)
    ordinary = np.median(np.repeat(sizes, sizes))
    dates = dates[sizes >= STRAY_SHARE * ordinary][-MOST_DATES:]
    calls = np.flatnonzero(np.isin(days, dates))
    date_of, minute_of = np.searchsorted(dates, days[calls]), minutes[calls]
    counts = np.bincount(date_of * DAY_MINUTES + minute_of, minlength=len(dates) * DAY_MINUTES)
    return Coverage(dates, _watched(counts.reshape(-1, DAY_MINUTES)), calls, date_of, minute_of)


def _local_minutes(at_ms: Millis, zone: ZoneInfo) -> Indices:
    quarters, quarter_of = np.unique(at_ms // QUARTER_MS, return_inverse=True)
    starts: list[datetime] = [moment(quarter * QUARTER_MS).astimezone(zone) for quarter in quarters.tolist()]
    offsets = np.array([start.utcoffset() for start in starts], "m8[ms]").astype(np.int64)
    return (at_ms + offsets[quarter_of]) // MINUTE_MS


def _watched(counts: Indices) -> Mask:
    timeline = np.zeros(counts.size, bool)
    busy = np.flatnonzero(counts)
    timeline[busy[0] : busy[-1] + 1] = True
    watched = timeline.reshape(counts.shape)
    usual = counts.sum(axis=0) / np.maximum(watched.sum(axis=0), 1)
    expected = np.cumsum(np.tile(usual, len(counts)))
    for start, end in _silences(busy, OUTAGE_MINUTES):
        if expected[end - 1] - expected[start - 1] >= OUTAGE_CALLS:
            timeline[start:end] = False
    ever = np.flatnonzero(usual)
    for start, end in _silences(np.append(ever, ever[0] + DAY_MINUTES), NEVER_SEEN_MINUTES):
        watched[:, np.arange(start, end) % DAY_MINUTES] = False
    return watched


def _silences(busy: Indices, shortest: int) -> list[tuple[int, int]]:
    long = np.flatnonzero(np.diff(busy) > shortest)
    return list(zip((busy[long] + 1).tolist(), busy[long + 1].tolist(), strict=True))
