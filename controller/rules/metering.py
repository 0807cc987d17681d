"""Giving events their distances: the length of the fastest way from where a vehicle was last known to be."""

from typing import Any

from msgspec.structs import replace

from controller.messages import events as e
from controller.state.odometer import last_place, place_reached
from controller.state.service import State


def metered(state: State | None, event: Any) -> e.Event:
    """One of the `METERED` events with its distances, given the state before it."""
    if state is None or (vehicle := state.fleet.index.get(event.vehicle)) is None:
        return event
    if isinstance(event, e.RideStranded):
        return replace(event, ride_m=_ridden_dm(state, vehicle, event.ride, _so_far_dm(state, vehicle)) / 10)
    start = state.fleet.start(vehicle)
    if isinstance(event, e.VehicleLeft):
        driven_dm = _so_far_dm(state, vehicle) if event.driven_s else 0
    elif (place := place_reached(state, vehicle, event)) is not None:
        driven_dm = state.geography.distance_dm(last_place(state, vehicle, start), place)
    else:
        driven_dm = 0
    if driven_dm:
        event = replace(event, driven_m=driven_dm / 10, empty_m=e.NO_DISTANCE if start.load else driven_dm / 10)
    if isinstance(event, e.RideDroppedOff):
        return replace(event, ride_m=_ridden_dm(state, vehicle, event.ride, driven_dm) / 10)
    return event


def _so_far_dm(state: State, vehicle: int) -> int:
    """What it has driven since its last event with a distance, if it keeps to its plan."""
    track, distance_dm = state.fleet.tracks[vehicle], state.geography.distance_dm
    place, target, leave, leg = (int(track[field]) for field in ("place", "target", "leave", "leg"))
    share = min(max(state.now - leave, 0), leg) / max(leg, 1)
    return distance_dm(last_place(state, vehicle, state.fleet.start(vehicle)), place) + round(
        share * distance_dm(place, target)
    )


def _ridden_dm(state: State, vehicle: int, ride_id: str, driven_dm: int) -> int:
    ride = state.rides.open.get(ride_id)
    if ride is None or ride.boarded_at_dm is None:
        return 0
    return max(ride.ridden_dm + state.fleet.crew(vehicle).odometer_dm + driven_dm - ride.boarded_at_dm, 0)
