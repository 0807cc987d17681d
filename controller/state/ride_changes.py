"""How events change a ride."""

from datetime import datetime

from controller.clock import deadline_ms, span_ms, to_ms
from controller.kernels.layout import DROPOFF, NEVER, PICKUP
from controller.local_time import day_around
from controller.messages import events as e
from controller.messages.values import Point
from controller.messages.views import RideStatus
from controller.state.crew import Visit
from controller.state.rides import Ride
from controller.state.route_changes import change_load, complete_stop, stop_waiting
from controller.state.service import State
from controller.state.standing_changes import settled

_MOST_MOVES_COUNTED = 100
_PLANNERS_CAUSES = ("replanned", "improved", "made_room", "late")


def _ms(time: datetime | None) -> int | None:
    return None if time is None else to_ms(time)


def _called(state: State, event: e.Promise | e.RideRefused, ready: int, servable: bool) -> Ride:
    now, booked = state.now, _ms(event.pickup_at)
    ride = Ride(
        event.ride, "waiting", event.origin, event.destination, event.party, event.wheelchairs, now, booked, ready
    )
    ride.arrive_by, ride.window_s, ride.own_cap_s = _ms(event.arrive_by), event.window_s, event.own_max_ride_s
    ride.boarding, ride.private, ride.return_of = span_ms(event.boarding_s), event.private, event.return_of
    ride.rider, ride.standing = event.rider, event.standing
    ride.number, state.calls, state.last_call_at = state.calls, state.calls + 1, now
    if servable:
        ride.pickup_place = state.geography.nearest_place(event.origin)
        ride.dropoff_place = state.geography.nearest_place(event.destination)
    return ride


def _step(state: State, ride: Ride, at: int, what: str, note: str | None = None) -> None:
    """Where vehicles report, a stop's evidence has been noted already."""
    ride.note(at, what, ride.vehicle, note)
    if not state.settings.vehicle_reports or what in ("ride_cancelled", "ride_stranded"):
        ride.keep_as_evidence()


def _end(state: State, ride: Ride, status: RideStatus, what: str, reason: str | None = None) -> None:
    ride.reason = reason
    _step(state, ride, state.now, what, reason)
    state.rides.finish(ride, status, state.now)


def _promise(state: State, ride: Ride, event: e.Promise) -> None:
    ride.vehicle, ride.bids = event.vehicle, [(bid.vehicle, bid.cost_s) for bid in event.bids]
    ride.pickup_by, ride.dropoff_by = deadline_ms(event.pickup_by), deadline_ms(event.dropoff_by)
    ride.cap, ride.dropoff_from = span_ms(event.max_ride_s), _ms(event.dropoff_from) or 0
    state.rides.add(ride)
    state.note_booking(ride.ready)
    if ride.return_of is not None and (outward := state.rides.open.get(ride.return_of)):
        outward.dropoff_by = min(outward.dropoff_by, ride.ready - 1)
    settled(state, ride)


def accepted(state: State, event: e.RideAccepted) -> None:
    ride = _called(state, event, to_ms(event.pickup_from), servable=True)
    if ride.ready == state.now:
        state.forecast.see(ride, to_ms(event.expected_pickup_at) - state.now, span_ms(event.direct_s), False)
    ride.note(state.now, "ride_accepted", event.vehicle)
    _promise(state, ride, event)
    for later in state.rides.returns_of(ride.id):
        later.outward_lost = None


def changed(state: State, event: e.RideChanged) -> None:
    """The ride gets a new number, so that its old stops are told from its new ones. New routes follow."""
    old, ride = state.rides.open[event.ride], _called(state, event, to_ms(event.pickup_from), servable=True)
    state.rides.close(old)
    ride.called_at, ride.history, ride.moves, ride.risk = old.called_at, old.history, old.moves, old.risk
    ride.evidence = old.evidence
    ride.pinned = old.pinned and old.vehicle == event.vehicle
    ride.outward_lost = old.outward_lost if ride.return_of == old.return_of else None
    ride.note(state.now, "ride_changed", event.vehicle)
    vehicle = state.fleet.index[event.vehicle]
    if (ride.ready, ride.origin) == (old.ready, old.origin):
        ride.not_before = old.not_before if ride.return_of == old.return_of else 0
    elif state.fleet.crew(vehicle).waiting_for == ride.id:
        stop_waiting(state, vehicle)
    _promise(state, ride, event)


def refused(state: State, event: e.RideRefused) -> None:
    ready = max(state.now, _ms(event.pickup_at or event.arrive_by) or 0)
    ride = _called(state, event, ready, servable=event.code == "no_vehicle")
    if ready == state.now and event.code == "no_vehicle":
        direct = state.travel_ms(ride.pickup_place, ride.dropoff_place, ready)
        state.forecast.see(ride, 0, direct, event.cause in (None, "out_of_reach", "full"))
    _end(state, ride, "refused", "ride_refused", event.reason)


def _lose(state: State, ride: Ride, how: str) -> None:
    settled(state, ride)
    state.note_booking(ride.ready)
    for later in state.rides.returns_of(ride.id):
        later.outward_lost = f"its outward ride {how}"


def cancelled(state: State, event: e.RideCancelled) -> None:
    _lose(state, ride := state.rides.open[event.ride], "was cancelled")
    _end(state, ride, "cancelled", "ride_cancelled", event.reason)


def no_show(state: State, event: e.RideNoShow) -> None:
    _lose(state, ride := state.rides.open[event.ride], "ended as a no-show")
    _step(state, ride, state.now, "ride_no_show", "presumed" if event.presumed else None)
    state.rides.finish(ride, "no_show", state.now)


def reassigned(state: State, event: e.RideReassigned) -> None:
    ride = state.rides.open[event.ride]
    ride.vehicle, ride.pinned = event.vehicle, event.pinned
    if event.cause in _PLANNERS_CAUSES and ride.ready < state.firm_until:
        ride.moves = min(ride.moves + 1, _MOST_MOVES_COUNTED)
    elif event.cause in ("improved", "made_room") and ride.history[-1][3] in ("improved", "made_room"):
        del ride.history[-1]  # Before the day, only the last of a series of moves is worth keeping.
    ride.note(state.now, "ride_reassigned", event.vehicle, event.cause)
    ride.unassigned_since = state.now if event.vehicle is None else None
    if event.vehicle is None:
        state.rides.unassigned[ride.id] = ride
    else:
        state.rides.unassigned.pop(ride.id, None)


def return_delayed(state: State, event: e.ReturnDelayed) -> None:
    """A new route follows."""
    ride = state.rides.open[event.ride]
    ride.not_before = to_ms(event.not_before)
    ride.note(state.now, "return_delayed", ride.vehicle)


def at_risk(state: State, event: e.RideAtRisk) -> None:
    ride = state.rides.open[event.ride]
    ride.risk = event.reason
    ride.note(state.now, "ride_at_risk", ride.vehicle, event.reason)
    state.rides.at_risk.add(ride.id)


def back_on_time(state: State, event: e.RideBackOnTime) -> None:
    ride = state.rides.open[event.ride]
    ride.risk = None
    ride.note(state.now, "ride_back_on_time", ride.vehicle)
    state.rides.at_risk.discard(ride.id)


def stranded(state: State, event: e.RideStranded) -> None:
    ride = state.rides.open[event.ride]
    ride.status, ride.stranded_at, ride.ready, ride.pickup_by = "waiting", event.position, state.now, NEVER
    ride.pickup_place = state.geography.nearest_place(event.position)
    _step(state, ride, state.now, "ride_stranded")
    vehicle = state.fleet.index.get(event.vehicle)
    if vehicle is not None and (state.fleet.crew(vehicle).out_until > state.now or event.vehicle in state.departures):
        change_load(state, ride, -1)  # Any other vehicle is about to leave, with its last stretch driven loaded.


def _visit(state: State, ride: Ride, event: e.RidePickedUp | e.RideDroppedOff, position: Point) -> Visit | None:
    """The stop as the start of a leg to time, unless its report is missing or was overtaken."""
    if not state.settings.vehicle_reports or event.presumed or event.vehicle not in state.fleet.index:
        return None
    crew, at = state.fleet.crew(state.fleet.index[event.vehicle]), to_ms(event.at)
    if at != crew.heard_at:
        return None
    if crew.waiting_for == ride.id and crew.last_wait is not None:
        at = min(at, max(crew.last_wait.since, ride.ready))
    return Visit(position, at, ride.stay(state.rules.terms))


def picked_up(state: State, event: e.RidePickedUp) -> None:
    ride, at = state.rides.open[event.ride], to_ms(event.at)
    if state.settings.vehicle_reports and ride.picked_up_at is None:
        ride.promised = ride.ready, ride.pickup_by, ride.dropoff_by, ride.cap
    ride.status, ride.dropoff_by, ride.cap = "aboard", min(ride.dropoff_by, at + ride.cap), NEVER
    if ride.picked_up_at is None:
        ride.picked_up_at = at
    settled(state, ride)
    _step(state, ride, at, "ride_picked_up", "presumed" if event.presumed else None)
    complete_stop(state, event.vehicle, PICKUP, at, ride, _visit(state, ride, event, ride.stranded_at or ride.origin))
    if at >= state.served_until:
        state.served_until = day_around(state.zone, at)[1]
    vehicle = state.fleet.index.get(event.vehicle)
    if vehicle is not None and state.fleet.crew(vehicle).waiting_for == ride.id:
        stop_waiting(state, vehicle)


def dropped_off(state: State, event: e.RideDroppedOff) -> None:
    ride = state.rides.open[event.ride]
    ride.dropped_off_at = to_ms(event.at)
    _step(state, ride, ride.dropped_off_at, "ride_dropped_off", "presumed" if event.presumed else None)
    complete_stop(
        state, event.vehicle, DROPOFF, ride.dropped_off_at, ride, _visit(state, ride, event, ride.destination)
    )
    state.rides.finish(ride, "delivered", max(ride.dropped_off_at, state.now))
