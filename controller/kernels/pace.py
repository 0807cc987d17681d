"""Time at a pace that changes with the hour (Ichoua, Gendreau and Potvin, 2003).

Each part of a leg goes at the speed of the minute in which it is driven, so leaving later never arrives sooner.
`work` is how long something takes at a factor of 1, and `row` says whether it is driving or dwelling.
"""

import math

from controller.kernels.jit import inline, inner, kernel
from controller.kernels.layout import DRIVING, MINUTE_MS, NEVER, Pace, Rules

_FLOAT_ERROR_MS = 1e-4


@inline
def _minute(pace: Pace, time: int) -> tuple[int, int]:
    """The minute of the local day, and how far into it a time is."""
    local = time + (pace.utc_offset if time < pace.clocks_change_at else pace.next_utc_offset)
    return local // MINUTE_MS % 1440, local % MINUTE_MS


@inline
def _ahead(pace: Pace, row: int, time: int) -> tuple[float, int]:
    """The factor from `time` on, and how long it lasts."""
    index, into = _minute(pace, time)
    minute = pace.minutes[row, index]
    span = minute.lasts * MINUTE_MS - into
    return minute.factor, min(span, pace.clocks_change_at - time) if time < pace.clocks_change_at else span


@inline
def speed_at(pace: Pace, time: int) -> float:
    return _ahead(pace, DRIVING, time)[0] if pace.varies else 1.0


@inner
def _advance(pace: Pace, row: int, time: int, work: int) -> int:
    left = float(work)
    while True:
        factor, span = _ahead(pace, row, time)
        if span * factor >= left:
            return time + math.ceil(left / factor - _FLOAT_ERROR_MS)
        time, left = time + span, left - span * factor


@inner
def _retreat(pace: Pace, row: int, time: int, work: int) -> int:
    left = float(work)
    while True:
        index, into = _minute(pace, time - 1)
        minute = pace.minutes[row, index]
        span = minute.since * MINUTE_MS + into + 1
        if time > pace.clocks_change_at:
            span = min(span, time - pace.clocks_change_at)
        if span * minute.factor >= left:
            return time - math.ceil(left / minute.factor - _FLOAT_ERROR_MS / 1000)
        time, left = time - span, left - span * minute.factor


@inline
def advance(pace: Pace, row: int, time: int, work: int) -> int:
    """When work that is begun at `time` is done."""
    return _advance(pace, row, time, work) if pace.varies and work else time + work


@inline
def retreat(pace: Pace, row: int, time: int, work: int) -> int:
    """The last moment to begin work that must be done by `time`."""
    return _retreat(pace, row, time, work) if pace.varies and work and time < NEVER // 2 else time - work


@inner
def driven_between(pace: Pace, start: int, end: int) -> int:
    """The work of driving from one time to another."""
    if not pace.varies:
        return end - start
    work = 0.0
    while start < end:
        factor, span = _ahead(pace, DRIVING, start)
        work += factor * min(span, end - start)
        start += span
    return int(work)


@kernel
def done_at(rules: Rules, row: int, time: int, work: int) -> int:
    return advance(rules.pace, row, time, work)


@kernel
def begun_by(rules: Rules, row: int, time: int, work: int) -> int:
    return retreat(rules.pace, row, time, work)
