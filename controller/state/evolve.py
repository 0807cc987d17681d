"""`evolve`: how each event changes the state. Nothing here searches, so a journal folds alike in every release."""

from collections.abc import Callable
from typing import Any

from controller.clock import deadline_ms, span_ms, to_ms
from controller.kernels.layout import DROPOFF, NEVER, NO_RIDE, PICKUP, REPOSITION, SHIFT_END
from controller.kernels.motion import finish_if_next
from controller.messages import events as e
from controller.messages.settings import Settings
from controller.messages.views import RideStatus
from controller.network import Network
from controller.state.crew import Crew, on_duty_from, rests_of
from controller.state.fleet import GivenStop, Start
from controller.state.forecast import Forecast
from controller.state.rides import Ride
from controller.state.service import State
from controller.state.stops import KINDS, rest_stop

_handlers: dict[type, Callable[[State, Any], None]] = {}


def evolve(state: State, event: e.Event) -> None:
    if handler := _handlers.get(type(event)):
        handler(state, event)


def _on(handler: Callable[[State, Any], None]) -> Callable[[State, Any], None]:
    _handlers[handler.__annotations__["event"]] = handler
    return handler


def reconfigure(state: State, settings: Settings, network: Network | None) -> None:
    """Places are carried over to the new area or network. Promises made and times planned stay as they are."""
    old, fleet, seen = state.geography, state.fleet, state.forecast.seen.copy()
    began_reporting = settings.vehicle_reports and not state.settings.vehicle_reports
    state.adopt(settings, network)

    def carried(place: int) -> int:
        return state.geography.nearest_place(old.point(place))

    for vehicle, crew in fleet:
        places = fleet.routes[vehicle, : fleet.start(vehicle).ahead + 1]["place"]
        places[:] = [carried(place) for place in places.tolist()]
        if began_reporting:
            crew.heard_at = state.now
        if not settings.vehicle_reports:
            crew.silent, crew.waiting_for, crew.wait_until = False, None, NEVER
        fleet.refresh(vehicle)
    for ride in state.rides.open.values():
        ride.pickup_place, ride.dropoff_place = carried(ride.pickup_place), carried(ride.dropoff_place)
    for end in ("origin", "destination"):
        seen[end] = [carried(place) for place in seen[end].tolist()]
    state.forecast = Forecast(settings.area, state.geography, state.forecast.model, seen)


@_on
def _demand_set(state: State, event: e.DemandSet) -> None:
    state.forecast = Forecast(state.settings.area, state.geography, event.model, state.forecast.seen)


@_on
def _clock_advanced(state: State, event: e.ClockAdvanced) -> None:
    state.set_clock(to_ms(event.at))
    state.rides.forget(state.now - span_ms(state.settings.keep_finished_s))


@_on
def _clock_doubted(state: State, event: e.ClockDoubted) -> None:
    state.doubted = to_ms(event.at)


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


@_on
def _ride_accepted(state: State, event: e.RideAccepted) -> None:
    ride = _called(state, event, servable=True)
    ride.vehicle, ride.bids = event.vehicle, [(bid.vehicle, bid.cost_s) for bid in event.bids]
    ride.pickup_by, ride.dropoff_by = deadline_ms(event.pickup_by), deadline_ms(event.dropoff_by)
    ride.cap = span_ms(event.max_ride_s)
    ride.note(state.now, "ride_accepted", event.vehicle)
    state.rides.add(ride)


@_on
def _ride_refused(state: State, event: e.RideRefused) -> None:
    ride = _called(state, event, servable=event.code == "no_vehicle")
    _end(state, ride, "refused", "ride_refused", event.reason)


def _end(state: State, ride: Ride, status: RideStatus, what: str, reason: str | None = None) -> None:
    ride.reason = reason
    ride.note(state.now, what, ride.vehicle, reason)
    state.rides.finish(ride, status, state.now)


@_on
def _ride_cancelled(state: State, event: e.RideCancelled) -> None:
    _end(state, state.rides.open[event.ride], "cancelled", "ride_cancelled", event.reason)


@_on
def _ride_no_show(state: State, event: e.RideNoShow) -> None:
    _end(state, state.rides.open[event.ride], "no_show", "ride_no_show")


@_on
def _ride_reassigned(state: State, event: e.RideReassigned) -> None:
    ride = state.rides.open[event.ride]
    ride.vehicle, ride.pinned = event.vehicle, event.pinned
    ride.note(state.now, "ride_reassigned", event.vehicle, event.cause)
    ride.unassigned_since = state.now if event.vehicle is None else None
    if event.vehicle is None:
        state.rides.unassigned[ride.id] = ride
    else:
        state.rides.unassigned.pop(ride.id, None)


@_on
def _ride_at_risk(state: State, event: e.RideAtRisk) -> None:
    ride = state.rides.open[event.ride]
    ride.risk = event.reason
    ride.note(state.now, "ride_at_risk", ride.vehicle, event.reason)
    state.rides.at_risk.add(ride.id)


@_on
def _ride_back_on_time(state: State, event: e.RideBackOnTime) -> None:
    ride = state.rides.open[event.ride]
    ride.risk = None
    ride.note(state.now, "ride_back_on_time", ride.vehicle)
    state.rides.at_risk.discard(ride.id)


@_on
def _ride_stranded(state: State, event: e.RideStranded) -> None:
    ride = state.rides.open[event.ride]
    ride.status, ride.stranded_at, ride.ready, ride.pickup_by = "waiting", event.position, state.now, NEVER
    ride.pickup_place = state.geography.nearest_place(event.position)
    ride.note(state.now, "ride_stranded", event.vehicle)


def _complete(state: State, vehicle_id: str, kind: int, number: int, riders: int = 0, chairs: int = 0) -> None:
    """If the stop was not the next one, the vehicle went its own way, and a new route follows."""
    fleet = state.fleet
    vehicle = fleet.index[vehicle_id]
    if finish_if_next(fleet.routes[vehicle], kind, number):
        fleet.refresh(vehicle)
        return
    start = fleet.start(vehicle)
    seats_free, chairs_free = start.seats_free - (riders - chairs), start.chairs_free - chairs
    fleet.set_start(vehicle, start._replace(load=start.load + riders, seats_free=seats_free, chairs_free=chairs_free))


@_on
def _ride_picked_up(state: State, event: e.RidePickedUp) -> None:
    ride, at = state.rides.open[event.ride], to_ms(event.at)
    ride.status, ride.dropoff_by, ride.cap = "aboard", min(ride.dropoff_by, at + ride.cap), NEVER
    if ride.picked_up_at is None:
        ride.picked_up_at = at
    ride.note(at, "ride_picked_up", event.vehicle)
    _complete(state, event.vehicle, PICKUP, ride.number, ride.party, ride.wheelchairs)
    _stop_waiting(state, state.fleet.index[event.vehicle])


@_on
def _ride_dropped_off(state: State, event: e.RideDroppedOff) -> None:
    ride = state.rides.open[event.ride]
    ride.dropped_off_at = to_ms(event.at)
    ride.note(ride.dropped_off_at, "ride_dropped_off", event.vehicle)
    _complete(state, event.vehicle, DROPOFF, ride.number, -ride.party, -ride.wheelchairs)
    state.rides.finish(ride, "delivered", max(ride.dropped_off_at, state.now))


@_on
def _stop_reached(state: State, event: e.StopReached) -> None:
    kind, crew = KINDS.index(event.kind), state.fleet.crew(state.fleet.index[event.vehicle])
    if kind != REPOSITION:
        taken = next(index for index, rest in enumerate(crew.rests) if rest.kind == kind)
        rest, crew.rests = crew.rests[taken], crew.rests[taken + 1 :]
        crew.resting_until, crew.last_rest, crew.last_rest_ready = rest.over_at(to_ms(event.at)), kind, rest.ready
    _complete(state, event.vehicle, kind, NO_RIDE)


@_on
def _route_updated(state: State, event: e.RouteUpdated) -> None:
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
            ready = arrive if held else min(ride.ready, arrive)
            riders, chairs = sign * ride.party, sign * ride.wheelchairs
            rows.append(
                (place, ride.number, leg, depart - arrive, ready, latest, cap, riders, chairs, kind, True, ride.pinned)
            )
        elif stop.kind == "reposition":
            rows.append(GivenStop(state.geography.nearest_place(stop.position), leg=leg, kind=REPOSITION))
        else:
            rows.append(rest_stop(next(rests), state.geography)._replace(leg=leg))
    fleet.set_route(vehicle, start, rows)
    if crew.waiting_for is not None and (not event.stops or event.stops[0].ride != crew.waiting_for):
        _stop_waiting(state, vehicle)


def _stop_waiting(state: State, vehicle: int) -> None:
    crew = state.fleet.crew(vehicle)
    if crew.waiting_for is not None:
        crew.waiting_for, crew.wait_until = None, NEVER
        state.fleet.refresh(vehicle)


@_on
def _vehicles_added(state: State, event: e.VehiclesAdded) -> None:
    fleet, now = state.fleet, state.now
    new = {each.id: Crew(each, now, each.position) for each in event.vehicles if each.id not in fleet.index}
    if new:
        fleet.join(list(new.values()))
    for added in event.vehicles:
        vehicle = fleet.index[added.id]
        crew = fleet.crew(vehicle)
        if added.id in new:
            start = Start(state.geography.nearest_place(added.position), now, 0, added.seats, added.wheelchair_places)
        else:
            start = fleet.start(vehicle)
            start = start._replace(
                seats_free=start.seats_free + added.seats - crew.vehicle.seats,
                chairs_free=start.chairs_free + added.wheelchair_places - crew.vehicle.wheelchair_places,
            )
        crew.vehicle, crew.retiring, crew.rests = added, False, rests_of(added, now, crew.last_rest_ready)
        duty = on_duty_from(added, now)
        if start.load == 0 and (duty > now or (crew.last_rest == SHIFT_END and crew.resting_until > now)):
            crew.resting_until, crew.last_rest = duty, SHIFT_END
        fleet.set_start(vehicle, start)


@_on
def _vehicle_retiring(state: State, event: e.VehicleRetiring) -> None:
    vehicle = state.fleet.index[event.vehicle]
    state.fleet.crew(vehicle).retiring = True
    state.fleet.refresh(vehicle)


@_on
def _vehicle_left(state: State, event: e.VehicleLeft) -> None:
    state.fleet.leave(state.fleet.index[event.vehicle])


@_on
def _vehicle_reported(state: State, event: e.VehicleReported) -> None:
    vehicle = state.fleet.index[event.vehicle]
    crew = state.fleet.crew(vehicle)
    crew.heard_at, crew.heard_from, crew.silent = to_ms(event.at), event.position, False
    state.fleet.refresh(vehicle)


@_on
def _vehicle_arrived(state: State, event: e.VehicleArrived) -> None:
    vehicle = state.fleet.index[event.vehicle]
    crew = state.fleet.crew(vehicle)
    crew.waiting_for, crew.wait_until = event.ride, to_ms(event.wait_until)
    state.rides.open[event.ride].note(state.now, "vehicle_arrived", event.vehicle)
    state.fleet.refresh(vehicle)


@_on
def _vehicle_silent(state: State, event: e.VehicleSilent) -> None:
    vehicle = state.fleet.index[event.vehicle]
    state.fleet.crew(vehicle).silent = True
    state.fleet.refresh(vehicle)
