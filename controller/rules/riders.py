"""What can happen to a waiting ride: cancellation, no-show, and the operator's hand."""

from itertools import chain

from controller.kernels.insertion import cheapest
from controller.kernels.layout import NEVER, Pair
from controller.kernels.timetable import retime
from controller.messages import events as e
from controller.messages.inputs import Assign, Cancel, NoShow
from controller.policies.draft import Draft, pair_of, stops_of, without_promises
from controller.rules import reports
from controller.rules.lookup import ride_named, vehicle_named
from controller.rules.offers import without_ride
from controller.rules.publishing import Events, publish
from controller.rules.records import enter
from controller.rules.replanning import Replan
from controller.rules.spare_time import freed
from controller.state.evidence import Evidence, record_of
from controller.state.rides import ON_REQUEST, Ride
from controller.state.service import State


def end_ride(state: State, ride: Ride, ending: e.RideCancelled | e.RideNoShow) -> Events:
    draft = without_ride(state, ride)
    vehicles = list(draft.routes)
    yield ending
    for later in state.rides.returns_of(ride.id):
        if later.vehicle is not None and later.outward_lost and later.risk != later.outward_lost:
            yield e.RideAtRisk(later.id, later.outward_lost)
    yield from publish(draft, "late")
    for vehicle in vehicles:
        yield from freed(state, vehicle, max(ride.ready, state.now))


def cancel(state: State, request: Cancel) -> Events:
    """A rider who cancels is not aboard, if that was only presumed."""
    ride, piece = state.rides.open.get(request.ride), Evidence("cancelled", "report", state.now, None, state.now)
    if ride and ride.status == "aboard" and record_of([*ride.all_evidence(), piece]).status == "cancelled":
        replan = Replan(state)
        return chain(enter(replan, ride, piece), replan.finish())
    ride = ride_named(state, request.ride, "waiting")
    return end_ride(state, ride, e.RideCancelled(ride.id, ON_REQUEST))


def no_show(state: State, request: NoShow) -> Events:
    known = state.rides.find(request.ride)
    if state.settings.vehicle_reports or (known and known.evidence):
        return reports.no_show(state, request)
    ride = ride_named(state, request.ride, "waiting")
    return end_ride(state, ride, e.RideNoShow(ride.id))


def _unfit(state: State, vehicle: int, ride: Ride) -> str | None:
    crew = state.fleet.crew(vehicle)
    if state.fleet.tracks["opens_at"][vehicle] > max(ride.ready, state.now):
        why = "has gone silent" if crew.silent else "is out of service"
        return f"the vehicle {'is leaving the fleet' if crew.retiring else why}"
    if not crew.vehicle.holds(ride.wheelchairs, ride.wheelchairs):
        return "the vehicle has too few wheelchair places for the party"
    if not crew.vehicle.holds(ride.party, ride.wheelchairs):
        return "the vehicle has too few seats for the party"
    return None


def _obstacle(draft: Draft, vehicle: int, pair: Pair) -> str:
    rules, alone = draft.state.rules, draft.window(vehicle, pair)
    stops_of(alone)["latest"] = stops_of(alone)["cap"] = NEVER
    retime(rules, alone)
    if cheapest(rules, alone, pair, NEVER)[1] >= 0:
        return "the vehicle would be late for another rider, a break or the end of its shift"
    if cheapest(rules, alone, without_promises(pair), NEVER)[1] >= 0:
        return "the vehicle cannot serve the ride within the times promised to it"
    return "the vehicle has no room for the ride before its last shift ends"


def assign(state: State, request: Assign) -> Events:
    ride, vehicle = ride_named(state, request.ride, "waiting"), vehicle_named(state, request.vehicle)
    draft = Draft(state)
    if ride.vehicle != request.vehicle:
        reason, draft, pair = _unfit(state, vehicle, ride), without_ride(state, ride), pair_of(state, ride)
        choice = draft.cheapest_in(vehicle, pair)
        if choice is None and ride.risk is not None and ride.risk != ride.outward_lost:
            choice = draft.cheapest_in(vehicle, pair := without_promises(pair))
        if reason or choice is None:
            yield e.AssignmentRefused(ride.id, request.vehicle, reason or _obstacle(draft, vehicle, pair))
            return
        draft.put(pair, choice)
    stops = stops_of(draft.edit(vehicle))
    stops["pinned"][stops["ride"] == ride.number] = request.pin
    yield e.RideReassigned(ride.id, request.vehicle, "operator", request.pin)
    yield from publish(draft, "operator")
