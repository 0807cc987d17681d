"""Reports of positions, pickups and drop-offs. In a service that uses them they are the truth, whatever the plan."""

from controller.clock import span_ms, to_time
from controller.kernels.layout import NEVER, REPOSITION
from controller.kernels.route import link
from controller.kernels.timetable import lateness, retime
from controller.messages import events as e
from controller.messages.inputs import DropoffReport, PickupReport, PositionReport
from controller.policies.draft import Draft, index_of
from controller.rules.lookup import RejectionError, check_near, ride_named
from controller.rules.mending import put_dropoff, strip
from controller.rules.publishing import Events, publish
from controller.rules.sighting import Sighting
from controller.state.service import State

DRIFT_MS = 20_000
"""A vehicle that is nearer than this to its plan gets no new route for it."""


def position(state: State, report: PositionReport) -> Events:
    seen = Sighting(state, report)
    check_near(state, report.vehicle, report.position)
    if seen.overtaken:
        raise RejectionError("the vehicle has reported a later position", "conflict")
    was_silent, driven = seen.crew.silent, span_ms(seen.driven_s())
    yield from seen.heard(report.position)
    fleet, place = state.fleet, state.geography.nearest_place(report.position)
    start = fleet.start(seen.vehicle)
    _, target, leave, leg, _, _ = fleet.tracks.item(seen.vehicle)
    left = state.travel_ms(place, target, max(seen.at, leave))
    drift = seen.at + left - (leave + leg) if start.ahead and seen.at >= leave else left - leg
    if abs(drift) < DRIFT_MS and not was_silent and not seen.lapsed_rests():
        return
    # An empty move stays in the route, so this edits a plain copy instead of a view.
    draft = Draft(state)
    route = draft.edit(seen.vehicle)
    still_at_stop = abs(left - leg) < DRIFT_MS or seen.crew.resting_until > seen.at
    busy_until = start.depart if start.depart > seen.at and still_at_stop else 0
    route["place"][0], route["depart"][0], route["leg"][0] = place, max(state.now, busy_until), driven
    link(state.rules, route, 1)
    if seen.crew.waiting_for:
        route["place"][0], route["base"][1] = target, 0
    retime(state.rules, route)
    if start.ahead and route["kind"][1] == REPOSITION and not (lateness(route) or seen.lapsed_rests()):
        yield from publish(draft, "late")
        return
    draft.route(seen.vehicle)
    yield from seen.replan(draft)


def pickup(state: State, report: PickupReport | DropoffReport) -> Events:
    seen, ride = Sighting(state, report), ride_named(state, report.ride, "waiting")
    seen.check_room(ride)
    (draft, dropoff), driven_s = seen.turn_to(ride), seen.driven_s()
    at, route = max(seen.at, ride.called_at), draft.route(seen.vehicle)
    yield from seen.heard(ride.stranded_at or ride.origin)
    if ride.vehicle != seen.id:
        yield e.RideReassigned(ride.id, seen.id, "report")
    yield e.RidePickedUp(ride.id, seen.id, to_time(at), ride.wait_until(at) / 1000, driven_s)
    if dropoff is not None:
        route["latest"][dropoff], route["cap"][dropoff] = ride.dropoff_by, NEVER
        strip(draft, seen.vehicle, [1])
    seen.serve(draft, ride, ride.pickup_place, at)
    if dropoff is None:
        put_dropoff(draft, seen.vehicle, ride, 0)
    yield from seen.replan(draft)


def dropoff(state: State, report: DropoffReport) -> Events:
    seen, ride = Sighting(state, report), ride_named(state, report.ride, "waiting", "aboard")
    if ride.status == "waiting":  # The pickup's report was lost, or is still on its way.
        yield from pickup(state, report)
    if ride.vehicle != seen.id:
        raise RejectionError(f"the ride is aboard vehicle {ride.vehicle!r}", "conflict", ride.id)
    draft, boarded = Draft(state), ride.picked_up_at or 0
    route, at, driven_s = draft.route(seen.vehicle), max(seen.at, boarded), seen.driven_s()
    index = index_of(route, ride.number)
    yield from seen.heard(ride.destination)
    yield e.RideDroppedOff(ride.id, seen.id, to_time(at), (at - boarded) / 1000, driven_s)
    strip(draft, seen.vehicle, [index])
    seen.serve(draft, ride, ride.dropoff_place, at)
    yield from seen.replan(draft)
