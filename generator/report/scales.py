"""Axes: where a value falls on the page, and which values get a label."""

from dataclasses import dataclass
from datetime import datetime, tzinfo
from math import ceil, floor, log10
from typing import NamedTuple

_HOUR_S = 3600
_DAY_S = 24 * _HOUR_S
_CLOCK_STEPS_S = (1, 5, 15, 30, 60, 120, 300, 600, 900, 1800, *(hours * _HOUR_S for hours in (1, 2, 3, 6, 12)))


class Tick(NamedTuple):
    value: float
    label: str


@dataclass(frozen=True)
class Axis:
    label: str = ""
    log: bool = False
    whole: bool = False
    """Whether only whole numbers make sense on it."""
    from_zero: bool = True
    clock: tzinfo | None = None
    """With a zone, values are epoch seconds and are labelled in its local time."""


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    start: float
    end: float
    ticks: list[Tick]
    log: bool = False

    def __call__(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        part = (
            log10(value / self.low) / log10(self.high / self.low)
            if self.log
            else (value - self.low) / (self.high - self.low)
        )
        return round(self.start + part * (self.end - self.start), 1)


def round_step(span: float, most: int) -> float:
    """The smallest of 1, 2 or 5 times a power of ten that covers the span in `most` steps."""
    power = 10.0 ** floor(log10(span / most))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power * most >= span)


def clock_step(span_s: float, most: int) -> int:
    """The same for spans of time, by the clock's own round numbers."""
    step = next((step for step in _CLOCK_STEPS_S if step * most >= span_s), None)
    return step or max(1, round(round_step(span_s / _DAY_S, most))) * _DAY_S


def clock_floor(time: float, step_s: int, zone: tzinfo) -> float:
    """The last multiple of the step by local time."""
    offset = datetime.fromtimestamp(time, zone).utcoffset()
    return time - (time + (offset.total_seconds() if offset else 0)) % step_s


def _plain(value: float) -> str:
    return f"{round(value, 9) + 0.0:,.9f}".rstrip("0").rstrip(".")


def _clock_ticks(low: float, high: float, zone: tzinfo, most: int) -> list[Tick]:
    step, ticks = clock_step(high - low, most), []
    first = clock_floor(low, step, zone)
    for index in range(int((high - first) // step) + 1):
        # Half a step on and back again, so that ticks stay on round local times after the clocks change.
        value = clock_floor(first + (index + 0.5) * step, step, zone)
        local = datetime.fromtimestamp(value, zone)
        if step >= _DAY_S or (step >= _HOUR_S and local.hour == 0):
            label = f"{local.day} {local:%b}" if high - low < 366 * _DAY_S else f"{local:%b %Y}"
        else:
            label = f"{local:%H:%M:%S}" if step < 60 else f"{local:%H:%M}"
        if low <= value <= high:
            ticks.append(Tick(value, label))
    return ticks


def scale_for(axis: Axis, values: list[float], start: float, end: float, most: int, tight: bool = False) -> Scale:
    """A scale over the values. Unless `tight`, it is widened to end on ticks."""
    if axis.log:
        positive = [value for value in values if value > 0] or [1.0]
        first = floor(log10(min(positive)))
        last = max(ceil(log10(max(positive))), first + 1)
        powers = range(first, last + 1, ceil((last - first) / most))
        return Scale(10.0**first, 10.0**last, start, end, [Tick(10.0**p, _plain(10.0**p)) for p in powers], log=True)
    low, high = min(values, default=0.0), max(values, default=1.0)
    if axis.from_zero and not axis.clock:
        low, high = min(low, 0.0), max(high, 0.0)
    if high - low < 1e-9:
        high = low + 1
    if axis.clock:
        return Scale(low, high, start, end, _clock_ticks(low, high, axis.clock, most))
    step = max(round_step(high - low, most), 1 if axis.whole else 0)
    if not tight:
        low, high = floor(low / step + 1e-9) * step, ceil(high / step - 1e-9) * step
    steps = range(ceil(low / step - 1e-9), floor(high / step + 1e-9) + 1)
    return Scale(low, high, start, end, [Tick(index * step, _plain(index * step)) for index in steps])
