"""Read-only pictures of a service's present, for apps, the console and metrics."""

from datetime import date
from typing import Literal

from msgspec import Struct

from controller.messages.events import Bid, RouteStop
from controller.messages.events import RideStatus as RideStatus
from controller.messages.standing import StandingRide
from controller.messages.values import Point, Time

VehicleState = Literal["idle", "to_pickup", "carrying", "repositioning", "on_break", "off_shift"]


class Milestone(Struct, frozen=True):
    """A step in a ride's history. `what` is the type of the event."""

    at: Time
    what: str
    vehicle: str | None
    note: str | None


class RideView(Struct, frozen=True):
    id: str
    status: RideStatus
    origin: Point
    destination: Point
    party: int
    wheelchairs: int
    vehicle: str | None
    pinned: bool
    reason: str | None
    """Why it was refused or cancelled."""
    risk: str | None
    """Why a promise to it will not be kept."""
    called_at: Time
    pickup_from: Time
    pickup_by: Time | None
    dropoff_by: Time | None
    expected_pickup_at: Time | None
    expected_dropoff_at: Time | None
    picked_up_at: Time | None
    dropped_off_at: Time | None
    bids: tuple[Bid, ...]
    history: tuple[Milestone, ...]
    stranded_at: Point | None
    """Where the party was left by a breakdown, and is picked up again."""
    pickup_at: Time | None = None
    arrive_by: Time | None = None
    dropoff_from: Time | None = None
    window_s: float | None = None
    max_ride_s: float | None = None
    """The ride's own, as it was asked for."""
    boarding_s: float = 0.0
    private: bool = False
    return_of: str | None = None
    rider: str | None = None
    standing: str | None = None


class RunView(Struct, frozen=True):
    """What is left of one vehicle's route in one shift, or in one local day if it has no shifts."""

    vehicle: str
    starts_at: Time
    ends_at: Time
    stops: tuple[RouteStop, ...]


class StandingView(Struct, frozen=True):
    standing: StandingRide
    booked_through: date | None
    unplaced: dict[date, str]
    """The days that could not be booked, and why."""


class VehicleView(Struct, frozen=True):
    id: str
    state: VehicleState
    position: Point
    load: int
    seats: int
    wheelchair_places: int
    stops: int
    silent: bool
    retiring: bool


class Census(Struct, frozen=True):
    vehicles: dict[VehicleState, int]
    silent_vehicles: int
    riders_aboard: int
    places_on_duty: int
    """Seats and wheelchair places of the vehicles that are neither on a break nor off shift."""
    rides_waiting: int
    rides_at_risk: int


class PaceView(Struct, frozen=True):
    """What the settings' speeds and dwell times are multiplied by in this hour, and the margin left in promises."""

    speed_factor: float = 1.0
    dwell_factor: float = 1.0
    margin_s: float = 0.0


class Hotspot(Struct, frozen=True):
    """Pickups forecast around a point for the near future."""

    position: Point
    calls_per_hour: float
