"""Values that inputs and events share: ids, times, points and vehicles."""

from datetime import UTC, datetime
from itertools import pairwise
from typing import Annotated

from msgspec import Meta, Struct

MAX_ID_CHARS = 128
MAX_SEATS = 200
DAY_S = 86_400
EARLIEST_TIME = datetime(1970, 1, 1, tzinfo=UTC)
LATEST_TIME = datetime(2200, 1, 1, tzinfo=UTC)

Id = Annotated[str, Meta(min_length=1, max_length=MAX_ID_CHARS)]
Time = Annotated[datetime, Meta(tz=True)]
Seconds = Annotated[float, Meta(ge=0, le=DAY_S)]
Latitude = Annotated[float, Meta(ge=-90, le=90)]
Longitude = Annotated[float, Meta(ge=-180, le=180)]
MinuteOfDay = Annotated[int, Meta(ge=0, le=1440)]


class Checked(Struct, frozen=True, forbid_unknown_fields=True):
    """A value that users write, so a field with an unknown name is an error."""


def check_time(name: str, time: datetime | None) -> None:
    if time is not None and time.tzinfo is not None and not EARLIEST_TIME <= time < LATEST_TIME:
        raise ValueError(f"`{name}` must lie between the years {EARLIEST_TIME.year} and {LATEST_TIME.year}")


class Point(Checked, frozen=True):
    """A place in WGS84 degrees."""

    lat: Latitude
    lon: Longitude


class Break(Checked, frozen=True):
    """A rest with nobody aboard. It begins up to `flex_s` after `start`, at `place` or the vehicle's first position."""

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


class Vehicle(Checked, frozen=True):
    """A vehicle and its hours. With no shifts it works until it is removed; otherwise it leaves after the last."""

    id: Id
    position: Point
    seats: Annotated[int, Meta(ge=0, le=MAX_SEATS)] = 4
    wheelchair_places: Annotated[int, Meta(ge=0, le=MAX_SEATS)] = 0
    shifts: Annotated[tuple[Shift, ...], Meta(max_length=32)] = ()

    def __post_init__(self) -> None:
        if self.seats + self.wheelchair_places == 0:
            raise ValueError("a vehicle needs at least one seat or wheelchair place")
        if any(later.start < earlier.end for earlier, later in pairwise(self.shifts)):
            raise ValueError("`shifts` must be in order and must not overlap")
