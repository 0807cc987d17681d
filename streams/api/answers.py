"""What the API answers with, besides the service's own messages and views."""

from typing import Literal

import msgspec
from aiohttp import web
from msgspec import Struct

from controller.messages.events import Decision, RouteStop
from controller.messages.settings import Settings
from controller.messages.values import Point, Time, Vehicle
from controller.messages.views import Census, RideView, StandingView, VehicleView

JSON = "application/json"


class ServiceList(Struct, frozen=True):
    services: list[str]


class ServiceView(Struct, frozen=True):
    """`at` is the service's present, and `seq` its latest decision."""

    service: str
    seq: int
    at: Time
    settings: Settings
    census: Census


class FleetView(Struct, frozen=True):
    seq: int
    at: Time
    vehicles: list[VehicleView]


class FleetPlan(Struct, frozen=True):
    seq: int
    at: Time
    vehicles: list[Vehicle]
    out_of_service: dict[str, Time]
    """Those that have lost a shift, and until when."""


class StandingList(Struct, frozen=True):
    standing_rides: list[StandingView]


class DecidedStanding(StandingView, frozen=True, kw_only=True):
    """The standing ride as it now is, and the decision that answered the request."""

    decision: Decision


class RouteView(Struct, frozen=True):
    """A vehicle, its stops to come, and the way through them. Decisions after `seq` are not in it."""

    seq: int
    at: Time
    vehicle: VehicleView
    stops: tuple[RouteStop, ...]
    path: list[Point]


class DecidedRide(RideView, frozen=True, kw_only=True):
    """The ride as it now stands, and the decision that answered the request."""

    decision: Decision


class Pending(Struct, frozen=True):
    """The input is in the log and will be decided. Its decision will come on `decisions`, with this `input_offset`."""

    status: Literal["pending"]
    id: str | None
    location: str
    decisions: str
    input_offset: int


def answer(value: object, status: int = 200, location: str | None = None, media_type: str = JSON) -> web.Response:
    headers = {"Location": location} if location else None
    return web.Response(status=status, body=msgspec.json.encode(value), content_type=media_type, headers=headers)
