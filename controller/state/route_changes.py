"""How events change a vehicle's schedule."""

from msgspec.structs import replace

from controller.clock import to_ms
from controller.kernels.layout import BREAK, MINUTE_MS, NEVER, NO_RIDE, PICKUP, REPOSITION
from controller.kernels.motion import finish_if_next
from controller.messages import events as e
from controller.state.crew import Crew, Visit, rests_of
from controller.state.fleet import Start
from controller.state.rides import Ride
from controller.state.runs import runs_of
from controller.state.service import State
from controller.state.stops import KINDS, PLANNED, rest_row, rows_of_event, rows_of_plan

FORETOLD_MS = 10 * MINUTE_MS
_STRAIGHT_ON_MS = 5000


def change_load(state: State, ride: Ride, sign: int) -> None:
    """The party has boarded or left the ride's vehicle, which may have left the fleet."""
    if (vehicle := state.fleet.index.get(ride.vehicle or "")) is not None:
        start = state.fleet.start(vehicle)
        load, chairs = start.load + sign * ride.party, start.chairs_aboard + sign * ride.wheelchairs
        alone = load > 0 and (start.alone or (sign > 0 and ride.private))
        state.fleet.set_start(state.rules, vehicle, start._replace(load=load, chairs_aboard=chairs, alone=alone))


def next_stop(state: State, vehicle: int) -> tuple[int, int] | None:
    """Its kind and its ride's number."""
    route = state.fleet.routes[vehicle]
    return (route["kind"].item(1), route["ride"].item(1)) if route["ahead"][0] else None


def _check_visit(state: State, vehicle: int) -> None:
    """A leg cannot be timed from a stop at which the vehicle is told to wait."""
    if state.fleet.tracks["leave"][vehicle] > state.fleet.start(vehicle).depart + _STRAIGHT_ON_MS:
        state.fleet.crew(vehicle).visit = None


def complete_stop(
    state: State, vehicle_id: str, kind: int, at: int, ride: Ride | None = None, visit: Visit | None = None
) -> None:
    """If the stop was not the next one, the vehicle went its own way, and a new route follows."""
    fleet = state.fleet
    if (vehicle := fleet.index.get(vehicle_id)) is None:
        return
    was_next = finish_if_next(fleet.routes[vehicle], kind, NO_RIDE if ride is None else ride.number)
    if was_next:
        fleet.refresh(vehicle)
    elif ride is not None:
        change_load(state, ride, 1 if kind == PICKUP else -1)
    if state.settings.vehicle_reports:
        crew = fleet.crew(vehicle)
        crew.visit, crew.heading_since = visit, at if was_next else crew.heading_since
        _check_visit(state, vehicle)


def stop_waiting(state: State, vehicle: int) -> None:
    crew = state.fleet.crew(vehicle)
    if crew.waiting_for is not None:
        crew.waiting_for, crew.wait_until = None, NEVER
        state.fleet.refresh(vehicle)


def _rest_reported(crew: Crew, at: int) -> None:
    """A break that has no place says that the vehicle is empty, but not where it is."""
    crew.empty_at, crew.displaced, crew.trail = at, [], crew.sights
    if at >= crew.heard_at:
        crew.heard_at, crew.silent = at, False


def stop_reached(state: State, event: e.StopReached) -> None:
    kind, vehicle = KINDS.index(event.kind), state.fleet.index[event.vehicle]
    crew = state.fleet.crew(vehicle)
    if kind != REPOSITION:
        rest, crew.rests = crew.rests[0], crew.rests[1:]
        crew.resting_until, crew.last_rest, crew.last_rest_ready = rest.over_at(to_ms(event.at)), kind, rest.ready
        crew.presumed_break = rest.length if event.presumed and kind == BREAK else 0
        crew.silent = crew.silent and kind == BREAK
        if state.settings.vehicle_reports and not event.presumed:
            _rest_reported(crew, to_ms(event.at))
    complete_stop(state, event.vehicle, kind, to_ms(event.at))
    state.fleet.refresh(vehicle)


def break_corrected(state: State, event: e.BreakCorrected) -> None:
    """A new route follows."""
    vehicle, at = state.fleet.index[event.vehicle], to_ms(event.at)
    crew = state.fleet.crew(vehicle)
    crew.resting_until, crew.presumed_break = max(at, crew.last_rest_ready) + crew.presumed_break, 0
    _rest_reported(crew, at)
    state.fleet.refresh(vehicle)


def stop_skipped(state: State, event: e.StopSkipped) -> None:
    """A new route follows."""
    crew = state.fleet.crew(state.fleet.index[event.vehicle])
    crew.rests = crew.rests[1:]


def _follow(state: State, vehicle: int, event: e.RouteUpdated, heading_for: tuple[int, int] | None) -> None:
    """Keep what a vehicle's reports are read against. `heading_for` was its next stop before."""
    crew = state.fleet.crew(vehicle)
    if next_stop(state, vehicle) != heading_for:
        crew.heading_since = state.now
        if crew.visit is not None and state.now > crew.visit.at + crew.visit.stay:
            crew.visit = None
    _check_visit(state, vehicle)
    soon = state.now + FORETOLD_MS
    for stop in event.stops:
        if stop.kind == "pickup" and stop.ride is not None:
            ride, arrive = state.rides.open[stop.ride], to_ms(stop.arrive_at)
            if ride.expected_at is None or min(arrive, ride.expected_at) >= soon:
                ride.expected_at = arrive


def route_updated(state: State, event: e.RouteUpdated) -> None:
    """If it covers all runs, rests that it leaves out are added, at the times that they have in an empty run."""
    fleet = state.fleet
    vehicle = fleet.index[event.vehicle]
    crew, old = fleet.crew(vehicle), fleet.start(vehicle)
    heading_for = next_stop(state, vehicle) if state.settings.vehicle_reports else None
    start = Start._make((state.geography.nearest_place(event.start), to_ms(event.start_at), *old[2:-1], True))
    rests, end = iter(crew.rests), old.ahead + 1
    rows = rows_of_event(state, event.stops, rests)
    if event.until is None:
        rows += [rest_row(state, rest) for rest in rests]
    else:
        until = to_ms(event.until)
        end = next((run.first for run in runs_of(state, crew, fleet.routes[vehicle]) if run.ends_at > until), end)
    fleet.replace(state.rules, vehicle, start, 1, end, rows)
    crew.hidden_from, shown = NEVER, len(event.stops)
    if len(rows) > shown or end <= old.ahead:
        later = (run.starts_at for run in runs_of(state, crew, fleet.routes[vehicle]) if run.first > shown)
        crew.hidden_from = next(later, NEVER)
    if crew.waiting_for is not None and (not event.stops or event.stops[0].ride != crew.waiting_for):
        crew.waiting_for, crew.wait_until = None, NEVER
    fleet.refresh(vehicle)
    if state.settings.vehicle_reports:
        _follow(state, vehicle, event, heading_for)


def run_planned(state: State, event: e.RunPlanned) -> None:
    fleet, ends_at = state.fleet, to_ms(event.ends_at)
    vehicle = fleet.index[event.vehicle]
    crew, start, route = fleet.crew(vehicle), fleet.start(vehicle), fleet.routes[vehicle]
    runs = runs_of(state, crew, route)
    first = next((run.first for run in runs if run.ends_at >= ends_at), start.ahead + 1)
    end = next((run.first for run in runs if run.ends_at > ends_at), start.ahead + 1)
    rests = iter(crew.rests[int((route["kind"][1:first] >= BREAK).sum()) :])
    fleet.replace(state.rules, vehicle, start, first, end, rows_of_event(state, event.stops, rests))
    crew.hidden_from = min(crew.hidden_from, to_ms(event.starts_at))
    fleet.refresh(vehicle)


def roster_extended(state: State, event: e.RosterExtended) -> None:
    """The schedule's last stop was the end of the last shift. The rests of the new shifts follow it."""
    fleet, vehicle = state.fleet, state.fleet.index[event.vehicle]
    crew, start = fleet.crew(vehicle), fleet.start(vehicle)
    old = tuple(shift for shift in crew.vehicle.shifts if to_ms(shift.end) > state.now)
    crew.vehicle, crew.rostered_through = replace(crew.vehicle, shifts=old + event.shifts), event.through
    rests = [rest for rest in rests_of(crew, state.now, len(old) - 1) if rest.ready >= crew.rests[-1].ready]
    crew.rests = crew.rests[:-1] + rests
    fleet.replace(state.rules, vehicle, start, start.ahead, start.ahead + 1, [rest_row(state, rest) for rest in rests])
    if event.shifts:
        crew.hidden_from = min(crew.hidden_from, to_ms(event.shifts[0].start))
    fleet.refresh(vehicle)
    state.calendar_due = None


def rebuild(state: State, vehicle: int, planned: list[tuple[int, ...]] | None = None) -> None:
    """Derive a schedule again from its rides, its rests and its `PLANNED` fields, by default those that it has."""
    fleet = state.fleet
    if planned is None:
        planned = fleet.stops_of(vehicle)[list(PLANNED)].tolist()
    start = fleet.start(vehicle)
    rows = rows_of_plan(state, planned, iter(fleet.crew(vehicle).rests))
    fleet.replace(state.rules, vehicle, start, 1, start.ahead + 1, rows)
    fleet.refresh(vehicle)
