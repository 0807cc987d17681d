"""Giving events their distances: the length of the fastest way from where a vehicle was last known to be."""

from typing import Any

from msgspec.structs import replace

from controller.messages import events as e
from controller.state.odometer import place_reached
from controller.state.service import State
from controller.state.stop_fields import stop_fields

_START = stop_fields("place", "load")


def metered(state: State | None, event: Any) -> e.Event:
    """One of the `METERED` events with its distances, given the state before it."""
    if state is None or (vehicle := state.fleet.index.get(event.vehicle)) is None:
        return event
    if isinstance(event, e.RideStranded):
        return replace(event, ride_m=_ridden_dm(state, vehicle, event.ride, _so_far_dm(state, vehicle)) / 10)
    counted_to, load = _counted_to(state, vehicle)
    if isinstance(event, e.VehicleLeft):
        driven_dm = _so_far_dm(state, vehicle) if event.driven_s else 0
    elif (place := place_reached(state, vehicle, event)) is not None:
        driven_dm = state.geography.distance_dm(counted_to, place)
    else:
        driven_dm = 0
    driven_m = driven_dm / 10 or e.NO_DISTANCE
    empty_m = e.NO_DISTANCE if load else driven_m
    if isinstance(event, e.RideDroppedOff):
        ride_m = _ridden_dm(state, vehicle, event.ride, driven_dm) / 10
        return replace(event, driven_m=driven_m, empty_m=empty_m, ride_m=ride_m)
    return replace(event, driven_m=driven_m, empty_m=empty_m)


def _counted_to(state: State, vehicle: int) -> tuple[int, int]:
    """The place up to which the vehicle's distance has been counted, and its load since."""
    place, load = _START.unpack_from(state.fleet.routes[vehicle])
    point = state.fleet.crew(vehicle).metered_to
    return place if point is None else state.geography.nearest_place(point), load


def _so_far_dm(state: State, vehicle: int) -> int:
    """What it has driven since its last event with a distance, if it keeps to its plan."""
    track, distance_dm = state.fleet.tracks[vehicle], state.geography.distance_dm
    place, target, leave, leg = (int(track[field]) for field in ("place", "target", "leave", "leg"))
    share = min(max(state.now - leave, 0), leg) / max(leg, 1)
    return distance_dm(_counted_to(state, vehicle)[0], place) + round(share * distance_dm(place, target))


def _ridden_dm(state: State, vehicle: int, ride_id: str, driven_dm: int) -> int:
    ride = state.rides.open.get(ride_id)
    if ride is None or ride.boarded_at_dm is None:
        return 0
    return max(ride.ridden_dm + state.fleet.crew(vehicle).odometer_dm + driven_dm - ride.boarded_at_dm, 0)
