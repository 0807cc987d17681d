"""A vehicle that breaks down, for good or for one shift, and comes back."""

import numpy as np

from controller.clock import to_time
from controller.kernels.layout import NEVER, NO_RIDE, SHIFT_END, Route
from controller.kernels.route import link
from controller.local_time import day_around
from controller.messages import events as e
from controller.messages.inputs import Breakdown, Resume
from controller.messages.values import Point
from controller.policies.draft import Draft, stops_of
from controller.rules import spare_time
from controller.rules.lookup import RejectionError, check_near, vehicle_named
from controller.rules.mending import mend, rehome, strip, unassigned_rides
from controller.rules.publishing import Events, publish
from controller.rules.shifts import schedule_rests
from controller.state.crew import Crew, on_duty_from
from controller.state.inspection import position_of
from controller.state.rides import Ride
from controller.state.service import State


def _rides_of(state: State, stops: Route) -> list[Ride]:
    """Those aboard come first."""
    numbers = dict.fromkeys(number for number in stops["ride"].tolist() if number != NO_RIDE)
    return sorted((state.rides.by_number[number] for number in numbers), key=lambda ride: ride.status != "aboard")


def _lost_run(state: State, crew: Crew, stops: Route) -> tuple[int, int]:
    """When the vehicle is free of the shift that it loses, and how many of its stops come before that."""
    for end in np.flatnonzero(stops["kind"] == SHIFT_END).tolist():
        if stops["ready"][end] > state.now:
            return stops["ready"].item(end), end
        if (stops["ride"][:end] != NO_RIDE).any():  # It was working past the end of that shift.
            return max(on_duty_from(crew.vehicle, state.now), state.now + 1), end
    until = NEVER if crew.vehicle.shifts else day_around(state.zone, state.now)[1]
    return until, int(stops["arrive"].searchsorted(until))


def _restart(draft: Draft, vehicle: int, position: Point, loose: list[Ride]) -> Events:
    """Plan the vehicle's rests anew, from where it next starts work."""
    state, route = draft.state, draft.route(vehicle)
    route["place"][0] = state.geography.nearest_place(position)
    link(state.rules, route, 1)
    loose = loose + schedule_rests(draft, vehicle, was_off_shift=True)
    return mend(draft, [vehicle], "vehicle_left", loose, {vehicle})


def _suspend(state: State, vehicle: int, position: Point, until: int, rides: list[Ride]) -> Events:
    crew, draft = state.fleet.crew(vehicle), Draft(state)
    route = draft.route(vehicle)
    yield e.VehicleSuspended(crew.vehicle.id, to_time(until), position)
    yield from [e.RideStranded(ride.id, crew.vehicle.id, position) for ride in rides if ride.status == "aboard"]
    route[["load", "chairs_aboard", "alone"]][0] = 0, 0, False
    lost = np.isin(stops_of(route)["ride"], [ride.number for ride in rides])
    strip(draft, vehicle, (np.flatnonzero(lost) + 1).tolist())
    yield from _restart(draft, vehicle, crew.metered_to or position, rides)


def break_down(state: State, request: Breakdown) -> Events:
    vehicle = vehicle_named(state, request.vehicle)
    if request.position is not None:
        check_near(state, request.vehicle, request.position)
    crew, draft = state.fleet.crew(vehicle), Draft(state)
    if request.shift_only and crew.out_until > state.now:
        yield e.ReportIgnored("the vehicle is out of service already", request.vehicle)
        return
    position, route = request.position or position_of(state, vehicle, state.now), draft.route(vehicle)
    until, count = _lost_run(state, crew, stops_of(route)) if request.shift_only and not crew.retiring else (NEVER, 0)
    if until < NEVER:
        rides = _rides_of(state, stops_of(route)[:count])
        rides += [ride for ride in _rides_of(state, stops_of(route)) if ride.status == "aboard" and ride not in rides]
        if route["leg"][0]:
            yield from publish(draft)
        yield from _suspend(state, vehicle, position, until, rides)
        return
    rides = _rides_of(state, stops_of(route))
    yield from [e.RideStranded(ride.id, request.vehicle, position) for ride in rides if ride.status == "aboard"]
    yield e.VehicleLeft(request.vehicle, "breakdown", int(route["leg"][0]) / 1000, position=position)
    yield from rehome(Draft(state), rides, "vehicle_left")


def resume(state: State, request: Resume) -> Events:
    vehicle = vehicle_named(state, request.vehicle)
    crew, draft = state.fleet.crew(vehicle), Draft(state)
    if crew.out_until <= state.now:
        raise RejectionError("the vehicle has not lost a shift that is still to be worked", "conflict")
    position = request.position or crew.heard_from
    check_near(state, request.vehicle, position)
    draft.route(vehicle)
    yield e.VehicleResumed(request.vehicle, position)
    yield from _restart(draft, vehicle, position, unassigned_rides(state))
    if state.fleet.crews[vehicle] is not None:
        yield from spare_time.added(state, [vehicle])
