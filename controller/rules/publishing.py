"""Turning a draft into events, and saying which promises the new routes will not keep."""

from collections.abc import Container, Iterator

from controller.clock import to_time
from controller.kernels.layout import DAY_MS, DROPOFF, MAX_STOPS, NEVER, PICKUP, Route
from controller.kernels.motion import move_start
from controller.kernels.schedule import same_stops
from controller.kernels.timetable import lateness
from controller.messages import events as e
from controller.policies.draft import Draft, stop_count
from controller.state.crew import Crew
from controller.state.rides import Ride
from controller.state.runs import Run, runs_of
from controller.state.service import State
from controller.state.stop_fields import stop_fields
from controller.state.stops import shown

Events = Iterator[e.Event]

ROSTER_SHOWN_MS = 2 * DAY_MS
"""A roster goes on for ever, so past this a route holds its runs only up to the last that has a ride."""
_HEAD = stop_fields("place", "leg", "depart", "ahead")


def _reassignments(state: State, vehicle_id: str, stops: tuple[e.RouteStop, ...], cause: e.Cause) -> Events:
    for stop in stops:
        if stop.ride is not None and state.rides.open[stop.ride].vehicle != vehicle_id:
            yield e.RideReassigned(stop.ride, vehicle_id, cause)


def _route(state: State, vehicle_id: str, route: Route, end: int | None, until: int | None, cause: e.Cause) -> Events:
    """The stops before index `end`, from where the vehicle is."""
    place, driven, depart, count = _HEAD.unpack_from(route)
    if depart < state.now and (count == 0 or route["arrive"][1] >= state.now):
        move_start(state.rules, route, state.now)
        place, driven, depart, count = _HEAD.unpack_from(route)
    stops = shown(state, route[1 : end or count + 1])
    yield from _reassignments(state, vehicle_id, stops, cause)
    start, last = state.geography.point(place), None if until is None else to_time(until)
    yield e.RouteUpdated(vehicle_id, start, to_time(depart), stops, driven / 1000, last)


def _shown_limit(state: State, crew: Crew, route: Route, runs: list[Run]) -> int:
    """The runs that begin by this time belong in `route_updated`."""
    limit = state.now + state.fleet.shown_ahead
    if state.settings.route_horizon_s is None:
        for run in runs:
            if run.end > MAX_STOPS + 1:
                break
            soon = crew.vehicle.roster is None or run.starts_at <= state.now + ROSTER_SHOWN_MS
            if soon or route["kind"][run.first : run.end].min() <= DROPOFF:
                limit = max(limit, run.starts_at)
    return limit


def _start_moved(state: State, vehicle: int, route: Route) -> bool:
    (place, driven, depart, _), old = _HEAD.unpack_from(route), state.fleet.start(vehicle)
    return bool(driven) or place != old.place or max(depart, state.now) != max(old.depart, state.now)


def _by_runs(state: State, vehicle: int, route: Route, cause: e.Cause, afresh: bool) -> Events:
    """Publish the runs that differ from those that the vehicle has."""
    fleet, crew = state.fleet, state.fleet.crew(vehicle)
    new, old = runs_of(state, crew, route), [] if afresh else runs_of(state, crew, fleet.routes[vehicle])
    limit = _shown_limit(state, crew, route, new)
    until = max((run.ends_at for run in new + old if run.starts_at <= limit), default=state.now)
    end, old_end = (max((run.end for run in runs if run.ends_at <= until), default=1) for runs in (new, old))
    whole = afresh or all(run.ends_at <= until for run in new + old)
    # A run that leaves the route is sent again, so that nobody has to work out where one run ends and the next begins.
    dropped = {run.ends_at for run in old if run.ends_at > until and run.starts_at < crew.hidden_from}
    if (
        afresh
        or dropped
        or crew.hidden_from <= limit
        or _start_moved(state, vehicle, route)
        or not same_stops(fleet.routes[vehicle][1:old_end], route[1:end])
    ):
        yield from _route(state, crew.vehicle.id, route, end, None if whole else until, cause)
        old = runs_of(state, crew, fleet.routes[vehicle])
    planned, known = ({run.ends_at: run for run in runs if run.ends_at > until} for runs in (new, old))
    stored, changes = fleet.routes[vehicle], []
    for ends_at, run in sorted((known | planned).items()):
        stops = route[run.first : run.end] if ends_at in planned else route[:0]
        resent = ends_at in dropped and (stops["kind"] <= DROPOFF).any()
        if resent or ends_at not in known or not same_stops(stored[known[ends_at].first : known[ends_at].end], stops):
            changes.append((run, shown(state, stops)))
    for run, changed in changes:
        yield from _reassignments(state, crew.vehicle.id, changed, cause)
        yield e.RunPlanned(crew.vehicle.id, to_time(run.starts_at), to_time(run.ends_at), changed)


def publish(draft: Draft, cause: e.Cause = "replanned", afresh: Container[int] = ()) -> Events:
    """The vehicles in `afresh` have other shifts than before, so none of their old runs stays."""
    state, fleet = draft.state, draft.state.fleet
    vehicles = [vehicle for vehicle in sorted(draft.routes) if fleet.crews[vehicle] is not None]
    for vehicle in vehicles:
        route, unlimited = draft.routes[vehicle], state.settings.route_horizon_s is None
        if unlimited and fleet.crew(vehicle).vehicle.roster is None and stop_count(route) <= MAX_STOPS:
            yield from _route(state, fleet.ids[vehicle], route, None, None, cause)
        else:
            yield from _by_runs(state, vehicle, route, cause, vehicle in afresh)
    for vehicle in vehicles:
        crew = fleet.crew(vehicle)
        if state.rides.at_risk or crew.silent or lateness(fleet.routes[vehicle]):
            yield from review_promises(state, vehicle)
        if crew.retiring:
            yield from retire_if_done(state, vehicle)


def retire_if_done(state: State, vehicle: int) -> Events:
    if not (state.fleet.stops_of(vehicle)["kind"] <= DROPOFF).any():
        yield e.VehicleLeft(state.fleet.ids[vehicle], "removed")


def review_promises(state: State, vehicle: int) -> Events:
    crew = state.fleet.crew(vehicle)
    silent_until = state.fleet.silent_until(crew)
    pickups: dict[int, int] = {}
    for number, kind, arrive in state.fleet.stops_of(vehicle)[["ride", "kind", "arrive"]].tolist():
        if kind == PICKUP:
            pickups[number] = arrive
        elif kind == DROPOFF and (ride := state.rides.by_number[number]).id != crew.waiting_for:
            silent = ride.ready < silent_until
            risk = "its vehicle has gone silent" if silent else _risk(ride, pickups.get(number), arrive)
            if risk != ride.risk:
                yield e.RideBackOnTime(ride.id) if risk is None else e.RideAtRisk(ride.id, risk)


def _risk(ride: Ride, pickup: int | None, dropoff: int) -> str | None:
    if pickup is not None and ride.outward_lost:
        return ride.outward_lost
    if pickup is not None and pickup > ride.pickup_by:
        return "it will be picked up after its window"
    if dropoff > ride.dropoff_by:
        return "it will arrive later than promised"
    if pickup is not None and ride.cap < NEVER and dropoff - pickup > ride.cap:
        return "it will ride for longer than allowed"
    return None
