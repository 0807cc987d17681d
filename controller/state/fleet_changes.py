"""How events change a vehicle."""

from itertools import zip_longest

from controller.clock import to_ms
from controller.kernels.layout import SHIFT_END
from controller.messages import events as e
from controller.state.crew import Crew, on_duty_from, packed_layouts, rests_of
from controller.state.fleet import Start
from controller.state.service import State

_ROUNDS_FOR_A_VEHICLE = 30


def added(state: State, event: e.VehiclesAdded) -> None:
    """A new route follows for each vehicle that has shifts or was known."""
    fleet, now = state.fleet, state.now
    new = {each.id: Crew(each, now, each.position) for each in event.vehicles if each.id not in fleet.index}
    if new:
        fleet.join(list(new.values()))
    for each, through in zip_longest(event.vehicles, event.rostered_through):
        vehicle, (seats_of, chairs_of) = fleet.index[each.id], packed_layouts(each)
        crew, start = fleet.crew(vehicle), fleet.start(vehicle)._replace(seats_of=seats_of, chairs_of=chairs_of)
        if each.id in new:
            start = Start(state.geography.nearest_place(each.position), now, 0, 0, False, seats_of, chairs_of)
        crew.vehicle, crew.retiring, crew.rostered_through = each, False, through
        crew.rests, duty = rests_of(crew, now), on_duty_from(each, now)
        if start.load == 0 and (duty > now or (crew.last_rest == SHIFT_END and crew.resting_until > now)):
            crew.resting_until, crew.last_rest = duty, SHIFT_END
        fleet.set_start(state.rules, vehicle, start)
    state.calendar_due = None
    if state.improve_until and state.rides.open and event.vehicles:
        state.owe_rounds(_ROUNDS_FOR_A_VEHICLE)


def retiring(state: State, event: e.VehicleRetiring) -> None:
    vehicle = state.fleet.index[event.vehicle]
    state.fleet.crew(vehicle).retiring, state.calendar_due = True, None
    state.fleet.refresh(vehicle)


def left(state: State, event: e.VehicleLeft) -> None:
    state.fleet.leave(state.fleet.index[event.vehicle])
    state.calendar_due = None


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
