"""Inputs: everything that a service can be told."""

import re
from datetime import datetime
from typing import Annotated, Literal, get_args

import msgspec
import numpy as np
from msgspec import UNSET, Meta, Struct, UnsetType

from controller.messages.demand import DemandModel
from controller.messages.settings import Settings
from controller.messages.standing import StandingId, StandingRide
from controller.messages.values import (
    MAX_ID_CHARS,
    Checked,
    Id,
    Party,
    Point,
    Seconds,
    Time,
    Vehicle,
    Wheelchairs,
    check_party,
    check_time,
)

MAX_VEHICLES_PER_INPUT = 2000
MAX_REASON_CHARS = 300

StopKind = Literal["pickup", "dropoff", "reposition", "break", "shift_end"]
Step = Literal["pickup", "dropoff", "no_show"]


class _Input(Checked, frozen=True, tag_field="type", kw_only=True, omit_defaults=True):
    at: Time
    by: Annotated[str, Meta(min_length=1, max_length=32)] | None = None
    """The role of whoever sent it, such as `dispatch`. The decision repeats it. Never a person's name."""

    def __post_init__(self) -> None:
        check_time("at", self.at)


class Configure(_Input, frozen=True, tag="configure", kw_only=True):
    """Start a service, or change its settings. `reset` forgets its fleet, rides, demand model and clock."""

    settings: Settings
    reset: bool = False


class SetDemand(_Input, frozen=True, tag="set_demand", kw_only=True):
    """Give the service a demand model."""

    model: DemandModel


class AddVehicles(_Input, frozen=True, tag="add_vehicles", kw_only=True):
    """Add vehicles. One already in the fleet takes the new seats and shifts, and stays where it is."""

    vehicles: Annotated[tuple[Vehicle, ...], Meta(min_length=1, max_length=MAX_VEHICLES_PER_INPUT)]


class RemoveVehicle(_Input, frozen=True, tag="remove_vehicle", kw_only=True):
    """The vehicle takes no new rides, hands over those it can, finishes the rest and leaves."""

    vehicle: Id


class Breakdown(_Input, frozen=True, tag="breakdown", kw_only=True):
    """The vehicle leaves the fleet at once. Riders aboard get a new pickup where it stands."""

    vehicle: Id
    position: Point | None = None
    shift_only: bool = False
    """It stays in the fleet, and loses only its present or next shift; with no shifts, the rest of the day."""


class Resume(_Input, frozen=True, tag="resume", kw_only=True):
    """A vehicle that lost a shift works the rest of it after all."""

    vehicle: Id
    position: Point | None = None


class Tick(_Input, frozen=True, tag="tick", kw_only=True):
    """Time passes."""


class Trip(_Input, frozen=True, kw_only=True):
    """What a call and a quote have in common."""

    origin: Point
    destination: Point
    party: Party = 1
    wheelchairs: Wheelchairs = 0
    """How many of the party ride in a wheelchair. Each takes a wheelchair place instead of a seat."""
    pickup_at: Time | None = None
    """For a booking ahead: the earliest pickup."""
    arrive_by: Time | None = None
    """Instead of `pickup_at`: the drop-off is no later than this, and at most `window_s` earlier."""
    window_s: Seconds | None = None
    """The ride's own `booking_window_s`."""
    max_ride_s: Seconds | None = None
    """The ride's own `max_ride_s`, from the start of boarding."""
    boarding_s: Seconds = 0.0
    """The time that this party needs at each of its two stops, on top of the visit's dwell."""
    private: bool = False
    """Nobody else is aboard."""
    return_of: Id | None = None
    """The outward ride. This one is not picked up before that ends."""
    rider: Id | None = None

    def __post_init__(self) -> None:
        check_time("at", self.at)
        check_party(self.party, self.wheelchairs)
        if self.pickup_at is not None or self.arrive_by is not None:
            check_time("pickup_at", self.pickup_at)
            check_time("arrive_by", self.arrive_by)
            _check_one_time(self.pickup_at, self.arrive_by)


def _check_one_time(pickup_at: object, arrive_by: object) -> None:
    if isinstance(pickup_at, datetime) and isinstance(arrive_by, datetime):
        raise ValueError("give `pickup_at` or `arrive_by`, not both")


TRIP_FIELDS = tuple(name for name in Trip.__struct_fields__ if name not in _Input.__struct_fields__)


class Call(Trip, frozen=True, tag="call", kw_only=True):
    """Ask for a ride. Its id names the ride from then on."""

    id: Id


class Quote(Trip, frozen=True, tag="quote", kw_only=True):
    """Ask what a call would get, and book nothing."""

    replaces: Id | None = None
    """A waiting ride whose place this one would take, as in a change."""


class Change(_Input, frozen=True, tag="change", kw_only=True):
    """Change a waiting ride under its id, or leave it as it is. Fields left out stay; null clears one."""

    ride: Id
    origin: Point | UnsetType = UNSET
    destination: Point | UnsetType = UNSET
    party: Party | UnsetType = UNSET
    wheelchairs: Wheelchairs | UnsetType = UNSET
    pickup_at: Time | UnsetType | None = UNSET
    arrive_by: Time | UnsetType | None = UNSET
    window_s: Seconds | UnsetType | None = UNSET
    max_ride_s: Seconds | UnsetType | None = UNSET
    boarding_s: Seconds | UnsetType = UNSET
    private: bool | UnsetType = UNSET
    return_of: Id | UnsetType | None = UNSET
    rider: Id | UnsetType | None = UNSET

    def __post_init__(self) -> None:
        for name in ("at", "pickup_at", "arrive_by"):
            check_time(name, getattr(self, name) or None)
        _check_one_time(self.pickup_at, self.arrive_by)


class SetStanding(_Input, frozen=True, tag="set_standing", kw_only=True):
    """Start a standing ride, or replace the one with this id. Its waiting rides follow."""

    standing: StandingRide


class EndStanding(_Input, frozen=True, tag="end_standing", kw_only=True):
    """End a standing ride, and cancel its waiting rides."""

    standing: StandingId


class Cancel(_Input, frozen=True, tag="cancel", kw_only=True):
    """Cancel a ride that has not been picked up."""

    ride: Id


class NoShow(_Input, frozen=True, tag="no_show", kw_only=True):
    """The rider did not come."""

    ride: Id
    vehicle: Id | None = None
    """The vehicle whose driver says so."""


class Undo(_Input, frozen=True, tag="undo", kw_only=True):
    """Take back the ride's last pickup, drop-off or no-show."""

    ride: Id
    step: Step | None = None
    """Take back this and nothing else."""
    vehicle: Id | None = None
    """Take back only what this vehicle did, even if its report is still on the way."""


class Assign(_Input, frozen=True, tag="assign", kw_only=True):
    """Move a waiting ride to a vehicle. While it is pinned, re-planning leaves it there."""

    ride: Id
    vehicle: Id
    pin: bool = True


class PositionReport(_Input, frozen=True, tag="position", kw_only=True):
    """Where a vehicle is."""

    vehicle: Id
    position: Point


class ArrivalReport(_Input, frozen=True, tag="arrival", kw_only=True):
    """A vehicle reached a stop. This completes a stop with no ride, and starts the no-show wait at a pickup."""

    vehicle: Id
    stop: StopKind
    ride: Id | None = None

    def __post_init__(self) -> None:
        check_time("at", self.at)
        if (self.stop in ("pickup", "dropoff")) != (self.ride is not None):
            raise ValueError("`ride` is needed for a pickup or a dropoff, and for no other stop")


class PickupReport(_Input, frozen=True, tag="pickup", kw_only=True):
    """A ride's party is boarding the vehicle."""

    vehicle: Id
    ride: Id


class DropoffReport(_Input, frozen=True, tag="dropoff", kw_only=True):
    """A ride's party is leaving the vehicle at its destination."""

    vehicle: Id
    ride: Id


Report = PositionReport | ArrivalReport | PickupReport | DropoffReport
Input = (
    Configure
    | SetDemand
    | AddVehicles
    | RemoveVehicle
    | Breakdown
    | Resume
    | Tick
    | Call
    | Quote
    | Change
    | SetStanding
    | EndStanding
    | Cancel
    | NoShow
    | Undo
    | Assign
    | Report
)


_BY_TAG = {kind.__struct_config__.tag: kind for kind in get_args(Input)}
_KEPT = (datetime,)
_NOT_JSON = re.compile(r"got `(?!(null|bool|int|float|str|array|object)`)")
_encode = msgspec.msgpack.Encoder().encode


class Unusable(Struct, frozen=True):
    """Stands in for a record that is not an input, so that it gets a decision like any other."""

    reason: str
    ride: str | None = None


def _plain(value: object) -> object:
    """Callers in Python often hold NumPy's scalars, or pandas' kind of datetime."""
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, datetime):
        return value.isoformat()
    raise TypeError(f"an input cannot hold a value of type {type(value).__name__}")


def _convert(value: object) -> Input:
    tag = value.get("type") if isinstance(value, dict) else None
    if isinstance(tag, str) and tag not in _BY_TAG:
        raise ValueError(f"there is no `type` {tag[:40]!r}; the types are {', '.join(map(str, _BY_TAG))}")
    # Converting to one type is several times faster than to the union, which is left to word the error.
    request = msgspec.convert(value, _BY_TAG[tag] if isinstance(tag, str) else Input)
    try:
        _encode(request)
    except UnicodeEncodeError:
        raise ValueError("an `id` holds half of a surrogate pair, which is not text") from None
    return request


def parse_input(value: object) -> Input | Unusable:
    """Check decoded JSON, or an input built in Python, against the message types."""
    if isinstance(value, Unusable):
        return value
    try:
        if not isinstance(value, Struct):
            try:
                return _convert(value)
            except msgspec.ValidationError as error:
                if not _NOT_JSON.search(str(error)):
                    raise
        return _convert(msgspec.to_builtins(value, builtin_types=_KEPT, enc_hook=_plain))
    except (msgspec.ValidationError, TypeError, ValueError, OverflowError, RecursionError) as error:
        ride = value.get("id") if isinstance(value, dict) and value.get("type") == "call" else None
        reason = str(error).replace("`$.", "`").replace(" - at ", " at ")
        return Unusable(_text(reason, MAX_REASON_CHARS), _text(ride, MAX_ID_CHARS) if isinstance(ride, str) else None)


def _text(value: str, most: int) -> str:
    return value[:most].encode(errors="replace").decode()
