"""Reports that a vehicle has reached a stop."""

from controller.clock import span_ms, to_time
from controller.kernels.layout import MINUTE_MS, NO_RIDE, PICKUP, REPOSITION
from controller.messages import events as e
from controller.messages.inputs import ArrivalReport
from controller.rules.learning import time_leg
from controller.rules.lookup import RejectionError, ride_named
from controller.rules.places_aboard import fits, pickup_point, riders_of
from controller.rules.presuming import catch_up
from controller.rules.publishing import Events
from controller.rules.replanning import Replan
from controller.rules.reports import ANSWERED, EARLIEST_MS, at_destination
from controller.rules.rests import report_rest, skip_passed
from controller.rules.sighting import Sighting, driven_s
from controller.state.crew import Sight
from controller.state.rides import Ride
from controller.state.route_changes import next_stop
from controller.state.service import State
from controller.state.stops import KINDS

_FLUSH_MS = MINUTE_MS
"""After an arrival that is reported late, the reports queued behind it get this long to come."""


def _at_pickup(seen: Sighting, ride: Ride) -> Events:
    state, crew, vehicle, point = seen.state, seen.crew, seen.vehicle, pickup_point(ride)
    if seen.overtaken or crew.waiting_for == ride.id or (ride.status != "waiting" and ride.vehicle == seen.id):
        yield e.ReportIgnored("the vehicle has reported since it arrived", seen.id, ride.id)
        return
    if ride.vehicle != seen.id:
        raise RejectionError("the ride is no longer in this vehicle's route", "conflict", ride.id)
    if seen.at < max(ride.ready - EARLIEST_MS, crew.out_until) or not seen.can_be_at(point):
        raise RejectionError("the vehicle cannot be at that pickup now", "conflict", ride.id)
    replan = Replan(state)
    yield from time_leg(seen, ride, PICKUP, arrival=True)
    yield from catch_up(replan, vehicle, Sight(seen.at, point, True), but=(PICKUP, ride.number))
    if state.fleet.crews[vehicle] is not None:
        yield from skip_passed(replan, vehicle, ride.number, seen.at)
        driven = span_ms(driven_s(state, vehicle, seen.at))
        yield from seen.heard(point)
        replan.stand(vehicle, ride.pickup_place, seen.at, driven)
        if ride.id in state.rides.open and fits(state, vehicle, [ride, *riders_of(state, vehicle)]):
            replan.ride(ride)
            wait = span_ms(state.settings.no_show_wait_s)
            wait_until = max(max(seen.at, ride.ready, ride.not_before) + wait, state.now + min(wait, _FLUSH_MS))
            yield e.VehicleArrived(seen.id, ride.id, to_time(wait_until))
    yield from replan.finish()


def _after_empty_move(seen: Sighting) -> Events:
    state, replan = seen.state, Replan(seen.state)
    place, driven = state.fleet.tracks["target"].item(seen.vehicle), driven_s(state, seen.vehicle, seen.at)
    moving = next_stop(state, seen.vehicle) == (REPOSITION, NO_RIDE) and seen.at >= seen.crew.heading_since
    if seen.overtaken or not moving or not seen.can_be_at(state.geography.point(place)):
        yield e.ReportIgnored("the vehicle is no longer on that empty move", seen.id)
        return
    replan.stand(seen.vehicle, place, seen.at)
    yield from seen.heard(state.geography.point(place))
    yield e.StopReached(seen.id, "reposition", to_time(seen.at), driven)
    yield from replan.finish()


def arrival(state: State, report: ArrivalReport) -> Events:
    if report.stop == "dropoff" and report.ride is not None:
        return at_destination(state, report, report.ride)
    if report.vehicle in state.departures and report.vehicle not in state.fleet.index:
        return iter([e.ReportIgnored("the vehicle has left the fleet", report.vehicle, report.ride)])
    seen = Sighting(state, report.vehicle, report.at)
    if report.ride is not None:
        return _at_pickup(seen, ride_named(state, report.ride, *ANSWERED))
    return _after_empty_move(seen) if report.stop == "reposition" else report_rest(seen, KINDS.index(report.stop))
