"""What happens as time passes. Everything falls due at its own exact time, so it does not matter how ticks come."""

from itertools import chain

from controller.clock import to_time
from controller.kernels.layout import DAY_MS, DROPOFF, NEVER, PICKUP, REPOSITION
from controller.local_time import MAX_BOOKING_DAYS
from controller.messages import events as e
from controller.policies.draft import Draft
from controller.policies.improvement import improve
from controller.policies.repositioning import reposition
from controller.rules.calendar import calendar_due, keep_calendar
from controller.rules.learning import is_retiming, retime_some
from controller.rules.mending import give_up_at, keep_returns_in_order, rehome, unassigned_rides
from controller.rules.publishing import Events, publish, retire_if_done
from controller.rules.riders import end_ride
from controller.rules.watching import next_watch, stop_expecting, watch
from controller.state.rides import GIVEN_UP
from controller.state.service import ROUND_MS, State
from controller.state.stop_fields import STOP_BYTES, stop_fields
from controller.state.stops import KINDS

QUIET_MS = 3 * 3_600_000
"""With no call for this long, idle vehicles are left alone."""
SEARCH_MS = 3 * 3_600_000
"""Rounds seek a vehicle for a booking that has none from this long before its time."""

_DUE = stop_fields("ride", "kind", "leg", "arrive")


def _reach_stop(state: State, vehicle: int) -> Events:
    number, kind, leg, arrive = _DUE.unpack_from(state.fleet.routes[vehicle], STOP_BYTES)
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
            return chain(_move_clock(state, due), stop_expecting(state, vehicle))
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


def _next_round(state: State, calendar_from: int) -> int:
    """Rounds that would find nothing to do are passed over, so a long lull costs no time."""
    time = (state.now // ROUND_MS + 1) * ROUND_MS
    if is_retiming(state, time) or _repositions(state, time) or _improves(state, time):
        return time
    soonest = min(max(calendar_due(state), calendar_from), next_watch(state))
    if state.rides.unassigned:
        soonest = min(soonest, min(ride.ready for ride in state.rides.unassigned.values()) - SEARCH_MS)
    return max(time, soonest // ROUND_MS * ROUND_MS) if soonest < NEVER else NEVER


def _round(state: State, calendar: bool) -> Events:
    yield from watch(state)
    if is_retiming(state, state.now):
        yield from retime_some(state)
    if rides := unassigned_rides(state, state.now + SEARCH_MS):
        yield from rehome(Draft(state), rides, "vehicle_left")
    for ride in rides:
        if ride.vehicle is None and state.now >= give_up_at(state, ride):
            yield from end_ride(state, ride, e.RideCancelled(ride.id, GIVEN_UP))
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
        while len(due) and (time := due.item(vehicle := int(due.argmin()))) <= end:
            yield from _fall_due(state, vehicle, time)
        yield from _move_clock(state, end)
        if round_at > until:
            return
        yield from _round(state, state.now >= calendar_from)
