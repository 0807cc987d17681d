"""Vehicles that join, change, leave or break down."""

from collections import Counter

from controller.kernels.layout import BREAK, NEVER, NO_RIDE
from controller.kernels.route import retime
from controller.kernels.travel import travel_time
from controller.messages import events as e
from controller.messages.inputs import AddVehicles, Breakdown, RemoveVehicle
from controller.messages.values import Vehicle
from controller.policies.draft import Draft, stop_count, stops_of
from controller.rules.lookup import RejectionError, check_near, vehicle_named
from controller.rules.mending import mend, offload, rehome, strip, unassigned_rides, waiting_rides
from controller.rules.publishing import Events, publish
from controller.state.crew import on_duty_from
from controller.state.fleet import MAX_VEHICLES
from controller.state.inspection import position_of
from controller.state.service import State
from controller.state.stops import as_array, rest_stop


def _check(state: State, added: Vehicle) -> None:
    places = [place for shift in added.shifts for place in (shift.end_place, *(each.place for each in shift.breaks))]
    for point in (added.position, *filter(None, places)):
        check_near(state, added.id, point)
    if added.id in state.fleet.index:
        vehicle = state.fleet.index[added.id]
        start, old = state.fleet.start(vehicle), state.fleet.crew(vehicle).vehicle
        if (
            old.seats - start.seats_free > added.seats
            or old.wheelchair_places - start.chairs_free > added.wheelchair_places
        ):
            raise RejectionError(f"vehicle {added.id!r} carries more riders than it would have places for", "conflict")


def _is_news(state: State, added: Vehicle) -> bool:
    """A fleet can be sent again as it is: known vehicles, and new ones whose shifts are all over, change nothing."""
    if added.id not in state.fleet.index:
        return on_duty_from(added, state.now) < NEVER
    crew = state.fleet.crew(state.fleet.index[added.id])
    return crew.vehicle != added or (crew.retiring and on_duty_from(added, state.now) < NEVER)


def _schedule_rests(draft: Draft, vehicle: int, was_off_shift: bool) -> None:
    """Put each rest after the last stop that leaves the vehicle empty and in time for it."""
    state, crew, route = draft.state, draft.state.fleet.crew(vehicle), draft.route(vehicle)
    if crew.resting_until > state.now or was_off_shift:
        route["depart"][0] = max(crew.resting_until, state.now)
    strip(draft, vehicle, [index + 1 for index, kind in enumerate(stops_of(route)["kind"].tolist()) if kind >= BREAK])
    first = 0
    for rest in crew.rests:
        route, stop = draft.route(vehicle), rest_stop(rest, state.geography)
        stops = route[: stop_count(route) + 1][["place", "depart", "load"]].tolist()
        empty = [
            (index, place, depart) for index, (place, depart, load) in enumerate(stops) if index >= first and not load
        ]
        in_time = [
            index
            for index, place, depart in empty
            if depart + travel_time(state.rules, place, stop.place) <= rest.latest
        ]
        after = in_time[-1] if in_time else empty[0][0]
        draft.add(vehicle, after, as_array(stop))
        retime(draft.routes[vehicle])
        first = after + 1


def add_vehicles(state: State, request: AddVehicles) -> Events:
    fleet = state.fleet
    (commonest, times), *_ = Counter(each.id for each in request.vehicles).most_common(1)
    if times > 1:
        raise RejectionError(f"vehicle {commonest!r} is listed {times} times", "malformed")
    news = tuple(each for each in request.vehicles if _is_news(state, each))
    known = {each.id: fleet.crew(fleet.index[each.id]) for each in news if each.id in fleet.index}
    if len(fleet.index) + len(news) - len(known) > MAX_VEHICLES:
        raise RejectionError(f"a service can have at most {MAX_VEHICLES} vehicles", "unsupported")
    for added in news:
        _check(state, added)
    off_shift = {name for name, crew in known.items() if crew.resting_until > state.now}
    ending = {each.id for each in news if on_duty_from(each, state.now) == NEVER}
    working = tuple(each for each in news if each.id not in ending)
    yield e.VehiclesAdded(working)
    changed = [fleet.index[added.id] for added in working if added.shifts or added.id in known]
    draft = Draft(state)
    for vehicle in changed:
        _schedule_rests(draft, vehicle, fleet.ids[vehicle] in off_shift)
    yield from mend(draft, changed, "vehicle_left", unassigned_rides(state))
    for name in sorted(ending):
        yield from _retire(state, fleet.index[name])
    if working:
        late = {state.rides.open[name].vehicle for name in state.rides.at_risk}
        yield from offload(state, sorted(fleet.index[name] for name in late if name is not None))


def remove_vehicle(state: State, request: RemoveVehicle) -> Events:
    return _retire(state, vehicle_named(state, request.vehicle))


def _retire(state: State, vehicle: int) -> Events:
    yield e.VehicleRetiring(state.fleet.ids[vehicle])
    draft = Draft(state)
    for ride in waiting_rides(draft, vehicle):
        trial = draft.copy()
        if ride.id != state.fleet.crew(vehicle).waiting_for and trial.place(trial.take(vehicle, ride.number)):
            draft = trial
    yield from publish(draft, "vehicle_left")


def break_down(state: State, request: Breakdown) -> Events:
    vehicle = vehicle_named(state, request.vehicle)
    if request.position is not None:
        check_near(state, request.vehicle, request.position)
    position = request.position or position_of(state, vehicle, state.now)
    route = Draft(state).route(vehicle)
    numbers = dict.fromkeys(number for number in stops_of(route)["ride"].tolist() if number != NO_RIDE)
    rides = sorted((state.rides.by_number[number] for number in numbers), key=lambda ride: ride.status != "aboard")
    for ride in rides:
        if ride.status == "aboard":
            yield e.RideStranded(ride.id, request.vehicle, position)
    yield e.VehicleLeft(request.vehicle, "breakdown", int(route["leg"][0]) / 1000)
    yield from rehome(Draft(state), rides, "vehicle_left")
