"""How events change a ride."""

from controller.clock import deadline_ms, span_ms, to_ms
from controller.kernels.layout import DROPOFF, NEVER, PICKUP
from controller.messages import events as e
from controller.messages.views import RideStatus
from controller.state.fleet_changes import complete_stop, stop_waiting
from controller.state.rides import Ride
from controller.state.service import State


def _called(state: State, event: e.RideAccepted | e.RideRefused, servable: bool) -> Ride:
    now, booked = state.now, None if event.pickup_at is None else to_ms(event.pickup_at)
    ready = max(now, booked or 0)
    ride = Ride(
        event.ride, "waiting", event.origin, event.destination, event.party, event.wheelchairs, now, booked, ready
    )
    ride.number, state.calls, state.last_call_at = state.calls, state.calls + 1, now
    if servable:
        ride.pickup_place = state.geography.nearest_place(event.origin)
        ride.dropoff_place = state.geography.nearest_place(event.destination)
        if ready == now:
            state.forecast.see(ride, to_ms(event.expected_pickup_at) - now if isinstance(event, e.RideAccepted) else 0)
    return ride


def _end(state: State, ride: Ride, status: RideStatus, what: str, reason: str | None = None) -> None:
    ride.reason = reason
    ride.note(state.now, what, ride.vehicle, reason)
    state.rides.finish(ride, status, state.now)


def accepted(state: State, event: e.RideAccepted) -> None:
    ride = _called(state, event, servable=True)
    ride.vehicle, ride.bids = event.vehicle, [(bid.vehicle, bid.cost_s) for bid in event.bids]
    ride.pickup_by, ride.dropoff_by = deadline_ms(event.pickup_by), deadline_ms(event.dropoff_by)
    ride.cap = span_ms(event.max_ride_s)
    ride.note(state.now, "ride_accepted", event.vehicle)
    state.rides.add(ride)


def refused(state: State, event: e.RideRefused) -> None:
    ride = _called(state, event, servable=event.code == "no_vehicle")
    _end(state, ride, "refused", "ride_refused", event.reason)


def cancelled(state: State, event: e.RideCancelled) -> None:
    _end(state, state.rides.open[event.ride], "cancelled", "ride_cancelled", event.reason)


def no_show(state: State, event: e.RideNoShow) -> None:
    _end(state, state.rides.open[event.ride], "no_show", "ride_no_show")


def reassigned(state: State, event: e.RideReassigned) -> None:
    ride = state.rides.open[event.ride]
    ride.vehicle, ride.pinned = event.vehicle, event.pinned
    ride.note(state.now, "ride_reassigned", event.vehicle, event.cause)
    ride.unassigned_since = state.now if event.vehicle is None else None
    if event.vehicle is None:
        state.rides.unassigned[ride.id] = ride
    else:
        state.rides.unassigned.pop(ride.id, None)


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
    ride.note(state.now, "ride_stranded", event.vehicle)


def picked_up(state: State, event: e.RidePickedUp) -> None:
    ride, at = state.rides.open[event.ride], to_ms(event.at)
    ride.status, ride.dropoff_by, ride.cap = "aboard", min(ride.dropoff_by, at + ride.cap), NEVER
    if ride.picked_up_at is None:
        ride.picked_up_at = at
    ride.note(at, "ride_picked_up", event.vehicle)
    complete_stop(state, event.vehicle, PICKUP, ride.number, ride.party, ride.wheelchairs)
    stop_waiting(state, state.fleet.index[event.vehicle])


def dropped_off(state: State, event: e.RideDroppedOff) -> None:
    ride = state.rides.open[event.ride]
    ride.dropped_off_at = to_ms(event.at)
    ride.note(ride.dropped_off_at, "ride_dropped_off", event.vehicle)
    complete_stop(state, event.vehicle, DROPOFF, ride.number, -ride.party, -ride.wheelchairs)
    state.rides.finish(ride, "delivered", max(ride.dropped_off_at, state.now))
