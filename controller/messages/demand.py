"""The demand model: zones, and the rate and patterns of calls by time of day and kind of day."""

from typing import Annotated, Literal

from msgspec import Meta

from controller.messages.settings import check_timezone
from controller.messages.values import Checked, MinuteOfDay, Point

MAX_ZONES = 256
MAX_PERIODS = 200
MAX_PATTERNS = 20_000

ZoneIndex = Annotated[int, Meta(ge=0, lt=MAX_ZONES)]
Extent = Annotated[float, Meta(ge=0, le=500_000)]


class Zone(Checked, frozen=True):
    """Calls of a zone fall evenly in a box of this size around its centre."""

    centre: Point
    width_m: Extent
    height_m: Extent


class Pattern(Checked, frozen=True):
    """A pair of zones, by their index. Its probability is its share of the period's weights (Eq. 12)."""

    origin: ZoneIndex
    destination: ZoneIndex
    weight: Annotated[float, Meta(gt=0, le=1e12)]


class Period(Checked, frozen=True):
    """Demand from `start_minute` to `end_minute` after local midnight. The first period that matches applies."""

    start_minute: MinuteOfDay
    end_minute: MinuteOfDay
    calls_per_hour: Annotated[float, Meta(ge=0, le=1e7)]
    patterns: tuple[Pattern, ...]
    days: Literal["all", "weekday", "saturday", "sunday"] = "all"

    def __post_init__(self) -> None:
        if self.end_minute <= self.start_minute:
            raise ValueError("`end_minute` must come after `start_minute`")
        if self.calls_per_hour > 0 and not self.patterns:
            raise ValueError("a period with calls needs at least one pattern")


class DemandModel(Checked, frozen=True):
    """A time that no period covers is unknown, not quiet: there the service goes by its live calls alone."""

    timezone: str
    zones: Annotated[tuple[Zone, ...], Meta(min_length=1, max_length=MAX_ZONES)]
    periods: Annotated[tuple[Period, ...], Meta(max_length=MAX_PERIODS)]
    version: Literal[1] = 1

    def __post_init__(self) -> None:
        check_timezone(self.timezone)
        patterns = [pattern for period in self.periods for pattern in period.patterns]
        if len(patterns) > MAX_PATTERNS:
            raise ValueError(f"a demand model holds at most {MAX_PATTERNS} patterns")
        if any(max(pattern.origin, pattern.destination) >= len(self.zones) for pattern in patterns):
            raise ValueError(f"a pattern names a zone that is not there; zones run from 0 to {len(self.zones) - 1}")
