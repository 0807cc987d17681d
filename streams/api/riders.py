"""Riders' details, which are kept apart from the journal so that they can be erased."""

import asyncio

from aiohttp import web
from msgspec import Struct
from msgspec.structs import asdict

from controller.messages.values import MAX_ID_CHARS
from streams.api.addresses import named_id
from streams.api.answers import answer
from streams.api.bodies import Document
from streams.api.problems import ProblemError
from streams.api.queries import Parameter, Text, count_up_to
from streams.api.services import SERVICES
from streams.readmodel.riders import MAX_RIDERS, Rider, find_riders

_USUAL_LIMIT = 50

RIDER = Document(Rider)
SEARCH: Parameter[str] = Parameter("q", Text, "Parts of a name, a phone number or an id. Case and accents are ignored.")
LIMIT: Parameter[int] = Parameter("limit", count_up_to(MAX_RIDERS), f"At most so many; {_USUAL_LIMIT} by default.")


class RiderView(Rider, frozen=True, kw_only=True):
    id: str


class RiderList(Struct, frozen=True):
    riders: list[RiderView]
    total: int
    """How many there are, listed or not."""


async def list_riders(request: web.Request) -> web.Response:
    """Find riders, best match first."""
    services, text, limit = request.app[SERVICES], SEARCH.of(request), LIMIT.of(request)
    async with services.use(request) as mirror:
        riders = dict(await (await services.riders()).of(mirror.service))
        found = await asyncio.to_thread(find_riders, riders, text or "")
    return answer(RiderList([_view(name, riders[name]) for name in found[: limit or _USUAL_LIMIT]], len(found)))


async def get_rider(request: web.Request) -> web.Response:
    """A rider's details."""
    services, name = request.app[SERVICES], _rider_id(request)
    async with services.use(request) as mirror:
        rider = (await (await services.riders()).of(mirror.service)).get(name)
    if rider is None:
        raise ProblemError("unknown_rider", f"there is no rider {name!r}")
    return answer(_view(name, rider))


async def put_rider(request: web.Request) -> web.Response:
    """Add a rider, or replace all of a rider's details. Calls carry the id, so let it say nothing about the person."""
    services, name = request.app[SERVICES], _rider_id(request)
    rider = await RIDER.read(request, services.uploads)
    async with services.use(request) as mirror:
        table = await services.riders()
        riders = await table.of(mirror.service)
        if (is_new := name not in riders) and len(riders) >= MAX_RIDERS:
            raise ProblemError("conflict", f"a service has at most {MAX_RIDERS:,} riders; erase some")
        await table.write(mirror.service, name, rider)
    return answer(_view(name, rider), 201 if is_new else 200)


async def erase_rider(request: web.Request) -> web.Response:
    """Erase a rider's details. Their rides stay, with the bare id. Asking again does no harm."""
    services, name = request.app[SERVICES], _rider_id(request)
    async with services.use(request) as mirror:
        await (await services.riders()).write(mirror.service, name, None)
    return web.Response(status=204)


def _rider_id(request: web.Request) -> str:
    if not 1 <= len(name := named_id(request)) <= MAX_ID_CHARS:
        raise ProblemError("bad_request", f"a rider's id has 1 to {MAX_ID_CHARS} characters")
    return name


def _view(name: str, rider: Rider) -> RiderView:
    return RiderView(**asdict(rider), id=name)
