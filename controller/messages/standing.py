"""A standing ride: one that is booked again for the same local time, week after week."""

from datetime import date
from typing import Annotated

from msgspec import Meta

from controller.messages.values import (
    MAX_DATES,
    MAX_ID_CHARS,
    WEEKDAYS,
    Checked,
    Id,
    LocalTime,
    Party,
    Point,
    Seconds,
    Weekdays,
    Wheelchairs,
    check_days,
    check_party,
)

StandingId = Annotated[str, Meta(min_length=1, max_length=MAX_ID_CHARS - len("@2026-03-02"))]


class StandingRide(Checked, frozen=True, omit_defaults=True):
    """Each of its days gets a ride whose id is this one's, `@` and the date."""

    id: StandingId
    origin: Point
    destination: Point
    pickup_time: LocalTime | None = None
    arrive_time: LocalTime | None = None
    """Instead of `pickup_time`: the latest drop-off."""
    weekdays: Weekdays = WEEKDAYS
    first_day: date | None = None
    last_day: date | None = None
    skipped: Annotated[tuple[date, ...], Meta(max_length=MAX_DATES)] = ()
    party: Party = 1
    wheelchairs: Wheelchairs = 0
    window_s: Seconds | None = None
    max_ride_s: Seconds | None = None
    boarding_s: Seconds = 0.0
    private: bool = False
    return_of: StandingId | None = None
    """The standing ride whose ride of the same day this one's follows."""
    rider: Id | None = None

    def __post_init__(self) -> None:
        check_days(self.first_day, self.last_day, self.skipped)
        check_party(self.party, self.wheelchairs)
        if (self.pickup_time is None) == (self.arrive_time is None):
            raise ValueError("a standing ride needs either `pickup_time` or `arrive_time`")

    def falls_on(self, day: date) -> bool:
        in_season = (self.first_day or day) <= day <= (self.last_day or day)
        return in_season and WEEKDAYS[day.weekday()] in self.weekdays and day not in self.skipped

    def ride_id(self, day: date) -> str:
        return f"{self.id}@{day}"
