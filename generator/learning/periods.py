"""Periods: the rate and patterns of calls in each hour of each kind of day."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from controller.messages.demand import Period
from generator.learning.coverage import Coverage, Indices
from generator.learning.patterns import as_patterns, probabilities
from generator.tables.numbers import Floats

Kind = Literal["weekday", "saturday", "sunday"]
KINDS: tuple[Kind, ...] = ("weekday", "saturday", "sunday")
PATTERN_BUDGET = 12_000
"""At under 50 bytes each, these fit one Kafka record with room to spare."""
FEWEST_PATTERNS = 20
OTHER_DAYS_WORTH = 5
"""The hour's rate over all kinds of day counts for as much as this many of one kind's own calls."""
CHANCE_SILENCE_CALLS = 6
"""The start or end of an hour that would have had fewer calls than this may be silent by chance."""
GLIMPSE_MINUTES, GLIMPSE_CALLS = 10, 20
"""An hour seen for fewer minutes and with fewer calls than these tells nothing."""

_KIND_FROM_THURSDAY = np.array([0, 0, 1, 2, 0, 0, 0])


class _Hour(NamedTuple):
    kind: int
    start_minute: int
    end_minute: int
    calls: float
    watched_hours: float


def kinds_of(dates: Indices) -> Indices:
    return _KIND_FROM_THURSDAY[dates % 7]


def find_periods(coverage: Coverage, origins: Indices, destinations: Indices, overlap: Floats) -> tuple[Period, ...]:
    """The kind of day on which an hour was seen most comes last, for `all` days: it stands in for any not seen."""
    kinds = kinds_of(coverage.dates)
    counts = np.zeros((24, len(KINDS), *overlap.shape))
    np.add.at(counts, (coverage.minute_of // 60, kinds[coverage.date_of], origins, destinations), 1)
    watched = np.array([coverage.watched[kinds == kind].sum(axis=0) for kind in range(len(KINDS))])
    hours = [sorted(_seen(hour, watched, counts[hour]), key=lambda seen: seen.watched_hours) for hour in range(24)]
    # Busy periods get more of the budget, but not so much more that the night has nothing.
    claims = [seen.calls**0.5 for of_hour in hours for seen in of_hour]
    per_claim = (PATTERN_BUDGET - FEWEST_PATTERNS * len(claims)) / max(sum(claims), 1)
    periods = []
    for hour, of_hour in enumerate(hours):
        for seen in of_hour:
            rate, most = _rate(seen, of_hour), FEWEST_PATTERNS + int(per_claim * seen.calls**0.5)
            patterns = as_patterns(_mixed(counts, hour, seen.kind, overlap), most) if rate else ()
            days: Literal["all"] | Kind = "all" if seen is of_hour[-1] else KINDS[seen.kind]
            periods.append(Period(seen.start_minute, seen.end_minute, rate, patterns, days))
    return tuple(periods)


def _seen(hour: int, watched: Indices, counts: Floats) -> Iterator[_Hour]:
    for kind in reversed(range(len(KINDS))):
        dates_by_minute, calls = watched[kind, hour * 60 : hour * 60 + 60], float(counts[kind].sum())
        minutes = np.flatnonzero(dates_by_minute)
        if len(minutes) < GLIMPSE_MINUTES and calls < GLIMPSE_CALLS:
            continue
        first, end, watched_minutes = int(minutes[0]), int(minutes[-1]) + 1, float(dates_by_minute.sum())
        per_minute = calls / (end - first)
        start = 0 if first * per_minute < CHANCE_SILENCE_CALLS else first
        stop = 60 if (60 - end) * per_minute < CHANCE_SILENCE_CALLS else end
        watched_minutes *= (stop - start) / (end - first)
        yield _Hour(kind, hour * 60 + start, hour * 60 + stop, calls, watched_minutes / 60)


def _rate(seen: _Hour, of_hour: list[_Hour]) -> float:
    overall = sum(each.calls for each in of_hour) / sum(each.watched_hours for each in of_hour)
    if not overall:
        return 0.0
    return min(round((seen.calls + OTHER_DAYS_WORTH) / (seen.watched_hours + OTHER_DAYS_WORTH / overall), 4), 1e7)


def _mixed(counts: Floats, hour: int, kind: int, overlap: Floats) -> Floats:
    own = counts[hour, kind]
    other_days = counts[hour].sum(axis=0) - own
    next_hours = counts[[hour - 1, (hour + 1) % 24], kind].sum(axis=0)
    return probabilities(own, [other_days, next_hours, counts.sum(axis=(0, 1)) - own], overlap)
