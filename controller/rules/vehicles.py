"""Vehicles that join, change or leave."""

from collections import Counter
from collections.abc import Sequence
from datetime import date

from msgspec.structs import replace

from controller.kernels.layout import NEVER
from controller.messages import events as e
from controller.messages.inputs import AddVehicles, RemoveVehicle
from controller.messages.values import DailyShift, Shift, Vehicle
from controller.policies.draft import Draft, pair_of
from controller.rosters import fault_in, plan_shifts
from controller.rules import spare_time
from controller.rules.lookup import RejectionError, check_near, vehicle_named
from controller.rules.mending import mend, rehome, unassigned_rides, waiting_rides
from controller.rules.publishing import Events
from controller.rules.shifts import schedule_rests
from controller.state.crew import on_duty_from
from controller.state.fleet import MAX_VEHICLES
from controller.state.runs import runs_of
from controller.state.service import NOTICE_MS, State

MAX_ROSTERS_PER_INPUT = 100
"""Each brings two months of shifts into the decision."""


def _check(state: State, added: Vehicle) -> None:
    shifts: list[Shift | DailyShift] = list(added.shifts)
    if roster := added.roster:
        if fault := "it cannot have `shifts` as well" if added.shifts else fault_in(roster):
            raise RejectionError(f"the roster of vehicle {added.id!r} is wrong: {fault}", "malformed")
        shifts = [*roster.shifts, *(shift for exception in roster.exceptions for shift in exception.shifts)]
    places = [place for shift in shifts for place in (shift.end_place, *(each.place for each in shift.breaks))]
    for point in (added.position, *filter(None, places)):
        check_near(state, added.id, point)
    if added.id in state.fleet.index:
        start = state.fleet.start(state.fleet.index[added.id])
        if not added.holds(start.load, start.chairs_aboard):
            raise RejectionError(f"vehicle {added.id!r} carries more riders than it would have places for", "conflict")


def _planned(state: State, vehicle: Vehicle) -> tuple[Vehicle, date | None]:
    if vehicle.roster is None:
        return vehicle, None
    shifts, through = plan_shifts(vehicle.roster, state.zone, state.now)
    return replace(vehicle, shifts=shifts), through


def _is_news(state: State, added: Vehicle) -> bool:
    """A fleet can be sent again as it is: known vehicles, and new ones whose shifts are all over, change nothing."""
    if added.id not in state.fleet.index:
        return added.roster is not None or on_duty_from(added, state.now) < NEVER
    crew = state.fleet.crew(state.fleet.index[added.id])
    known = crew.vehicle if crew.vehicle.roster is None else replace(crew.vehicle, shifts=())
    return known != added or (crew.retiring and on_duty_from(_planned(state, added)[0], state.now) < NEVER)


def enrol(state: State, vehicles: Sequence[Vehicle]) -> Events:
    """Add vehicles or give them new seats and hours. One whose shifts are all over retires."""
    fleet, planned = state.fleet, [_planned(state, each) for each in vehicles]
    known = {each.id: fleet.crew(fleet.index[each.id]) for each in vehicles if each.id in fleet.index}
    off_shift = {name for name, crew in known.items() if crew.resting_until > state.now}
    working = [(each, through) for each, through in planned if on_duty_from(each, state.now) < NEVER]
    names, days = [each.id for each, _ in working], tuple(through for _, through in working)
    yield e.VehiclesAdded(tuple(each for each, _ in working), days if any(days) else ())
    changed = [fleet.index[each.id] for each, _ in working if each.shifts or each.id in known]
    draft = Draft(state)
    loose = [ride for vehicle in changed for ride in schedule_rests(draft, vehicle, fleet.ids[vehicle] in off_shift)]
    yield from mend(draft, changed, "vehicle_left", loose + unassigned_rides(state), set(changed))
    for name in sorted(known.keys() - names):
        yield from _retire(state, fleet.index[name])
    if working:
        yield from spare_time.added(state, [fleet.index[name] for name in names])


def add_vehicles(state: State, request: AddVehicles) -> Events:
    (commonest, times), *_ = Counter(each.id for each in request.vehicles).most_common(1)
    if times > 1:
        raise RejectionError(f"vehicle {commonest!r} is listed {times} times", "malformed")
    if sum(each.roster is not None for each in request.vehicles) > MAX_ROSTERS_PER_INPUT:
        raise RejectionError(f"one input can add at most {MAX_ROSTERS_PER_INPUT} vehicles with a roster", "unsupported")
    news = [each for each in request.vehicles if _is_news(state, each)]
    if len(state.fleet.index.keys() | {each.id for each in news}) > MAX_VEHICLES:
        raise RejectionError(f"a service can have at most {MAX_VEHICLES} vehicles", "unsupported")
    for added in news:
        _check(state, added)
    return enrol(state, news)


def remove_vehicle(state: State, request: RemoveVehicle) -> Events:
    return _retire(state, vehicle_named(state, request.vehicle))


def _retire(state: State, vehicle: int) -> Events:
    """It keeps the rides of its present run that nobody else can take. Those of later runs go in any case."""
    yield e.VehicleRetiring(state.fleet.ids[vehicle])
    draft, crew, later = Draft(state), state.fleet.crew(vehicle), []
    present = runs_of(state, crew, draft.route(vehicle))[:1]
    keeps_until = present[0].ends_at if present and present[0].starts_at <= state.now + NOTICE_MS else 0
    for ride in waiting_rides(draft, vehicle):
        pair = pair_of(state, ride)
        choices = draft.cheapest(pair, avoid=vehicle) if ride.id != crew.waiting_for else []
        if choices or ride.ready >= max(keeps_until, state.now + NOTICE_MS):
            draft.take(vehicle, ride.number)
            if choices:
                draft.put(pair, choices[0])
            else:
                later.append(ride)
    yield from rehome(draft, later, "vehicle_left")
