"""Addresses and roads, from the service's road network."""

import asyncio

from aiohttp import web
from msgspec import Struct

from controller.messages.values import Latitude, Longitude, Point
from streams.api.answers import answer
from streams.api.problems import ProblemError
from streams.api.queries import Parameter, Text, count_up_to
from streams.api.reads import settings_of
from streams.api.services import SERVICES
from streams.places.naming import name_point
from streams.places.place import Place
from streams.places.search import find_places
from streams.places.view import RoadsInView, roads_in_view

_USUAL_LIMIT = 8

SEARCH: Parameter[str] = Parameter("q", Text, "An address, a street or a named place, typed loosely.")
LIMIT: Parameter[int] = Parameter("limit", count_up_to(50), f"At most so many; {_USUAL_LIMIT} by default.")
LAT: Parameter[float] = Parameter(
    "lat", Latitude, "With `lon` and no `q`: name this point. With `q`: prefer what is near."
)
LON: Parameter[float] = Parameter("lon", Longitude, "See `lat`.")
PARAMETERS = (SEARCH, LAT, LON, LIMIT)
BOX: tuple[Parameter[float], ...] = tuple(
    Parameter(side, kind, f"The {side} edge of the view, in degrees; by default, that of the service's area.")
    for side, kind in (("south", Latitude), ("west", Longitude), ("north", Latitude), ("east", Longitude))
)


class PlaceList(Struct, frozen=True):
    places: list[Place]


async def list_places(request: web.Request) -> web.Response:
    """Find an address or a place, best first, or name a point. A service without roads knows none."""
    text, lat, lon, limit = SEARCH.of(request), LAT.of(request), LON.of(request), LIMIT.of(request) or _USUAL_LIMIT
    point = None if lat is None or lon is None else Point(lat, lon)
    if (lat is None) != (lon is None) or (text is None and point is None):
        raise ProblemError("bad_request", "give `q` to find a place, or both `lat` and `lon` to name one")
    async with request.app[SERVICES].use(request) as mirror:
        network, area = mirror.dispatcher.network, settings_of(mirror.dispatcher).area
        if network is None:
            return answer(PlaceList([]))
        point = point or Point((area.south + area.north) / 2, (area.west + area.east) / 2)
        if text is not None:
            return answer(PlaceList(await asyncio.to_thread(find_places, network, text, point, limit)))
        place = await asyncio.to_thread(name_point, network, point)
    return answer(PlaceList([place] if place else []))


async def list_roads(request: web.Request) -> web.Response:
    """The roads in a view, to draw. In a wide one the lesser roads are left out."""
    given = {side.name: side.of(request) for side in BOX}
    async with request.app[SERVICES].use(request) as mirror:
        network, area = mirror.dispatcher.network, settings_of(mirror.dispatcher).area
        south, west, north, east = (getattr(area, side) if edge is None else edge for side, edge in given.items())
        if south > north or west > east:
            raise ProblemError("bad_request", "a view needs south <= north and west <= east")
        if network is None:
            return answer(RoadsInView([], complete=True))
        return answer(await asyncio.to_thread(roads_in_view, network, south, west, north, east))
