"""How events change a vehicle and its route."""

from typing import Any

from controller.clock import to_ms
from controller.kernels.layout import DROPOFF, NEVER, NO_RIDE, PICKUP, REPOSITION, SHIFT_END
from controller.kernels.motion import finish_if_next
from controller.messages import events as e
from controller.state.crew import Crew, on_duty_from, rests_of
from controller.state.fleet import GivenStop, Start
from controller.state.service import State
from controller.state.stops import KINDS, rest_stop


def complete_stop(state: State, vehicle_id: str, kind: int, number: int, riders: int = 0, chairs: int = 0) -> None:
    """If the stop was not the next one, the vehicle went its own way, and a new route follows."""
    fleet = state.fleet
    vehicle = fleet.index[vehicle_id]
    if finish_if_next(fleet.routes[vehicle], kind, number):
        fleet.refresh(vehicle)
        return
    start = fleet.start(vehicle)
    seats_free, chairs_free = start.seats_free - (riders - chairs), start.chairs_free - chairs
    fleet.set_start(vehicle, start._replace(load=start.load + riders, seats_free=seats_free, chairs_free=chairs_free))


def stop_waiting(state: State, vehicle: int) -> None:
    crew = state.fleet.crew(vehicle)
    if crew.waiting_for is not None:
        crew.waiting_for, crew.wait_until = None, NEVER
        state.fleet.refresh(vehicle)


def stop_reached(state: State, event: e.StopReached) -> None:
    kind, crew = KINDS.index(event.kind), state.fleet.crew(state.fleet.index[event.vehicle])
    if kind != REPOSITION:
        rest, crew.rests = crew.rests[0], crew.rests[1:]
        crew.resting_until, crew.last_rest, crew.last_rest_ready = rest.over_at(to_ms(event.at)), kind, rest.ready
    complete_stop(state, event.vehicle, kind, NO_RIDE)


def stop_skipped(state: State, event: e.StopSkipped) -> None:
    """A new route follows."""
    crew = state.fleet.crew(state.fleet.index[event.vehicle])
    crew.rests = crew.rests[1:]


def route_updated(state: State, event: e.RouteUpdated) -> None:
    fleet, rides = state.fleet, state.rides.open
    vehicle = fleet.index[event.vehicle]
    crew, old, depart = fleet.crew(vehicle), fleet.start(vehicle), to_ms(event.start_at)
    place = state.geography.nearest_place(event.start)
    start = (place, depart, old.load, old.seats_free, old.chairs_free, len(event.stops), True)
    rests = iter(crew.rests)
    rows: list[tuple[Any, ...]] = []
    for stop in event.stops:
        leg, arrive = round(stop.drive_s * 1000), to_ms(stop.arrive_at)
        held, depart = arrive > depart + leg, to_ms(stop.depart_at)
        if stop.ride is not None:
            ride = rides[stop.ride]
            if stop.kind == "pickup":
                place, latest, cap, sign, kind = ride.pickup_place, ride.pickup_by, NEVER, 1, PICKUP
            else:
                place, latest, cap, sign, kind = ride.dropoff_place, ride.dropoff_by, ride.cap, -1, DROPOFF
            ready = arrive if held else min(ride.ready, arrive) if kind == PICKUP else 0
            riders, chairs = sign * ride.party, sign * ride.wheelchairs
            rows.append(
                (place, ride.number, leg, depart - arrive, ready, latest, cap, riders, chairs, kind, True, ride.pinned)
            )
        elif stop.kind == "reposition":
            rows.append(GivenStop(state.geography.nearest_place(stop.position), leg=leg, kind=REPOSITION))
        else:
            rows.append(rest_stop(next(rests), state.geography)._replace(leg=leg, dwell=depart - arrive))
    fleet.set_route(vehicle, start, rows)
    if crew.waiting_for is not None and (not event.stops or event.stops[0].ride != crew.waiting_for):
        stop_waiting(state, vehicle)


def added(state: State, event: e.VehiclesAdded) -> None:
    fleet, now = state.fleet, state.now
    new = {each.id: Crew(each, now, each.position) for each in event.vehicles if each.id not in fleet.index}
    if new:
        fleet.join(list(new.values()))
    for each in event.vehicles:
        vehicle = fleet.index[each.id]
        crew = fleet.crew(vehicle)
        if each.id in new:
            start = Start(state.geography.nearest_place(each.position), now, 0, each.seats, each.wheelchair_places)
        else:
            start = fleet.start(vehicle)
            start = start._replace(
                seats_free=start.seats_free + each.seats - crew.vehicle.seats,
                chairs_free=start.chairs_free + each.wheelchair_places - crew.vehicle.wheelchair_places,
            )
        crew.vehicle, crew.retiring, crew.rests = each, False, rests_of(each, now, crew.last_rest_ready)
        duty = on_duty_from(each, now)
        if start.load == 0 and (duty > now or (crew.last_rest == SHIFT_END and crew.resting_until > now)):
            crew.resting_until, crew.last_rest = duty, SHIFT_END
        fleet.set_start(vehicle, start)


def retiring(state: State, event: e.VehicleRetiring) -> None:
    vehicle = state.fleet.index[event.vehicle]
    state.fleet.crew(vehicle).retiring = True
    state.fleet.refresh(vehicle)


def left(state: State, event: e.VehicleLeft) -> None:
    state.fleet.leave(state.fleet.index[event.vehicle])


def reported(state: State, event: e.VehicleReported) -> None:
    vehicle = state.fleet.index[event.vehicle]
    crew = state.fleet.crew(vehicle)
    crew.heard_at, crew.heard_from, crew.silent = to_ms(event.at), event.position, False
    state.fleet.refresh(vehicle)


def arrived(state: State, event: e.VehicleArrived) -> None:
    vehicle = state.fleet.index[event.vehicle]
    crew = state.fleet.crew(vehicle)
    crew.waiting_for, crew.wait_until = event.ride, to_ms(event.wait_until)
    state.rides.open[event.ride].note(state.now, "vehicle_arrived", event.vehicle)
    state.fleet.refresh(vehicle)


def silent(state: State, event: e.VehicleSilent) -> None:
    vehicle = state.fleet.index[event.vehicle]
    state.fleet.crew(vehicle).silent = True
    state.fleet.refresh(vehicle)
