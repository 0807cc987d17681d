"""How events change a vehicle."""

from itertools import zip_longest
from operator import attrgetter

from controller.clock import to_ms
from controller.kernels.layout import NEVER, SHIFT_END
from controller.messages import events as e
from controller.messages.values import Point
from controller.state.crew import Crew, Departure, Sight, Wait, on_duty_from, packed_layouts, rests_of
from controller.state.fleet import Start
from controller.state.service import State

TRAIL_LENGTH = 24
_SIGHTS_APART_MS = 30_000
_STANDING_M = 40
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
        duty = crew.out_until if crew.out_until > now else duty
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


def _depart(state: State, vehicle_id: str, position: Point, broke_down: bool) -> None:
    if state.settings.vehicle_reports:
        state.departures.pop(vehicle_id, None)
        state.departures[vehicle_id] = Departure(state.now, position, broke_down)


def suspended(state: State, event: e.VehicleSuspended) -> None:
    """A new route follows."""
    crew = state.fleet.crew(state.fleet.index[event.vehicle])
    crew.out_until = crew.resting_until = to_ms(event.until)
    crew.last_rest, crew.silent, crew.waiting_for, crew.wait_until = SHIFT_END, False, None, NEVER
    crew.rests, crew.visit, crew.presumed_break = rests_of(crew, state.now), None, 0
    crew.heard_at, crew.heard_from, crew.trail = state.now, event.position, []
    towed = crew.rests and crew.rests[0].kind == SHIFT_END and crew.rests[0].ready == crew.out_until
    crew.metered_to = crew.rests[0].position if towed else event.position
    state.fleet.refresh(state.fleet.index[event.vehicle])
    _depart(state, event.vehicle, event.position, True)


def resumed(state: State, event: e.VehicleResumed) -> None:
    """A new route follows."""
    crew = state.fleet.crew(state.fleet.index[event.vehicle])
    crew.out_until, crew.resting_until = 0, on_duty_from(crew.vehicle, state.now)
    crew.rests, crew.heard_at, crew.heard_from, crew.trail = rests_of(crew, state.now), state.now, event.position, []
    crew.metered_to = event.position
    state.fleet.refresh(state.fleet.index[event.vehicle])


def left(state: State, event: e.VehicleLeft) -> None:
    heard_from = state.fleet.crew(state.fleet.index[event.vehicle]).heard_from
    _depart(state, event.vehicle, event.position or heard_from, event.cause == "breakdown")
    state.fleet.leave(state.fleet.index[event.vehicle])
    state.calendar_due = None


def _thinned(state: State, trail: list[Sight]) -> list[Sight]:
    """The last sight but one goes if it tells little: it came soon after another, or in the middle of a halt."""
    if len(trail) >= 3 and not trail[-2].at_stop:
        first, middle, last = trail[-3:]
        halt = all(state.geography.apart_m(first.position, each.position) < _STANDING_M for each in (middle, last))
        if halt or middle.at - first.at < _SIGHTS_APART_MS:
            del trail[-2]
    return trail[-TRAIL_LENGTH:]


def doubted(state: State, event: e.PositionDoubted) -> None:
    state.fleet.crew(state.fleet.index[event.vehicle]).doubted = Sight(to_ms(event.at), event.position)


def reported(state: State, event: e.VehicleReported) -> None:
    vehicle = state.fleet.index[event.vehicle]
    crew = state.fleet.crew(vehicle)
    sight = Sight(to_ms(event.at), event.position, event.at_stop)
    if event.late:
        crew.trail = sorted([*crew.sights, sight], key=attrgetter("at"))[-TRAIL_LENGTH:]
        return
    crew.trail, crew.doubted = _thinned(state, [*crew.sights, sight]), None
    crew.heard_at, crew.heard_from, crew.silent = sight.at, event.position, False
    state.fleet.refresh(vehicle)


def arrived(state: State, event: e.VehicleArrived) -> None:
    vehicle = state.fleet.index[event.vehicle]
    crew = state.fleet.crew(vehicle)
    crew.waiting_for, crew.wait_until = event.ride, to_ms(event.wait_until)
    crew.last_wait = Wait(event.ride, crew.heard_at, crew.wait_until)
    state.rides.open[event.ride].note(state.now, "vehicle_arrived", event.vehicle)
    state.fleet.refresh(vehicle)


def silent(state: State, event: e.VehicleSilent) -> None:
    vehicle = state.fleet.index[event.vehicle]
    state.fleet.crew(vehicle).silent = True
    state.fleet.refresh(vehicle)
