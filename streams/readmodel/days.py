"""A service's local days."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from streams.readmodel.store import to_ms


@dataclass(frozen=True)
class Days:
    """From `first` to `last`, both included. A day has 23 or 25 hours when the clocks change."""

    first: date
    last: date
    zone: ZoneInfo

    @property
    def start(self) -> datetime:
        return datetime.combine(self.first, time(), self.zone)

    @property
    def end(self) -> datetime:
        return datetime.combine(self.last + timedelta(days=1), time(), self.zone)

    @property
    def span(self) -> tuple[int, int]:
        return to_ms(self.start), to_ms(self.end)

    def __iter__(self) -> Iterator["Days"]:
        for number in range((self.last - self.first).days + 1):
            day = self.first + timedelta(days=number)
            yield Days(day, day, self.zone)
