"""Reports that a vehicle has reached a stop."""

from controller.clock import span_ms, to_time
from controller.kernels.layout import REPOSITION
from controller.messages import events as e
from controller.messages.inputs import ArrivalReport, PositionReport
from controller.policies.draft import Draft, pair_of
from controller.rules.lookup import RejectionError, ride_named
from controller.rules.mending import put_dropoff, rehome, waiting_rides
from controller.rules.publishing import Events
from controller.rules.reports import position
from controller.rules.sighting import Sighting
from controller.state.rides import Ride
from controller.state.service import State
from controller.state.stops import KINDS

EARLIEST_REST_MS = 30 * 60_000
"""How long before its time a break or the end of a shift may be reported."""


def _at_pickup(seen: Sighting, ride: Ride) -> Events:
    state = seen.state
    if ride.vehicle != seen.id:
        raise RejectionError("the ride is no longer in this vehicle's route", "conflict", ride.id)
    if seen.overtaken or seen.crew.waiting_for == ride.id:
        raise RejectionError("the vehicle has reported since it arrived", "conflict", ride.id)
    seen.check_room(ride)
    (draft, dropoff), driven_s = seen.turn_to(ride), seen.driven_s()
    if dropoff is None:
        draft.add(seen.vehicle, 0, pair_of(state, ride))
        put_dropoff(draft, seen.vehicle, ride, 1)
    route = seen.stand(draft, ride.pickup_place, seen.at)
    route["leg"][0], route["open"][0] = span_ms(driven_s), False
    yield from seen.heard(ride.stranded_at or ride.origin)
    wait_until = max(seen.at, ride.ready) + span_ms(state.settings.no_show_wait_s)
    yield e.VehicleArrived(seen.id, ride.id, to_time(wait_until))
    yield from seen.replan(draft)


def _at_rest(seen: Sighting, kind: int) -> Events:
    """Of the rests of this kind, it is the one nearest in time. Any before that one were not taken."""
    state, draft, rests = seen.state, Draft(seen.state), seen.crew.rests
    of_kind = [index for index, rest in enumerate(rests) if rest.kind == kind]
    due = [index for index in of_kind if rests[index].ready <= seen.at + EARLIEST_REST_MS]
    if not due:
        raise RejectionError(f"the vehicle has no {KINDS[kind]} due", "conflict")
    if state.fleet.start(seen.vehicle).load:
        raise RejectionError("the vehicle has riders aboard; report their drop-offs first", "conflict")
    taken = min(due, key=lambda index: abs(rests[index].ready - seen.at))
    draft.route(seen.vehicle)
    rest, rides = rests[taken], waiting_rides(draft, seen.vehicle)
    driven_s, seen.overtaken = seen.driven_s(), False
    position = seen.crew.heard_from if rest.floating else rest.position
    yield e.VehicleReported(seen.id, position, to_time(max(seen.at, seen.crew.heard_at)))
    yield from [e.StopSkipped(seen.id, KINDS[missed.kind]) for missed in rests[:taken]]
    yield e.StopReached(seen.id, KINDS[kind], to_time(seen.at), driven_s)
    if rest.final:
        yield e.VehicleLeft(seen.id, "shift_ended")
        yield from rehome(Draft(state), rides, "vehicle_left")
        return
    seen.drop_rests(draft, taken + 1)
    seen.stand(draft, state.geography.nearest_place(position), rest.over_at(seen.at))
    yield from seen.replan(draft)


def _after_empty_move(seen: Sighting) -> Events:
    state, stops = seen.state, seen.state.fleet.stops_of(seen.vehicle)
    if seen.overtaken or not len(stops) or stops["kind"][0] != REPOSITION:
        raise RejectionError("the vehicle is no longer on an empty move", "conflict")
    draft, place, driven_s = Draft(state), int(stops["place"][0]), seen.driven_s()
    seen.stand(draft, place, seen.at)
    yield from seen.heard(state.geography.point(place))
    yield e.StopReached(seen.id, "reposition", to_time(seen.at), driven_s)
    yield from seen.replan(draft)


def arrival(state: State, report: ArrivalReport) -> Events:
    seen = Sighting(state, report)
    if report.ride is None:
        return _after_empty_move(seen) if report.stop == "reposition" else _at_rest(seen, KINDS.index(report.stop))
    if report.stop == "pickup":
        return _at_pickup(seen, ride_named(state, report.ride, "waiting"))
    ride = ride_named(state, report.ride, "waiting", "aboard")
    return position(state, PositionReport(at=report.at, vehicle=seen.id, position=ride.destination))
