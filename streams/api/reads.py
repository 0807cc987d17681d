"""Requests that change nothing."""

from datetime import datetime
from itertools import pairwise

from aiohttp import web

from controller.dispatcher import Dispatcher
from controller.messages.settings import Settings
from controller.messages.views import StandingView, VehicleView
from streams.api.access import access_of
from streams.api.addresses import named_id
from streams.api.answers import FleetPlan, FleetView, RouteView, ServiceList, ServiceView, StandingList, answer
from streams.api.geojson import GEOJSON, fleet_features, route_features
from streams.api.problems import ProblemError
from streams.api.services import SERVICES
from streams.readmodel.archive import NotCaughtUpError
from streams.readmodel.finding import outages, ride_named
from streams.readmodel.store import OPEN_ENDED, to_ms, to_time

_PAST_PATIENCE_S = 2.0


async def list_services(request: web.Request) -> web.Response:
    """The names of the services."""
    own = access_of(request).service
    return answer(ServiceList([own] if own else await request.app[SERVICES].names()))


async def get_service(request: web.Request) -> web.Response:
    """A service's clock, settings and census."""
    async with request.app[SERVICES].use(request) as mirror:
        state = mirror.dispatcher
        return answer(ServiceView(state.service, state.seq, clock_of(state), settings_of(state), state.census()))


async def get_ride(request: web.Request) -> web.Response:
    """A ride's status, times and history."""
    services, name = request.app[SERVICES], named_id(request)
    async with services.use(request) as mirror:
        if (ride := mirror.dispatcher.ride(name)) is not None:
            return answer(ride)
        try:
            archive = await services.archive(mirror.dispatcher, _PAST_PATIENCE_S)
            kept = await archive.query(lambda store: ride_named(store, name))
        except NotCaughtUpError as error:  # One who polls for a ride that is not decided yet expects a 404.
            raise ProblemError("unknown_ride", f"there is no recent ride {name[:128]!r}, and {error}") from None
        if kept is not None:
            return answer(mirror.dispatcher.ride(name) or kept.view)
    raise ProblemError(
        "unknown_ride", f"there is no ride {name[:128]!r}; a ride is known from its decision, while the journal has it"
    )


async def list_standing_rides(request: web.Request) -> web.Response:
    """The standing rides, with the days that could not be booked."""
    async with request.app[SERVICES].use(request) as mirror:
        return answer(StandingList(mirror.dispatcher.standing_rides()))


async def get_standing_ride(request: web.Request) -> web.Response:
    """One standing ride."""
    name = named_id(request)
    async with request.app[SERVICES].use(request) as mirror:
        return answer(standing_named(mirror.dispatcher, name))


async def get_fleet(request: web.Request) -> web.Response:
    """Every vehicle as it was set up: its seats, its roster and the shifts planned so far."""
    async with request.app[SERVICES].use(request) as mirror:
        state = mirror.dispatcher
        archive, now = await request.app[SERVICES].archive(state), to_ms(clock_of(state))
        out = await archive.query(lambda store: outages(store, (now, OPEN_ENDED)))
        until = {vehicle: to_time(spans[-1][1]) for vehicle, spans in out.items()}
        return answer(FleetPlan(state.seq, clock_of(state), state.fleet(), until))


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
        return answer(vehicle_named(mirror.dispatcher, name))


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


def vehicle_named(state: Dispatcher, name: str) -> VehicleView:
    if (vehicle := state.vehicle(name)) is None:
        raise ProblemError("unknown_vehicle", f"there is no vehicle {name[:128]!r} in the fleet")
    return vehicle


def standing_named(state: Dispatcher, name: str) -> StandingView:
    if (found := next((view for view in state.standing_rides() if view.standing.id == name), None)) is None:
        raise ProblemError("unknown_standing_ride", f"there is no standing ride {name[:128]!r}")
    return found


def _route(state: Dispatcher, name: str) -> RouteView:
    vehicle, stops = vehicle_named(state, name), state.route(name) or ()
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
