"""The keys of service and scenario files. A scenario is a service with calls to answer."""

import datetime as dt
from typing import Annotated, Any, Literal

from msgspec import Meta, field

from controller.messages.demand import MAX_PERIODS, MAX_ZONES, Extent
from controller.messages.inputs import Input
from controller.messages.standing import StandingRide
from controller.messages.values import (
    DAY_S,
    MAX_LAYOUTS,
    MAX_SEATS,
    Checked,
    Id,
    Latitude,
    Layout,
    Longitude,
    MinuteOfDay,
    Point,
    Roster,
    Shift,
    Time,
)
from controller.rosters import fault_in
from generator.demand import MAX_CALLS
from generator.scenarios.options import MAX_FLEET
from generator.scenarios.scenario import Drivers, Riders

VERSION = 2
"""From version 2 on, shifts with no date repeat every day. In version 1 they are those of one day."""
MAX_STANDING = 20_000

Places = Annotated[int, Meta(ge=0, le=MAX_SEATS)]


class ZoneEntry(Checked, frozen=True):
    lat: Latitude
    lon: Longitude
    width_m: Extent = 1000.0
    height_m: Extent = 1000.0


class PatternEntry(Checked, frozen=True):
    origin: str | int
    destination: str | int
    weight: Annotated[float, Meta(gt=0, le=1e12)] = 1.0


class PeriodEntry(Checked, frozen=True):
    calls_per_hour: Annotated[float, Meta(ge=0, le=1e7)]
    start_minute: MinuteOfDay = 0
    end_minute: MinuteOfDay = 1440
    days: Literal["all", "weekday", "saturday", "sunday"] = "all"
    patterns: tuple[PatternEntry, ...] = ()

    def __post_init__(self) -> None:
        if self.end_minute <= self.start_minute:
            raise ValueError("`end` must come after `start`; give two periods to cross midnight")


class FleetEntry(Checked, frozen=True):
    """Vehicles that are alike."""

    count: Annotated[int, Meta(ge=0, le=MAX_FLEET)] = 1
    id: Id | None = None
    prefix: Annotated[str, Meta(max_length=100)] = "v"
    seats: Places = 4
    wheelchair_places: Places = 0
    position: Point | None = None
    zone: str | int | None = None
    shifts: Annotated[tuple[Shift, ...], Meta(max_length=32)] = ()
    days: Annotated[int, Meta(ge=1, le=32)] = 1
    roster: Roster | None = None
    layouts: Annotated[tuple[Layout, ...], Meta(max_length=MAX_LAYOUTS)] = ()

    def __post_init__(self) -> None:
        if self.roster is not None and (self.shifts or self.days > 1):
            raise ValueError("give `roster`, or `shifts` and `days`, not both")
        if self.roster is not None and (fault := fault_in(self.roster)):
            raise ValueError(fault)
        if self.id is not None and self.count != 1:
            raise ValueError("`id` names one vehicle; with a `count`, give a `prefix`")
        if self.position is not None and self.zone is not None:
            raise ValueError("give `position` or `zone`, not both")


class ServiceFile(Checked, frozen=True):
    version: int
    name: Annotated[str, Meta(min_length=1, max_length=64)] | None = None
    date: dt.date | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    zones: Annotated[dict[str, ZoneEntry], Meta(max_length=MAX_ZONES)] = field(default_factory=dict)
    periods: Annotated[tuple[PeriodEntry, ...], Meta(max_length=MAX_PERIODS - 1)] = ()
    history: str | None = None
    fleet: tuple[FleetEntry, ...] = ()
    fleet_file: str | None = None
    standing: Annotated[tuple[StandingRide, ...], Meta(max_length=MAX_STANDING)] = ()


class ScenarioFile(ServiceFile, frozen=True):
    start: Time | None = None
    end: Time | None = None
    calls: Annotated[int, Meta(ge=1, le=MAX_CALLS)] | None = None
    trips: str | None = None
    known_demand: bool = True
    unmeasured_s: Annotated[float, Meta(ge=0, le=366 * DAY_S)] = 0.0
    riders: Riders = Riders()
    drivers: Drivers | None = None
    inputs: tuple[Input, ...] = ()
