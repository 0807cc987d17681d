"""Requests that change nothing."""

from datetime import datetime
from itertools import pairwise

from aiohttp import web

from controller.dispatcher import Dispatcher
from controller.messages.settings import Settings
from controller.messages.views import VehicleView
from streams.api.addresses import named_id
from streams.api.answers import FleetView, RouteView, ServiceList, ServiceView, answer
from streams.api.geojson import GEOJSON, fleet_features, route_features
from streams.api.problems import ProblemError
from streams.api.services import SERVICES


async def list_services(request: web.Request) -> web.Response:
    """The names of the services."""
    return answer(ServiceList(await request.app[SERVICES].names()))


async def get_service(request: web.Request) -> web.Response:
    """A service's clock, settings and census."""
    async with request.app[SERVICES].use(request) as mirror:
        state = mirror.dispatcher
        return answer(ServiceView(state.service, state.seq, clock_of(state), settings_of(state), state.census()))


async def get_ride(request: web.Request) -> web.Response:
    """A ride's status, times and history."""
    name = named_id(request)
    async with request.app[SERVICES].use(request) as mirror:
        ride = mirror.dispatcher.ride(name)
    if ride is None:
        raise ProblemError(
            "unknown_ride",
            f"there is no ride {name[:128]!r}; a ride is known from its decision until some time after it ends",
        )
    return answer(ride)


async def list_vehicles(request: web.Request) -> web.Response:
    """Every vehicle's place, state and load."""
    as_geojson = _wants_geojson(request)
    async with request.app[SERVICES].use(request) as mirror:
        state = mirror.dispatcher
        fleet = FleetView(state.seq, clock_of(state), state.vehicles())
    return answer(fleet_features(fleet), media_type=GEOJSON) if as_geojson else answer(fleet)


async def get_vehicle(request: web.Request) -> web.Response:
    """A vehicle's place, state and load."""
    name = named_id(request)
    async with request.app[SERVICES].use(request) as mirror:
        return answer(_vehicle(mirror.dispatcher, name))


async def get_route(request: web.Request) -> web.Response:
    """A vehicle, its stops to come, and the way through them."""
    name, as_geojson = named_id(request), _wants_geojson(request)
    async with request.app[SERVICES].use(request) as mirror:
        route = _route(mirror.dispatcher, name)
    return answer(route_features(route), media_type=GEOJSON) if as_geojson else answer(route)


def clock_of(state: Dispatcher) -> datetime:
    assert state.now is not None, "a configured service has a clock"
    return state.now


def settings_of(state: Dispatcher) -> Settings:
    assert state.settings is not None, "only configured services are served"
    return state.settings


def _vehicle(state: Dispatcher, name: str) -> VehicleView:
    if (vehicle := state.vehicle(name)) is None:
        raise ProblemError("unknown_vehicle", f"there is no vehicle {name[:128]!r} in the fleet")
    return vehicle


def _route(state: Dispatcher, name: str) -> RouteView:
    vehicle, stops = _vehicle(state, name), state.route(name) or ()
    path = [vehicle.position]
    for start, end in pairwise([vehicle.position, *(stop.position for stop in stops)]):
        for point in (*state.path(start, end), end):
            if point != path[-1]:
                path.append(point)
    return RouteView(state.seq, clock_of(state), vehicle, stops, path)


def _wants_geojson(request: web.Request) -> bool:
    chosen = request.query.get("format")
    if chosen not in (None, "json", "geojson"):
        raise ProblemError("bad_request", "`format` must be json or geojson")
    return chosen == "geojson" if chosen else GEOJSON in request.headers.get("Accept", "")
