"""Finding rides, finished ones too, as JSON or as `rides.csv`."""

import asyncio
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import cache, partial
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from aiohttp import web
from msgspec import Meta, Struct
from msgspec.structs import asdict

from controller.dispatcher import Dispatcher
from controller.messages.values import Id, Point, Time
from controller.messages.views import RideStatus, RideView
from streams.api import limits
from streams.api.answers import answer
from streams.api.labels import Labeller, Labels
from streams.api.queries import DATE, LAST_DATE, Parameter, Text, count_up_to, days_asked
from streams.api.services import SERVICES, Services
from streams.csv_text import as_text, csv_line
from streams.errors import ForerideError
from streams.readmodel.archive import Archive
from streams.readmodel.figures import known_since
from streams.readmodel.finding import Cursor, Wanted, ends_of_rides, keys_named, page_of_rides
from streams.readmodel.riders import find_riders
from streams.readmodel.rides import OPEN, due_at
from streams.readmodel.store import KeptRide, Store
from streams.readmodel.text import Query, fold

CSV = "text/csv"
COLUMNS = (
    *("id", "status", "reason", "vehicle", "party", "called_at", "picked_up_at", "dropped_off_at"),
    *("origin_lat", "origin_lon", "destination_lat", "destination_lon", "wheelchairs", "pickup_at", "pickup_by"),
    *("arrive_by", "dropoff_by", "ride_m", "rider", "rider_name", "origin_address", "destination_address"),
)
_CSV_PAGE = 1000
_VIEWS_PER_TURN = 200

SEARCH: Parameter[str] = Parameter(
    "q", Text, "A ride's id, or parts of its rider's name or phone number, or of a place."
)
FILTERS: tuple[Parameter[str], ...] = (
    Parameter("id", Id, "Only rides with this id."),
    Parameter("rider", Id, "Only this rider's."),
    Parameter("vehicle", Id, "Only this vehicle's."),
    Parameter("status", RideStatus, "Only rides with this status."),
)
LIMIT: Parameter[int] = Parameter("limit", count_up_to(limits.MAX_LISTED_RIDES), "At most so many; not for CSV.")
AFTER: Parameter[str] = Parameter(
    "after", Annotated[str, Meta(pattern=r"^[0-9]{1,15}_[0-9]{1,15}$")], "The `next` of the page before."
)
FORMAT: Parameter[str] = Parameter("format", Literal["json", "csv"], f"json or csv. `Accept: {CSV}` chooses too.")
PARAMETERS = (DATE, LAST_DATE, SEARCH, *FILTERS, LIMIT, AFTER, FORMAT)


class ManualChange(Struct, frozen=True):
    """`what` is the type of the event, and `by` the role that asked for it."""

    at: Time
    what: str
    by: str


class ListedRide(RideView, frozen=True, kw_only=True):
    """`due_at` is the time asked for. `code` and `cause` are those of a refusal."""

    due_at: Time
    code: str | None
    cause: str | None
    direct_s: float | None
    ride_m: float | None
    changes: list[ManualChange]
    labels: Labels


class RideList(Struct, frozen=True):
    """With `next`, there are more. `since` is set if the journal no longer reaches back to the first day."""

    rides: list[ListedRide]
    next: str | None
    since: Time | None


async def list_rides(request: web.Request) -> web.StreamResponse:
    """The rides of some days in order of time, today's by default. A search with no date gives the latest first."""
    services, text = request.app[SERVICES], SEARCH.of(request)
    equal = tuple((each.name, value) for each in FILTERS if (value := each.of(request)) is not None)
    as_csv = (FORMAT.of(request) or ("csv" if CSV in request.headers.get("Accept", "") else "json")) == "csv"
    limit, after = LIMIT.of(request) or limits.MAX_LISTED_RIDES, AFTER.of(request)
    searching = bool(text) or any(name in ("id", "rider") for name, _ in equal)
    any_day = searching and DATE.of(request) is None and LAST_DATE.of(request) is None
    async with services.use(request) as mirror:
        state = mirror.dispatcher
        days, archive = days_asked(request, state), await services.archive(state)
        wanted = Wanted(None if any_day else days.span, equal)
        if text:
            wanted = await archive.query(partial(_matching, wanted, text, await Labeller.of(services, state)))
        pages = _Pages(services, state, archive, wanted, latest_first=any_day)
        if as_csv:
            return await _stream_csv(request, pages, days.zone)
        rides, cursor = await pages.read(_cursor(after) if after else None, limit)
        since = None if any_day else await archive.query(lambda store: known_since(store, days))
    return answer(RideList(rides, cursor and "{}_{}".format(*cursor), since))


async def present_views(state: Dispatcher, rides: Iterable[KeptRide]) -> list[RideView]:
    """Only the service's present state knows when an open ride is expected."""
    views = []
    for ride in rides:
        views.append((ride.view.status in OPEN and state.ride(ride.view.id)) or ride.view)
        if len(views) % _VIEWS_PER_TURN == 0:
            await asyncio.sleep(0)
    return views


class _Pages:
    def __init__(
        self, services: Services, state: Dispatcher, archive: Archive, wanted: Wanted, *, latest_first: bool
    ) -> None:
        self._services, self._state, self._archive = services, state, archive
        self._wanted, self._latest_first = wanted, latest_first

    async def read(self, after: Cursor | None, limit: int) -> tuple[list[ListedRide], Cursor | None]:
        """So many rides, and where to go on if there are more."""
        found = await self._archive.query(
            lambda store: page_of_rides(store, self._wanted, after, limit + 1, latest_first=self._latest_first)
        )
        kept = [ride for _, ride in found[:limit]]
        views = await present_views(self._state, kept)
        labeller = await Labeller.of(self._services, self._state, views)
        rides = await asyncio.to_thread(lambda: list(map(partial(_listed, labeller), kept, views)))
        return rides, found[limit - 1][0] if len(found) > limit else None


def _cursor(text: str) -> Cursor:
    due, key = text.split("_")
    return int(due), int(key)


def _listed(labeller: Labeller, ride: KeptRide, view: RideView) -> ListedRide:
    return ListedRide(
        **asdict(view),
        due_at=due_at(view),
        code=ride.code,
        cause=ride.cause,
        direct_s=ride.direct_s,
        ride_m=ride.ride_m,
        changes=[ManualChange(*change) for change in ride.changes],
        labels=labeller.labels(view),
    )


def _matching(wanted: Wanted, text: str, labeller: Labeller, store: Store) -> Wanted:
    query = Query(text)

    @cache
    def names_it(point: Point, rider: str | None) -> bool:
        label = labeller.place(point, rider)
        return query.is_in(fold(f"{label.name} {label.address}"))

    ends = ends_of_rides(store, wanted, limits.MAX_RIDES_SEARCHED_BY_PLACE // 2)
    keys = [each.key for each in ends if names_it(each.origin, each.rider) or names_it(each.destination, each.rider)]
    riders = [text, *(find_riders(labeller.riders, text) if text.strip() else ())]
    return replace(wanted, any_rider=riders, any_key=keys + keys_named(store, text))


async def _stream_csv(request: web.Request, pages: _Pages, zone: ZoneInfo) -> web.StreamResponse:
    rides, cursor = await pages.read(None, _CSV_PAGE)
    headers = {"Content-Type": f"{CSV}; charset=utf-8", "Content-Disposition": 'attachment; filename="rides.csv"'}
    response = web.StreamResponse(headers=headers)
    with suppress(ConnectionError, TimeoutError, ForerideError):
        await response.prepare(request)
        await response.write(csv_line(COLUMNS))
        while True:
            async with asyncio.timeout(limits.STREAM_WRITE_TIMEOUT_S):
                await response.write(b"".join(csv_line(_cells(ride, zone)) for ride in rides))
            if cursor is None:
                return response
            rides, cursor = await pages.read(cursor, _CSV_PAGE)
    if request.transport is not None:
        request.transport.abort()  # So that the client does not take half a file for a whole one.
    return response


def _cells(ride: ListedRide, zone: ZoneInfo) -> Iterator[object]:
    cells = asdict(ride) | {
        "origin_lat": ride.origin.lat,
        "origin_lon": ride.origin.lon,
        "destination_lat": ride.destination.lat,
        "destination_lon": ride.destination.lon,
        "rider_name": ride.labels.rider_name,
        "origin_address": ride.labels.origin.address,
        "destination_address": ride.labels.destination.address,
    }
    for cell in map(cells.__getitem__, COLUMNS):
        if isinstance(cell, datetime):
            yield cell.astimezone(zone).isoformat(timespec="milliseconds")
        else:
            yield as_text(cell) if isinstance(cell, str) else cell
