"""A service's speeds and dwells by time of day, as the table that kernels use."""

from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from controller.kernels.layout import DAY_MS, DRIVING, PACE, Pace
from controller.local_time import clock_change
from controller.messages.settings import Settings, SpeedFactor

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
def _daily(speed_factors: tuple[SpeedFactor, ...]) -> Pace:
    factors = np.ones((2, 1440))
    for entry in reversed(speed_factors):
        factors[DRIVING, entry.start_minute : entry.end_minute] = entry.factor
    if (factors == 1).all():
        return Pace()
    top_speed, top_dwell = factors.max(axis=1).tolist()
    return Pace(True, top_speed, top_dwell, minutes=_table(factors))


def pace_at(settings: Settings, now: int) -> Pace:
    """It holds from the start of the day, in UTC, for as far as rides can be booked."""
    pace = _daily(settings.speed_factors)
    if not pace.varies:
        return pace
    offset, change, next_offset = clock_change(ZoneInfo(settings.timezone), now // DAY_MS)
    return pace._replace(utc_offset=offset, clocks_change_at=change, next_utc_offset=next_offset)
