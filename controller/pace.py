"""A service's speeds and dwells by time of day, as the table that kernels use."""

from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from controller.kernels.layout import DAY_MS, DRIVING, DWELLING, PACE, Pace
from controller.local_time import clock_change
from controller.messages.settings import Settings, SpeedFactor

Hourly = tuple[float, ...]
AS_SET: Hourly = (1.0,) * 24

_MINUTES = np.arange(1440)


def _table(factors: np.ndarray) -> np.ndarray:
    table = np.zeros(factors.shape, PACE)
    table["factor"] = factors
    for row, each in zip(table, factors, strict=True):
        edges = np.flatnonzero(np.diff(each, prepend=np.nan, append=np.nan))
        stretch = edges.searchsorted(_MINUTES, side="right")
        row["since"], row["lasts"] = _MINUTES - edges[stretch - 1], edges[stretch] - _MINUTES
    return table


@lru_cache(maxsize=64)
def _daily(speed_factors: tuple[SpeedFactor, ...], speeds: Hourly, dwells: Hourly) -> Pace:
    factors = np.ones((2, 1440))
    for entry in reversed(speed_factors):
        factors[DRIVING, entry.start_minute : entry.end_minute] = entry.factor
    factors[DRIVING] *= np.repeat(speeds, 60)
    factors[DWELLING] /= np.repeat(dwells, 60)
    if (factors == 1).all():
        return Pace()
    top_speed, top_dwell = factors.max(axis=1).tolist()
    return Pace(True, top_speed, top_dwell, minutes=_table(factors))


def pace_at(settings: Settings, now: int, speeds: Hourly = AS_SET, dwells: Hourly = AS_SET) -> Pace:
    """It holds from the start of the day, in UTC, for as far as rides can be booked.

    `speeds` and `dwells` multiply the settings' speeds and dwell times in each local hour.
    """
    pace = _daily(settings.speed_factors, speeds, dwells)
    if not pace.varies:
        return pace
    offset, change, next_offset = clock_change(ZoneInfo(settings.timezone), now // DAY_MS)
    return pace._replace(utc_offset=offset, clocks_change_at=change, next_utc_offset=next_offset)
