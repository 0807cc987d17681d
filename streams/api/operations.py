"""The API's operations. The router and the OpenAPI document are both made from this table."""

from collections.abc import Mapping
from dataclasses import dataclass

from aiohttp.typedefs import Handler

from controller.messages.events import Decision, QuoteGiven, QuoteRefused
from controller.messages.views import RideView, VehicleView
from streams.api import reads, stream, writes
from streams.api.answers import DecidedRide, FleetView, RouteView, ServiceList, ServiceView
from streams.api.bodies import Body


@dataclass(frozen=True)
class Operation:
    """A POST if it has a body, and else a GET. With no answers, it streams."""

    path: str
    handler: Handler
    answers: Mapping[int, object]
    body: Body | None = None
    geojson: bool = False

    @property
    def method(self) -> str:
        return "POST" if self.body else "GET"


_SERVICE = "/v1/services/{service}"

OPERATIONS = (
    Operation("/v1/services", reads.list_services, {200: ServiceList}),
    Operation(_SERVICE, reads.get_service, {200: ServiceView}),
    Operation(_SERVICE + "/rides", writes.book_ride, {200: DecidedRide, 201: DecidedRide}, writes.CALL),
    Operation(_SERVICE + "/rides/{id}", reads.get_ride, {200: RideView}),
    Operation(_SERVICE + "/rides/{id}/cancel", writes.cancel_ride, {200: DecidedRide}, writes.CANCEL),
    Operation(_SERVICE + "/rides/{id}/no-show", writes.report_no_show, {200: DecidedRide}, writes.NO_SHOW),
    Operation(_SERVICE + "/rides/{id}/assign", writes.assign_ride, {200: DecidedRide}, writes.ASSIGN),
    Operation(_SERVICE + "/quotes", writes.quote_ride, {200: QuoteGiven | QuoteRefused}, writes.QUOTE),
    Operation(_SERVICE + "/vehicles", reads.list_vehicles, {200: FleetView}, geojson=True),
    Operation(_SERVICE + "/vehicles/{id}", reads.get_vehicle, {200: VehicleView}),
    Operation(_SERVICE + "/vehicles/{id}/route", reads.get_route, {200: RouteView}, geojson=True),
    Operation(_SERVICE + "/vehicles/{id}/reports", writes.report_vehicle, {200: Decision}, writes.REPORT),
    Operation(_SERVICE + "/decisions", stream.stream_decisions, {}),
)
