"""The runs of some days: the stops made, from the store, and the stops to come, from the service's present state."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import timedelta

from msgspec import Struct

from controller.messages.inputs import StopKind
from controller.messages.values import Point, Time
from controller.messages.views import RunView
from streams.readmodel.days import Days
from streams.readmodel.finding import Duty, duties, outages, rides_by_key, stops_made
from streams.readmodel.fleet import Span
from streams.readmodel.store import KeptRide, Store, to_ms, to_time


class RunStop(Struct, frozen=True, gc=False):
    """`at` is when the stop was made if it is `done`, and else when the vehicle is expected there."""

    kind: StopKind
    done: bool
    at: Time
    depart_at: Time | None
    position: Point | None
    ride: str | None


class Interval(Struct, frozen=True, gc=False):
    starts_at: Time
    ends_at: Time


class Run(Struct, frozen=True):
    """One vehicle's route in one shift, or in one day if it has no shifts. `breaks` are as the shift sets them."""

    vehicle: str
    starts_at: Time
    ends_at: Time
    breaks: list[Interval]
    stops: list[RunStop]
    out_of_service: list[Interval]


def runs_of(
    store: Store, days: Days, planned: Iterable[RunView], vehicle: str | None = None
) -> tuple[list[Run], list[KeptRide]]:
    """The runs that touch these days, by vehicle and time, and the rides of the stops that they have made."""
    around = Days(days.first - timedelta(days=1), days.last + timedelta(days=1), days.zone)
    by_vehicle: defaultdict[str, list[Run]] = defaultdict(list)
    out = outages(store, around.span)
    for duty in duties(store, around.span, vehicle):
        by_vehicle[duty.vehicle] += _empty_runs(duty, out[duty.vehicle], around)
    starts = {name: [to_ms(run.starts_at) for run in runs] for name, runs in by_vehicle.items()}

    def run_at(name: str, ms: int) -> Run | None:
        """A stop that is made late still belongs to the run that had begun."""
        run = by_vehicle[name][max(bisect_right(starts[name], ms) - 1, 0)] if by_vehicle.get(name) else None
        return run if run and _touches(run, days) else None

    made = [(run, stop) for stop in stops_made(store, around.span, vehicle) if (run := run_at(stop.vehicle, stop.at))]
    rides = rides_by_key(store, {stop.ride for _, stop in made if stop.ride is not None})
    for run, stop in made:
        ride = rides[stop.ride].view.id if stop.ride in rides else None
        run.stops.append(RunStop(stop.kind, True, to_time(stop.at), None, stop.position, ride))
    for view in planned:
        if run := run_at(view.vehicle, to_ms(view.ends_at) - 1):
            run.stops.extend(
                RunStop(stop.kind, False, stop.arrive_at, stop.depart_at, stop.position, stop.ride)
                for stop in view.stops
            )
    runs = [run for name in sorted(by_vehicle) for run in by_vehicle[name] if _touches(run, days)]
    return runs, list(rides.values())


def _touches(run: Run, days: Days) -> bool:
    return run.starts_at < days.end and run.ends_at > days.start


def _empty_runs(duty: Duty, out: list[Span], days: Days) -> Iterator[Run]:
    breaks = [Interval(to_time(start), to_time(end)) for start, end in duty.breaks if start < duty.end]
    spans = [(duty.start, duty.end)]
    if duty.daily:
        spans = [(max(day.span[0], duty.start), min(day.span[1], duty.end)) for day in days]
    for start, end in spans:
        lost = [
            Interval(to_time(max(one, start)), to_time(min(other, end)))
            for one, other in out
            if one < end and other > start
        ]
        if start < end:
            yield Run(duty.vehicle, to_time(start), to_time(end), breaks, [], lost)
