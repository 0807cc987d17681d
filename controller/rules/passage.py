"""What happens as time passes. Everything falls due at its own exact time, so it does not matter how ticks come."""

import numpy as np

from controller.clock import to_time
from controller.kernels.layout import DROPOFF, NEVER, PICKUP, REPOSITION, STOP
from controller.messages import events as e
from controller.policies.draft import Draft
from controller.policies.repositioning import reposition
from controller.rules.mending import give_up_at, mend, rehome, unassigned_rides
from controller.rules.publishing import Events, publish, retire_if_done
from controller.rules.riders import end_ride
from controller.state.service import State
from controller.state.stops import KINDS

ROUND_MS = 120_000
"""At every multiple of this the service looks after overdue and idle vehicles, and rides with no vehicle."""
QUIET_MS = 3 * 3_600_000
"""With no call for this long, idle vehicles are left alone."""
OVERDUE_MS = 60_000
SEARCH_MS = 3 * 3_600_000
"""Rounds seek a vehicle for a booking that has none from this long before its time."""

_DUE = STOP[["ride", "leg", "kind", "arrive"]]


def _reach_stop(state: State, vehicle: int) -> Events:
    number, leg, kind, arrive = state.fleet.routes.view(_DUE).item(vehicle, 1)
    crew, at = state.fleet.crew(vehicle), to_time(arrive)
    if kind == PICKUP:
        ride = state.rides.by_number[number]
        yield e.RidePickedUp(ride.id, crew.vehicle.id, at, (arrive - ride.ready) / 1000, leg / 1000)
    elif kind == DROPOFF:
        ride = state.rides.by_number[number]
        yield e.RideDroppedOff(ride.id, crew.vehicle.id, at, (arrive - (ride.picked_up_at or 0)) / 1000, leg / 1000)
        if crew.retiring:
            yield from retire_if_done(state, vehicle)
    else:
        final = kind != REPOSITION and crew.rests[0].final
        yield e.StopReached(crew.vehicle.id, KINDS[kind], at, leg / 1000)
        if final:
            yield e.VehicleLeft(crew.vehicle.id, "shift_ended")


def _stop_expecting(state: State, vehicle: int, due: int) -> Events:
    """A rider has not come, or a vehicle has not reported."""
    crew = state.fleet.crew(vehicle)
    yield from _move_clock(state, due)
    if crew.waiting_for is not None and crew.wait_until <= due:
        yield from end_ride(state, state.rides.open[crew.waiting_for], e.RideNoShow(crew.waiting_for))
    else:
        yield e.VehicleSilent(crew.vehicle.id, to_time(crew.heard_at))
        if state.fleet.start(vehicle).ahead:
            yield from mend(Draft(state), [vehicle], "late")


def _move_clock(state: State, time: int) -> Events:
    if time > state.now:
        yield e.ClockAdvanced(to_time(time))


def _repositions(state: State, time: int) -> bool:
    settings = state.settings
    return settings.policy == "predictive" and settings.reposition and time <= state.last_call_at + QUIET_MS


def _overdue(state: State, time: int) -> list[int]:
    """Vehicles that should have reached a ride's stop by now and have said nothing, though they are not silent."""
    fleet = state.fleet
    if not state.settings.vehicle_reports:
        return []
    late = ~fleet.tracks["free"] & (fleet.tracks["leave"] + fleet.tracks["leg"] < time - OVERDUE_MS)
    vehicles = np.flatnonzero(late & (fleet.due < NEVER)).tolist()
    return [vehicle for vehicle in vehicles if (fleet.stops(vehicle)["kind"] <= DROPOFF).any()]


def _next_round(state: State) -> int:
    """Rounds that would find nothing to do are passed over, so a long lull costs no time."""
    time = (state.now // ROUND_MS + 1) * ROUND_MS
    watching = state.settings.vehicle_reports and state.rides.open and state.fleet.due.min(initial=NEVER) < NEVER
    if watching or _repositions(state, time):
        return time
    if not state.rides.unassigned:
        return NEVER
    soonest = min(ride.ready for ride in state.rides.unassigned.values()) - SEARCH_MS
    return max(time, soonest // ROUND_MS * ROUND_MS)


def _round(state: State) -> Events:
    if overdue := _overdue(state, state.now):
        yield from mend(Draft(state), overdue, "late")
    if rides := unassigned_rides(state, state.now + SEARCH_MS):
        yield from rehome(Draft(state), rides, "vehicle_left")
    for ride in rides:
        if ride.vehicle is None and state.now >= give_up_at(state, ride):
            yield e.RideCancelled(ride.id, "no vehicle was found to replace the one that was lost")
    if _repositions(state, state.now):
        yield from publish(reposition(state))


def pass_time(state: State, until: int) -> Events:
    while True:
        round_at, due = _next_round(state), state.fleet.due
        end = min(round_at, until)
        while len(due) and due[vehicle := int(due.argmin())] <= end:
            if state.settings.vehicle_reports:
                yield from _stop_expecting(state, vehicle, int(due[vehicle]))
            else:
                yield from _reach_stop(state, vehicle)
        yield from _move_clock(state, end)
        if round_at > until:
            return
        yield from _round(state)
