"""Times as whole milliseconds since the epoch, which is how the controller counts."""

from datetime import UTC, datetime, timedelta, tzinfo
from functools import lru_cache

from controller.kernels.layout import DAY_MS, NEVER

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def to_ms(time: datetime) -> int:
    if time.tzinfo is None or time.microsecond % 1000:
        return round(time.timestamp() * 1000)
    since = time - _EPOCH
    return since.days * DAY_MS + since.seconds * 1000 + since.microseconds // 1000


@lru_cache(maxsize=4096)  # A route's times are published again with every change to it.
def to_time(ms: int) -> datetime:
    return _EPOCH + timedelta(0, 0, 0, ms)


def deadline_ms(time: datetime | None) -> int:
    return NEVER if time is None else to_ms(time)


def deadline_time(ms: int | None) -> datetime | None:
    return None if ms is None or ms >= NEVER else to_time(ms)


def span_ms(seconds: float | None) -> int:
    return NEVER if seconds is None else round(seconds * 1000)


def utc_offset_ms(zone: tzinfo, ms: int) -> int:
    offset = datetime.fromtimestamp(ms // 1000, zone).utcoffset()
    return span_ms(offset.total_seconds()) if offset else 0
