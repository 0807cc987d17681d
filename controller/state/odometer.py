"""How far each vehicle has driven, and each ride has been carried."""

from typing import Any, get_args

from controller.clock import to_ms
from controller.messages import events as e
from controller.state.service import State
from controller.state.stops import KINDS

Move = e.RouteUpdated | e.RidePickedUp | e.RideDroppedOff | e.StopReached | e.VehicleLeft
METERED = frozenset(get_args(Move | e.RideStranded))


def place_reached(state: State, vehicle: int, event: Move) -> int | None:
    """Where an event puts a vehicle, or None if it is no point to count to.

    Reported positions scatter, and fall behind a start that was only planned. Counting to each would add that up, so
    while a vehicle keeps its next stop they are passed over. So is a report that a later one has overtaken.
    """
    fleet, reports = state.fleet, state.settings.vehicle_reports
    if isinstance(event, e.VehicleLeft):
        return None
    if isinstance(event, e.RouteUpdated):
        if reports and event.stops and fleet.start(vehicle).ahead:
            target = fleet.routes[vehicle]["place"].item(1)
            if state.geography.nearest_place(event.stops[0].position) == target:
                return None
        return state.geography.nearest_place(event.start)
    if reports and to_ms(event.at) < fleet.crew(vehicle).heard_at:
        return None
    if isinstance(event, e.StopReached):
        stops = fleet.stops_of(vehicle)
        places = stops["place"][stops["kind"] == KINDS.index(event.kind)]
        return places.item(0) if len(places) else None
    if (ride := state.rides.open.get(event.ride)) is None:
        return None
    return ride.pickup_place if isinstance(event, e.RidePickedUp) else ride.dropoff_place


def count(state: State, event: Any) -> None:
    """Call this with a metered event before that changes anything else."""
    if (vehicle := state.fleet.index.get(event.vehicle)) is None:
        return
    if isinstance(event, e.RideStranded):
        state.rides.open[event.ride].ridden_dm = round(event.ride_m * 10)
        return
    crew = state.fleet.crew(vehicle)
    crew.odometer_dm += round(event.driven_m * 10)
    if not state.settings.vehicle_reports:
        crew.metered_to = None
    elif (place := place_reached(state, vehicle, event)) is not None:
        crew.metered_to = state.geography.point(place)
    elif crew.metered_to is None:
        crew.metered_to = state.geography.point(state.fleet.start(vehicle).place)
    if isinstance(event, e.RidePickedUp) and (ride := state.rides.open.get(event.ride)):
        ride.boarded_at_dm = crew.odometer_dm
