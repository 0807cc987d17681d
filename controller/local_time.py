"""Local days and times of day, which keep their place on the clock when the clocks change."""

from datetime import date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from controller.clock import to_ms, utc_offset_ms
from controller.kernels.layout import DAY_MS, NEVER

ONE_DAY = timedelta(days=1)
MAX_BOOKING_DAYS = 60


def day_of(zone: ZoneInfo, ms: int) -> date:
    return datetime.fromtimestamp(ms // 1000, zone).date()


def seconds_of(text: str) -> int:
    """Of a time such as 07:30, since midnight."""
    hours, minutes, *seconds = map(int, text.split(":"))
    return hours * 3600 + minutes * 60 + sum(seconds)


@lru_cache(maxsize=8192)
def moment(zone: ZoneInfo, day: date, seconds: int = 0) -> int:
    """When the clock shows so many seconds past a day's midnight.

    A time that comes twice is taken the first time, and one that is skipped comes that much after the change.
    """
    return to_ms((datetime.combine(day, time()) + timedelta(seconds=seconds)).replace(tzinfo=zone))


def day_around(zone: ZoneInfo, ms: int) -> tuple[int, int]:
    day = day_of(zone, ms)
    return min(moment(zone, day), ms), max(moment(zone, day + ONE_DAY), ms + 1)


@lru_cache(maxsize=64)
def clock_change(zone: ZoneInfo, utc_day: int) -> tuple[int, int, int]:
    """The offset from UTC as that day began, when it next changes within the days that can be booked, and to what."""
    start = utc_day * DAY_MS
    offset = utc_offset_ms(zone, start)
    for high in range(start + DAY_MS, start + (MAX_BOOKING_DAYS + 4) * DAY_MS, DAY_MS):
        if utc_offset_ms(zone, high) != offset:
            low = high - DAY_MS
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if utc_offset_ms(zone, middle) == offset else (low, middle)
            return offset, high, utc_offset_ms(zone, high)
    return offset, NEVER, offset
