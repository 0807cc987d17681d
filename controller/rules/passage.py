"""What happens as time passes. Everything falls due at its own exact time, so it does not matter how ticks come."""

import numpy as np

from controller.clock import to_time
from controller.kernels.layout import DAY_MS, DROPOFF, NEVER, PICKUP, REPOSITION, STOP
from controller.local_time import MAX_BOOKING_DAYS
from controller.messages import events as e
from controller.policies.draft import Draft
from controller.policies.improvement import improve
from controller.policies.repositioning import reposition
from controller.rules.calendar import calendar_due, keep_calendar
from controller.rules.mending import give_up_at, keep_returns_in_order, mend, rehome, unassigned_rides
from controller.rules.publishing import Events, publish, retire_if_done
from controller.rules.riders import end_ride
from controller.state.service import ROUND_MS, State
from controller.state.stops import KINDS

QUIET_MS = 3 * 3_600_000
"""With no call for this long, idle vehicles are left alone."""
OVERDUE_MS = 60_000
SEARCH_MS = 3 * 3_600_000
"""Rounds seek a vehicle for a booking that has none from this long before its time."""

_GIVEN_UP = "no vehicle was found to replace the one that was lost"
_DUE = STOP[["ride", "leg", "kind", "arrive"]]


def _reach_stop(state: State, vehicle: int) -> Events:
    number, leg, kind, arrive = state.fleet.routes[vehicle].view(_DUE).item(1)
    crew, at = state.fleet.crew(vehicle), to_time(arrive)
    if kind == PICKUP:
        ride = state.rides.by_number[number]
        yield e.RidePickedUp(ride.id, crew.vehicle.id, at, ride.wait_until(arrive) / 1000, leg / 1000)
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


def _show_run(state: State, vehicle: int, due: int) -> Events:
    """A run has come near enough to be in the vehicle's route."""
    yield from _move_clock(state, due)
    draft = Draft(state)
    draft.edit(vehicle)
    yield from publish(draft)


def _fall_due(state: State, vehicle: int, due: int) -> Events:
    fleet, crew = state.fleet, state.fleet.crew(vehicle)
    if state.settings.vehicle_reports:
        if min(crew.wait_until, fleet.silent_at(crew)) <= due:
            return _stop_expecting(state, vehicle, due)
    elif fleet.shown_at(crew) > due or (fleet.start(vehicle).ahead and fleet.routes[vehicle]["arrive"][1] <= due):
        return _reach_stop(state, vehicle)
    return _show_run(state, vehicle, due)


def _improves(state: State, time: int) -> bool:
    return time <= state.improve_until and state.settings.policy == "predictive" and state.settings.improve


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
    heard = (
        vehicle for vehicle in np.flatnonzero(late & (fleet.due < NEVER)).tolist() if not fleet.crew(vehicle).silent
    )
    return [vehicle for vehicle in heard if (fleet.stops_of(vehicle)["kind"] <= DROPOFF).any()]


def _next_round(state: State, calendar_from: int) -> int:
    """Rounds that would find nothing to do are passed over, so a long lull costs no time."""
    time = (state.now // ROUND_MS + 1) * ROUND_MS
    watching = state.settings.vehicle_reports and state.rides.open and state.fleet.due.min(initial=NEVER) < NEVER
    if watching or _repositions(state, time) or _improves(state, time):
        return time
    soonest = max(calendar_due(state), calendar_from)
    if state.rides.unassigned:
        soonest = min(soonest, min(ride.ready for ride in state.rides.unassigned.values()) - SEARCH_MS)
    return max(time, soonest // ROUND_MS * ROUND_MS) if soonest < NEVER else NEVER


def _round(state: State, calendar: bool) -> Events:
    if overdue := _overdue(state, state.now):
        yield from mend(Draft(state), overdue, "late")
    if rides := unassigned_rides(state, state.now + SEARCH_MS):
        yield from rehome(Draft(state), rides, "vehicle_left")
    for ride in rides:
        if ride.vehicle is None and state.now >= give_up_at(state, ride):
            yield from end_ride(state, ride, e.RideCancelled(ride.id, _GIVEN_UP))
    if calendar:
        yield from keep_calendar(state)
    if _improves(state, state.now):
        yield from publish(improve(state), "improved")
    yield from keep_returns_in_order(state)
    if _repositions(state, state.now):
        yield from publish(reposition(state))


def pass_time(state: State, until: int) -> Events:
    """After a jump past every day that could be booked, rosters and standing rides start again a day before its end."""
    calendar_from = until - DAY_MS if until - state.now > MAX_BOOKING_DAYS * DAY_MS else 0
    while True:
        round_at, due = _next_round(state, calendar_from), state.fleet.due
        end = min(round_at, until)
        while len(due) and due[vehicle := int(due.argmin())] <= end:
            yield from _fall_due(state, vehicle, int(due[vehicle]))
        yield from _move_clock(state, end)
        if round_at > until:
            return
        yield from _round(state, state.now >= calendar_from)
