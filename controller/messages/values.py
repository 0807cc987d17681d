"""Values that inputs and events share: ids, times, points and vehicles."""

from collections.abc import Sequence
from datetime import UTC, date, datetime
from itertools import pairwise
from typing import Annotated, Literal, get_args

from msgspec import Meta, Struct

MAX_ID_CHARS = 128
MAX_SEATS = 200
MAX_LAYOUTS = 6
MAX_SHIFTS = 300
MAX_DATES = 400
DAY_S = 86_400
EARLIEST_TIME = datetime(1970, 1, 1, tzinfo=UTC)
LATEST_TIME = datetime(2200, 1, 1, tzinfo=UTC)

Id = Annotated[str, Meta(min_length=1, max_length=MAX_ID_CHARS)]
Time = Annotated[datetime, Meta(tz=True)]
Seconds = Annotated[float, Meta(ge=0, le=DAY_S)]
Latitude = Annotated[float, Meta(ge=-90, le=90)]
Longitude = Annotated[float, Meta(ge=-180, le=180)]
MinuteOfDay = Annotated[int, Meta(ge=0, le=1440)]
Seats = Annotated[int, Meta(ge=0, le=MAX_SEATS)]
Party = Annotated[int, Meta(ge=1, le=1000)]
Wheelchairs = Annotated[int, Meta(ge=0, le=1000)]
LocalTime = Annotated[str, Meta(pattern=r"^([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9])?$|^24:00$")]
"""A time of day in the service's time zone, such as 07:30."""
Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
Weekdays = Annotated[tuple[Weekday, ...], Meta(min_length=1, max_length=7)]


class Checked(Struct, frozen=True, forbid_unknown_fields=True):
    """A value that users write, so a field with an unknown name is an error."""


def check_time(name: str, time: datetime | None) -> None:
    if time is not None and time.tzinfo is not None and not EARLIEST_TIME <= time < LATEST_TIME:
        raise ValueError(f"`{name}` must lie between the years {EARLIEST_TIME.year} and {LATEST_TIME.year}")


def check_party(party: int, wheelchairs: int) -> None:
    if wheelchairs > party:
        raise ValueError("`wheelchairs` counts members of the party, so it cannot exceed `party`")


def check_days(first_day: date | None, last_day: date | None, others: Sequence[date]) -> None:
    if any(not EARLIEST_TIME.year <= day.year < LATEST_TIME.year for day in (first_day, last_day, *others) if day):
        raise ValueError(f"a date must lie between the years {EARLIEST_TIME.year} and {LATEST_TIME.year}")
    if first_day and last_day and last_day < first_day:
        raise ValueError("`last_day` must not come before `first_day`")


class Point(Checked, frozen=True):
    """A place in WGS84 degrees."""

    lat: Latitude
    lon: Longitude


class Break(Checked, frozen=True):
    """A rest with nobody aboard. It begins up to `flex_s` after `start`, at `place` or wherever the vehicle is."""

    start: Time
    duration_s: Annotated[float, Meta(gt=0, le=DAY_S)]
    flex_s: Seconds = 900.0
    place: Point | None = None

    def __post_init__(self) -> None:
        check_time("start", self.start)


class Shift(Checked, frozen=True):
    """A stretch of work. The vehicle is back, empty, by `end`, at `end_place` or its first position."""

    start: Time
    end: Time
    end_place: Point | None = None
    breaks: Annotated[tuple[Break, ...], Meta(max_length=4)] = ()

    def __post_init__(self) -> None:
        check_time("start", self.start)
        check_time("end", self.end)
        if self.end <= self.start:
            raise ValueError("a shift's `end` must come after its `start`")
        free_from = self.start
        for rest in self.breaks:
            if rest.start < free_from or (self.end - rest.start).total_seconds() < rest.duration_s:
                raise ValueError("breaks must lie within their shift, in order")
            free_from = datetime.fromtimestamp(rest.start.timestamp() + rest.duration_s, UTC)


class DailyBreak(Checked, frozen=True):
    """A break of a roster. One whose `start` is before that of its shift falls on the next day."""

    start: LocalTime
    duration_s: Annotated[float, Meta(gt=0, le=DAY_S)]
    flex_s: Seconds = 900.0
    place: Point | None = None


class DailyShift(Checked, frozen=True):
    """A shift that starts on each of `weekdays`. An `end` that is not after `start` falls on the next day."""

    start: LocalTime
    end: LocalTime
    weekdays: Weekdays = WEEKDAYS
    end_place: Point | None = None
    breaks: Annotated[tuple[DailyBreak, ...], Meta(max_length=4)] = ()


class RosterException(Checked, frozen=True):
    """The shifts that start on one date, in place of the usual ones. With none it is a day off."""

    date: date
    shifts: Annotated[tuple[DailyShift, ...], Meta(max_length=4)] = ()


class Roster(Checked, frozen=True):
    """Shifts that repeat every week, in the service's local time."""

    shifts: Annotated[tuple[DailyShift, ...], Meta(min_length=1, max_length=28)]
    first_day: date | None = None
    last_day: date | None = None
    exceptions: Annotated[tuple[RosterException, ...], Meta(max_length=MAX_DATES)] = ()

    def __post_init__(self) -> None:
        dates = [each.date for each in self.exceptions]
        check_days(self.first_day, self.last_day, dates)
        if len(set(dates)) < len(dates):
            raise ValueError("a roster's `exceptions` name a date twice")
        if any(sum(day in shift.weekdays for shift in self.shifts) > 4 for day in WEEKDAYS):
            raise ValueError("a roster has at most 4 shifts a day")


class Layout(Checked, frozen=True):
    """One way to arrange a vehicle."""

    seats: Seats
    wheelchair_places: Seats = 0


class Vehicle(Checked, frozen=True):
    """A vehicle and its hours. With no shifts or roster it works until it is removed."""

    id: Id
    position: Point
    seats: Seats = 4
    wheelchair_places: Seats = 0
    shifts: Annotated[tuple[Shift, ...], Meta(max_length=MAX_SHIFTS)] = ()
    """It leaves the fleet after the last. In an event, a vehicle with a roster has those that are planned so far."""
    layouts: Annotated[tuple[Layout, ...], Meta(max_length=MAX_LAYOUTS)] = ()
    """Other ways to arrange it, besides `seats` with `wheelchair_places`. It can change between them at any stop."""
    roster: Roster | None = None

    def __post_init__(self) -> None:
        if self.seats + self.wheelchair_places == 0:
            raise ValueError("a vehicle needs at least one seat or wheelchair place")
        if any(later.start < earlier.end for earlier, later in pairwise(self.shifts)):
            raise ValueError("`shifts` must be in order and must not overlap")

    def holds(self, riders: int, wheelchairs: int) -> bool:
        """Whether some layout has room for these riders, of whom so many are in wheelchairs."""
        layouts: tuple[Vehicle | Layout, ...] = (self, *self.layouts)
        return any(riders - wheelchairs <= each.seats and wheelchairs <= each.wheelchair_places for each in layouts)
