"""How fast vehicles really go, by hour of the local day, as estimated from timed legs.

A leg is a dwell and the drive after it. It lasts `a` times the drive and `b` times the dwell of the settings.
Least squares give `a` and `b` for the whole day, drawn toward 1, and for each hour, drawn toward those of the day.
"""

import math

from msgspec import Struct, field

HOURS = 24
SPEED_BOUNDS = (0.5, 1.25)
DWELL_BOUNDS = (0.75, 2.0)
MAX_STEP = 0.06
"""How much a factor changes at once."""
MAX_MARGIN_S = 600

_KEPT_A_DAY = 0.6
_FULL_WEIGHT_S = 300.0
"""Shorter legs count for less, as much of their time is a driver's hand."""
_DAY_PRIOR, _HOUR_PRIOR = (3.0, 0.5), (20.0, 3.0)
"""How many legs it takes to outweigh what was assumed, for driving and for dwelling."""
_LEGS_IN_SPREAD = 100
_SPREADS_IN_MARGIN = 2.5


class Sums(Struct, array_like=True, gc=False):
    """The normal equations, with the drive `d`, the dwell `w` and the time taken `t` as shares of the plan."""

    dd: float = 0.0
    dw: float = 0.0
    ww: float = 0.0
    dt: float = 0.0
    wt: float = 0.0

    def plus(self, other: "Sums", share: float = 1.0) -> "Sums":
        return Sums(*(getattr(self, name) + share * getattr(other, name) for name in self.__struct_fields__))

    def solved(self, toward: tuple[float, float], prior: tuple[float, float]) -> tuple[float, float]:
        dd, ww = self.dd + prior[0], self.ww + prior[1]
        dt, wt = self.dt + prior[0] * toward[0], self.wt + prior[1] * toward[1]
        determinant = dd * ww - self.dw * self.dw
        return (dt * ww - wt * self.dw) / determinant, (wt * dd - dt * self.dw) / determinant


class Learned(Struct, array_like=True):
    """Snapshots store these fields by position: add new ones at the end, with a default."""

    speed_factors: tuple[float, ...] = (1.0,) * HOURS
    dwell_factors: tuple[float, ...] = (1.0,) * HOURS
    margin: int = 0
    changed_at: int = 0
    rounds: int = 0
    """Over so many rounds from then, the fleet is timed again."""
    hours: list[Sums] = field(default_factory=lambda: [Sums() for _ in range(HOURS)])
    day: int = 0
    legs: int = 0
    variance: float = 0.0
    """Of a leg's time around the pace in force, in square seconds."""

    def expected_s(self, hour: int, drive_s: float, dwell_s: float) -> float:
        return drive_s / self.speed_factors[hour] + dwell_s * self.dwell_factors[hour]

    def enter(self, day: int, hour: int, drive_s: float, dwell_s: float, took_s: float) -> None:
        if day > self.day:
            self.day, self.hours = day, [Sums().plus(each, _KEPT_A_DAY) for each in self.hours]
        planned = drive_s + dwell_s
        d, w, t = drive_s / planned, dwell_s / planned, took_s / planned
        leg = Sums(d * d, d * w, w * w, d * t, w * t)
        self.hours[hour] = self.hours[hour].plus(leg, min(planned / _FULL_WEIGHT_S, 1.0))
        self.legs, error = self.legs + 1, took_s - self.expected_s(hour, drive_s, dwell_s)
        self.variance += (error * error - self.variance) / min(self.legs, _LEGS_IN_SPREAD)

    def next_factors(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """The factors of speed and of dwell time, a step nearer to what has been seen."""
        whole = Sums()
        for each in self.hours:
            whole = whole.plus(each)
        day = whole.solved((1.0, 1.0), _DAY_PRIOR)
        seen = [each.solved(day, _HOUR_PRIOR) for each in self.hours]
        speeds = (
            _step(old, 1 / max(a, 0.1), SPEED_BOUNDS) for old, (a, _) in zip(self.speed_factors, seen, strict=True)
        )
        dwells = (_step(old, b, DWELL_BOUNDS) for old, (_, b) in zip(self.dwell_factors, seen, strict=True))
        return tuple(speeds), tuple(dwells)

    def margin_wanted_s(self) -> float:
        return min(_SPREADS_IN_MARGIN * math.sqrt(self.variance), MAX_MARGIN_S)


def _step(old: float, seen: float, bounds: tuple[float, float]) -> float:
    return round(min(max(seen, old - MAX_STEP, bounds[0]), old + MAX_STEP, bounds[1]), 2)


def held_back(margin: int, since: int, promised: int, planned: int) -> int:
    """The latest time to plan a stop for: a margin before its promise, or half of the window that opens at `since`.

    A stop that is already planned within its margin is not late, and is planned no later.
    """
    return min(max(promised - min(margin, max(promised - since, 0) // 2), planned), promised)
