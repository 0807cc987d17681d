"""A day as a whole: its runs, one vehicle's present run, and its figures."""

import asyncio
from datetime import date, timedelta
from functools import partial

from aiohttp import web
from msgspec import Struct

from controller.dispatcher import Dispatcher
from controller.messages.values import Point, Time
from controller.messages.views import RideStatus, RideView, VehicleView
from streams.api.addresses import named_id
from streams.api.answers import answer
from streams.api.labels import Labeller, Labels
from streams.api.queries import DATE, check_day, days_asked, today
from streams.api.reads import clock_of, settings_of, vehicle_named
from streams.api.ride_lists import present_views
from streams.api.services import SERVICES, Services
from streams.readmodel.days import Days
from streams.readmodel.figures import count_figures, known_since
from streams.readmodel.finding import Wanted, page_of_rides
from streams.readmodel.rides import OPEN, due_at
from streams.readmodel.runs import Run, runs_of
from streams.readmodel.store import KeptRide, Store, to_ms

_NEXT_RUN_DAYS = 7
_ALL = -1


class RideBrief(Struct, frozen=True, gc=False):
    """What a schedule, a manifest and a driver need of a ride. `arrived_at` is when its vehicle came to wait for it."""

    id: str
    status: RideStatus
    vehicle: str | None
    rider: str | None
    origin: Point
    destination: Point
    stranded_at: Point | None
    party: int
    wheelchairs: int
    private: bool
    pinned: bool
    risk: str | None
    pickup_at: Time | None
    arrive_by: Time | None
    pickup_from: Time
    pickup_by: Time | None
    dropoff_by: Time | None
    return_of: str | None
    standing: str | None
    due_at: Time
    arrived_at: Time | None
    updated_at: Time
    labels: Labels


class Unplaced(Struct, frozen=True):
    """A standing ride that could not be booked on this day."""

    standing: str
    rider: str | None
    rider_name: str
    due_time: str
    reason: str


class Schedule(Struct, frozen=True):
    """`rides` has every ride that a stop names, the day's no-shows, and the `unassigned`, which have no vehicle."""

    seq: int
    at: Time
    date: date
    timezone: str
    starts_at: Time
    ends_at: Time
    since: Time | None
    runs: list[Run]
    rides: dict[str, RideBrief]
    unassigned: list[str]
    unplaced: list[Unplaced]


class VehicleRun(Struct, frozen=True):
    """The run under way, or else the next within a week. `rides` has those of its stops, and its no-shows."""

    seq: int
    at: Time
    timezone: str
    wall_clock: bool
    vehicle_reports: bool
    no_show_wait_s: float
    vehicle: VehicleView
    run: Run | None
    rides: dict[str, RideBrief]


_COPIED = [name for name in RideBrief.__struct_fields__ if name in RideView.__struct_fields__]


async def get_schedule(request: web.Request) -> web.Response:
    """The runs that touch a day, with the stops made and the stops to come."""
    services = request.app[SERVICES]
    async with services.use(request) as mirror:
        state = mirror.dispatcher
        archive, present = await services.archive(state), today(state)
        first = check_day(DATE.of(request) or present.first)
        day, seq, now = Days(first, first, present.zone), state.seq, clock_of(state)
        planned = state.runs(day.start, day.end)
        runs, kept = await archive.query(lambda store: runs_of(store, day, planned))
        kept += await archive.query(partial(_off_the_runs, day))
        rides = await _briefs(services, state, runs, kept)
        unassigned = [name for name, ride in rides.items() if ride.status in OPEN and ride.vehicle is None]
        since = await archive.query(lambda store: known_since(store, day))
        unplaced = await _unplaced(services, state, first)
    return answer(Schedule(seq, now, first, day.zone.key, day.start, day.end, since, runs, rides, unassigned, unplaced))


async def get_vehicle_run(request: web.Request) -> web.Response:
    """What a driver needs: the present run, with names, addresses and notes."""
    services, name = request.app[SERVICES], named_id(request)
    async with services.use(request) as mirror:
        state = mirror.dispatcher
        archive, present = await services.archive(state), today(state)
        vehicle, seq, now, settings = vehicle_named(state, name), state.seq, clock_of(state), settings_of(state)
        days = Days(present.first - timedelta(days=1), present.first + timedelta(days=_NEXT_RUN_DAYS), present.zone)
        planned = state.runs(days.start, days.end, name)
        runs, kept = await archive.query(lambda store: runs_of(store, days, planned, name))
        run = next(
            (run for run in runs if run.ends_at > now or any(stop.ride and not stop.done for stop in run.stops)), None
        )
        rides = {}
        if run is not None:
            named = {stop.ride for stop in run.stops}
            no_shows = Wanted((to_ms(run.starts_at), to_ms(run.ends_at)), (("vehicle", name), ("status", "no_show")))
            kept = [ride for ride in kept if ride.view.id in named]
            kept += [ride for _, ride in await archive.query(lambda store: page_of_rides(store, no_shows, None, _ALL))]
            rides = await _briefs(services, state, [run], kept)
    terms = (settings.timezone, settings.clock == "wall", settings.vehicle_reports, settings.no_show_wait_s)
    return answer(VehicleRun(seq, now, *terms, vehicle, run, rides))


async def get_figures(request: web.Request) -> web.Response:
    """The figures of some days, today's by default: in all, for each day and for each vehicle."""
    services = request.app[SERVICES]
    async with services.use(request) as mirror:
        days = days_asked(request, mirror.dispatcher)
        archive = await services.archive(mirror.dispatcher)
        return answer(await archive.query(lambda store: count_figures(store, days)))


def _off_the_runs(day: Days, store: Store) -> list[KeptRide]:
    kinds = ((("status", "no_show"),), (("status", "waiting"), ("vehicle", None)))
    return [ride for equal in kinds for _, ride in page_of_rides(store, Wanted(day.span, equal), None, _ALL)]


async def _briefs(services: Services, state: Dispatcher, runs: list[Run], kept: list[KeptRide]) -> dict[str, RideBrief]:
    views = {view.id: view for view in await present_views(state, kept)}
    for run in runs:
        for name in {stop.ride for stop in run.stops if stop.ride and stop.ride not in views}:
            if (view := state.ride(name)) is not None:
                views[name] = view
        await asyncio.sleep(0)
    labeller = await Labeller.of(services, state, views.values())
    return await asyncio.to_thread(lambda: {name: _brief(view, labeller) for name, view in views.items()})


def _brief(ride: RideView, labeller: Labeller) -> RideBrief:
    steps = (step for step in reversed(ride.history) if step.what not in ("ride_at_risk", "ride_back_on_time"))
    last = next(steps, None)
    return RideBrief(
        **{name: getattr(ride, name) for name in _COPIED},
        due_at=due_at(ride),
        arrived_at=last.at if last and last.what == "vehicle_arrived" else None,
        updated_at=last.at if last else ride.called_at,
        labels=labeller.labels(ride),
    )


async def _unplaced(services: Services, state: Dispatcher, day: date) -> list[Unplaced]:
    missed = [(view.standing, view.unplaced[day]) for view in state.standing_rides() if day in view.unplaced]
    riders = await (await services.riders()).of(state.service) if any(each.rider for each, _ in missed) else {}
    return [
        Unplaced(
            each.id,
            each.rider,
            riders[each.rider].name if each.rider and each.rider in riders else "",
            each.pickup_time or each.arrive_time or "",
            reason,
        )
        for each, reason in missed
    ]
