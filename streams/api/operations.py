"""The API's operations. The router and the OpenAPI document are both made from this table."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from aiohttp.typedefs import Handler

from controller.messages.events import Decision, QuoteGiven, QuoteRefused
from controller.messages.views import RideView, StandingView, VehicleView
from streams.api import places, reads, ride_lists, riders, schedules, stream, tokens, vehicle_days, writes
from streams.api.access import BOOKERS, DESK, DISPATCH, DRIVERS, EVERYONE, WATCHERS, WATCHERS_AND_DRIVERS, Access, Roles
from streams.api.answers import (
    DecidedRide,
    DecidedStanding,
    FleetPlan,
    FleetView,
    Pending,
    RouteView,
    ServiceList,
    ServiceView,
    StandingList,
)
from streams.api.bodies import Body, Document
from streams.api.queries import DATE, LAST_DATE, Parameter
from streams.places.view import RoadsInView
from streams.readmodel.figures import PeriodFigures


@dataclass(frozen=True)
class Operation:
    """`answers` gives the type for each status. With none, it streams."""

    method: str
    path: str
    handler: Handler
    roles: Roles
    answers: Mapping[int, object]
    body: Body | Document[Any] | None = None
    query: tuple[Parameter[Any], ...] = ()
    geojson: bool = False
    csv: bool = False


_SERVICE = "/v1/services/{service}"
_RIDE = {200: DecidedRide, 202: Pending}
_DECISION = {200: Decision, 202: Pending}


def _of_service(request: str, *details: Any, **more: Any) -> Operation:
    method, _, path = request.partition(" ")
    return Operation(method, _SERVICE + path, *details, **more)


_RIDES = (
    _of_service(
        "GET /rides", ride_lists.list_rides, DESK, {200: ride_lists.RideList}, query=ride_lists.PARAMETERS, csv=True
    ),
    _of_service("POST /rides", writes.book_ride, BOOKERS, _RIDE | {201: DecidedRide}, writes.CALL),
    _of_service("GET /rides/{id}", reads.get_ride, DESK, {200: RideView}),
    _of_service("PATCH /rides/{id}", writes.change_ride, BOOKERS, _RIDE, writes.CHANGE),
    _of_service("POST /rides/{id}/cancel", writes.cancel_ride, BOOKERS, _RIDE, writes.CANCEL),
    _of_service("POST /rides/{id}/no-show", writes.report_no_show, DRIVERS, _RIDE, writes.NO_SHOW),
    _of_service("POST /rides/{id}/undo", writes.undo_report, DRIVERS, _RIDE, writes.UNDO),
    _of_service("POST /rides/{id}/assign", writes.assign_ride, DISPATCH, _RIDE, writes.ASSIGN),
    _of_service(
        "POST /quotes", writes.quote_ride, BOOKERS, {200: QuoteGiven | QuoteRefused, 202: Pending}, writes.QUOTE
    ),
    _of_service("GET /standing-rides", reads.list_standing_rides, DESK, {200: StandingList}),
    _of_service("GET /standing-rides/{id}", reads.get_standing_ride, DESK, {200: StandingView}),
    _of_service(
        "PUT /standing-rides/{id}",
        writes.put_standing_ride,
        BOOKERS,
        {200: DecidedStanding, 202: Pending},
        writes.STANDING,
    ),
    _of_service("DELETE /standing-rides/{id}", writes.end_standing_ride, BOOKERS, _DECISION),
)
_RIDERS_AND_PLACES = (
    _of_service("GET /riders", riders.list_riders, DESK, {200: riders.RiderList}, query=(riders.SEARCH, riders.LIMIT)),
    _of_service("GET /riders/{id}", riders.get_rider, DESK, {200: riders.RiderView}),
    _of_service(
        "PUT /riders/{id}", riders.put_rider, BOOKERS, dict.fromkeys((200, 201), riders.RiderView), riders.RIDER
    ),
    _of_service("DELETE /riders/{id}", riders.erase_rider, DISPATCH, {204: None}),
    _of_service("GET /places", places.list_places, DESK, {200: places.PlaceList}, query=places.PARAMETERS),
    _of_service("GET /roads", places.list_roads, DESK, {200: RoadsInView}, query=places.BOX),
)
_VEHICLES = (
    _of_service("GET /fleet", reads.get_fleet, WATCHERS, {200: FleetPlan}),
    _of_service("GET /vehicles", reads.list_vehicles, WATCHERS, {200: FleetView}, geojson=True),
    _of_service("GET /vehicles/{id}", reads.get_vehicle, WATCHERS_AND_DRIVERS, {200: VehicleView}),
    _of_service("PUT /vehicles/{id}", writes.put_vehicle, DISPATCH, _DECISION, writes.VEHICLE),
    _of_service("DELETE /vehicles/{id}", writes.remove_vehicle, DISPATCH, _DECISION),
    _of_service("PUT /vehicles/{id}/days/{date}", vehicle_days.put_vehicle_day, DISPATCH, _DECISION, vehicle_days.DAY),
    _of_service("DELETE /vehicles/{id}/days/{date}", vehicle_days.restore_vehicle_day, DISPATCH, _DECISION),
    _of_service("GET /vehicles/{id}/route", reads.get_route, WATCHERS_AND_DRIVERS, {200: RouteView}, geojson=True),
    _of_service("GET /vehicles/{id}/run", schedules.get_vehicle_run, WATCHERS_AND_DRIVERS, {200: schedules.VehicleRun}),
    _of_service("POST /vehicles/{id}/reports", writes.report_vehicle, DRIVERS, _DECISION, writes.REPORT),
)
_SERVICES = (
    Operation("GET", "/v1/access", tokens.get_access, EVERYONE, {200: Access}),
    Operation("GET", "/v1/services", reads.list_services, DESK, {200: ServiceList}),
    _of_service("GET", reads.get_service, DESK, {200: ServiceView}),
    _of_service("GET /runs", schedules.get_schedule, WATCHERS, {200: schedules.Schedule}, query=(DATE,)),
    _of_service("GET /figures", schedules.get_figures, WATCHERS, {200: PeriodFigures}, query=(DATE, LAST_DATE)),
    _of_service("GET /decisions", stream.stream_decisions, WATCHERS, {}),
    _of_service("GET /tokens", tokens.list_tokens, DISPATCH, {200: tokens.TokenList}),
    _of_service("POST /tokens", tokens.make_token, DISPATCH, {201: tokens.NewToken}, tokens.TOKEN),
    _of_service("DELETE /tokens/{id}", tokens.revoke_token, DISPATCH, {204: None}),
)
OPERATIONS = (*_SERVICES, *_RIDES, *_RIDERS_AND_PLACES, *_VEHICLES)
