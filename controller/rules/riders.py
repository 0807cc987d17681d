"""What can happen to a waiting ride: cancellation, no-show, and the operator's hand."""

from controller.kernels.insertion import cheapest
from controller.kernels.layout import NEVER, Pair, Route
from controller.messages import events as e
from controller.messages.inputs import Assign, Cancel, NoShow
from controller.policies.draft import Choice, Draft, pair_of, without_promises
from controller.rules.lookup import ride_named, vehicle_named
from controller.rules.publishing import Events, publish
from controller.state.crew import Crew
from controller.state.rides import Ride
from controller.state.service import State


def without_ride(state: State, ride: Ride) -> Draft:
    draft = Draft(state)
    if ride.vehicle is not None:
        draft.take(state.fleet.index[ride.vehicle], ride.number)
    return draft


def end_ride(state: State, ride: Ride, ending: e.RideCancelled | e.RideNoShow) -> Events:
    draft = without_ride(state, ride)
    yield ending
    yield from publish(draft, "late")


def cancel(state: State, request: Cancel) -> Events:
    ride = ride_named(state, request.ride, "waiting")
    return end_ride(state, ride, e.RideCancelled(ride.id, "cancelled on request"))


def no_show(state: State, request: NoShow) -> Events:
    ride = ride_named(state, request.ride, "waiting")
    return end_ride(state, ride, e.RideNoShow(ride.id))


def _unfit(crew: Crew, ride: Ride) -> str | None:
    if crew.retiring or crew.silent:
        return "the vehicle is leaving the fleet" if crew.retiring else "the vehicle has gone silent"
    if crew.vehicle.seats < ride.party - ride.wheelchairs:
        return "the vehicle has too few seats for the party"
    if crew.vehicle.wheelchair_places < ride.wheelchairs:
        return "the vehicle has too few wheelchair places for the party"
    return None


def _obstacle(state: State, route: Route, pair: Pair) -> str:
    alone = route.copy()
    alone["latest"] = alone["cap"] = alone["slack"] = NEVER
    if cheapest(state.rules, alone, pair, NEVER)[1] >= 0:
        return "the vehicle would be late for another rider, a break or the end of its shift"
    if cheapest(state.rules, alone, without_promises(pair), NEVER)[1] >= 0:
        return "the vehicle cannot serve the ride within the times promised to it"
    return "the vehicle has no room for the ride before its last shift ends"


def assign(state: State, request: Assign) -> Events:
    ride, vehicle = ride_named(state, request.ride, "waiting"), vehicle_named(state, request.vehicle)
    if ride.vehicle == request.vehicle:
        draft = Draft(state)
        draft.route(vehicle)
    else:
        reason, draft, pair = _unfit(state.fleet.crew(vehicle), ride), without_ride(state, ride), pair_of(state, ride)
        route = draft.route(vehicle)
        cost, pickup_after, dropoff_after = cheapest(state.rules, route, pair, NEVER)
        if pickup_after < 0 and ride.risk is not None:
            cost, pickup_after, dropoff_after = cheapest(state.rules, route, without_promises(pair), NEVER)
        if reason or pickup_after < 0:
            yield e.AssignmentRefused(ride.id, request.vehicle, reason or _obstacle(state, route, pair))
            return
        draft.put(pair, Choice(vehicle, pickup_after, dropoff_after, cost))
    yield e.RideReassigned(ride.id, request.vehicle, "operator", request.pin)
    yield from publish(draft, "operator")
