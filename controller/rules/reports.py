"""What vehicles say of themselves. In a service that uses reports they are the truth, whatever the plan was."""

from controller.clock import span_ms, to_ms, to_time
from controller.kernels.layout import BREAK, NEVER, PICKUP, REPOSITION, Route
from controller.kernels.motion import bring_up
from controller.kernels.route import lateness, retime
from controller.kernels.travel import travel_time
from controller.messages import events as e
from controller.messages.inputs import ArrivalReport, DropoffReport, PickupReport, PositionReport, Report
from controller.messages.values import Point
from controller.policies.draft import Draft, pair_of, stop_count, stops_of
from controller.rules.lookup import RejectionError, check_near, ride_named, vehicle_named
from controller.rules.mending import mend, put_dropoff, rehome, strip, waiting_rides
from controller.rules.publishing import Events, publish
from controller.rules.riders import without_ride
from controller.state.rides import Ride
from controller.state.service import State
from controller.state.stops import KINDS

DRIFT_MS = 20_000
"""A vehicle that is nearer than this to its plan gets no new route for it."""
EARLIEST_REST_MS = 30 * 60_000
"""How long before its time a break or the end of a shift may be reported."""


class _Sighting:
    """One report of one vehicle."""

    def __init__(self, state: State, report: Report) -> None:
        if not state.settings.vehicle_reports:
            raise RejectionError("this service takes no reports; its setting vehicle_reports is off", "unsupported")
        self.state, self.id = state, report.vehicle
        self.vehicle = vehicle_named(state, report.vehicle)
        self.crew = state.fleet.crew(self.vehicle)
        self.at = min(to_ms(report.at), state.now)
        self.overtaken = self.at < self.crew.heard_at
        """Whether a later report came first. Then this one says what was done, but not where the vehicle is."""

    def driven_s(self) -> float:
        _, _, leave, leg, _, _ = self.state.fleet.tracks.item(self.vehicle)
        return max(self.at - leave, 0) / 1000 if leg and not self.overtaken else 0.0

    def heard(self, position: Point) -> Events:
        if not self.overtaken:
            yield e.VehicleReported(self.id, position, to_time(self.at))

    def stand(self, draft: Draft, place: int, until: int) -> Route:
        """Let the vehicle's route start from where it really is."""
        route, rules = draft.route(self.vehicle), self.state.rules
        if not self.overtaken:
            route["place"][0], route["depart"][0], route["leg"][0] = place, until, 0
            if stop_count(route):
                route["leg"][1] = travel_time(rules, place, route["place"][1])
        retime(route)
        if not self.overtaken:
            bring_up(rules, route, self.state.now)
        return route


def position(state: State, report: PositionReport) -> Events:
    seen = _Sighting(state, report)
    check_near(state, report.vehicle, report.position)
    if seen.overtaken:
        raise RejectionError("the vehicle has reported a later position", "conflict")
    was_silent, driven_s = seen.crew.silent, seen.driven_s()
    yield from seen.heard(report.position)
    fleet, place = state.fleet, state.geography.nearest_place(report.position)
    start = fleet.start(seen.vehicle)
    _, target, leave, leg, _, _ = fleet.tracks.item(seen.vehicle)
    left = travel_time(state.rules, place, target)
    drift = seen.at + left - (leave + leg) if start.ahead and seen.at >= leave else left - leg
    if abs(drift) < DRIFT_MS and not was_silent:
        return
    # An empty move stays in the route, so this edits a plain copy instead of a view.
    draft = Draft(state, {seen.vehicle: fleet.routes[seen.vehicle].copy()})
    route = draft.route(seen.vehicle)
    busy_until = start.depart if start.depart > seen.at and (left == leg or seen.crew.resting_until > seen.at) else 0
    route["place"][0], route["depart"][0], route["leg"][0] = place, max(state.now, busy_until), span_ms(driven_s)
    if start.ahead:
        route["leg"][1] = 0 if seen.crew.waiting_for else left
    retime(route)
    if start.ahead and route["kind"][1] == REPOSITION and not lateness(route):
        yield from publish(draft, "late")
        return
    bring_up(state.rules, route, state.now)
    route["leg"][0] = span_ms(driven_s)
    yield from mend(draft, [seen.vehicle], "late")


def _take_over(seen: _Sighting, ride: Ride) -> tuple[Draft, int | None]:
    """Take out the ride's pickup. Gives the index of its drop-off, if that can stay where it is."""
    draft = Draft(seen.state)
    stops = stops_of(draft.route(seen.vehicle))
    if len(stops) and stops["ride"][0] == ride.number:
        return draft, stops["ride"].tolist().index(ride.number, 1) + 1
    draft = without_ride(seen.state, ride)
    draft.route(seen.vehicle)
    return draft, None


def _boarding(state: State, report: PickupReport | ArrivalReport | DropoffReport, ride: Ride) -> _Sighting:
    seen = _Sighting(state, report)
    start = state.fleet.start(seen.vehicle)
    if start.seats_free < ride.party - ride.wheelchairs or start.chairs_free < ride.wheelchairs:
        raise RejectionError("the vehicle has no room for this party; report its drop-offs first", "conflict", ride.id)
    return seen


def pickup(state: State, report: PickupReport | DropoffReport) -> Events:
    _Sighting(state, report)
    ride = ride_named(state, report.ride, "waiting")
    seen = _boarding(state, report, ride)
    (draft, dropoff), driven_s = _take_over(seen, ride), seen.driven_s()
    at, route = max(seen.at, ride.called_at), draft.route(seen.vehicle)
    yield from seen.heard(ride.stranded_at or ride.origin)
    if ride.vehicle != seen.id:
        yield e.RideReassigned(ride.id, seen.id, "report")
    yield e.RidePickedUp(ride.id, seen.id, to_time(at), max(at - ride.ready, 0) / 1000, driven_s)
    _take_load(seen, route)
    if dropoff is not None:
        route["latest"][dropoff], route["cap"][dropoff], route["ready"][dropoff] = ride.dropoff_by, NEVER, at
        strip(draft, seen.vehicle, [1])
    seen.stand(draft, ride.pickup_place, at + int(pair_of(state, ride)["dwell"][0]))
    if dropoff is None:
        put_dropoff(draft, seen.vehicle, ride, 0)
    yield from mend(draft, [seen.vehicle], "late")


def _take_load(seen: _Sighting, route: Route) -> None:
    start = seen.state.fleet.start(seen.vehicle)
    route["load"][0], route["seats_free"][0], route["chairs_free"][0] = start.load, start.seats_free, start.chairs_free


def dropoff(state: State, report: DropoffReport) -> Events:
    _Sighting(state, report)
    ride = ride_named(state, report.ride, "waiting", "aboard")
    if ride.status == "waiting":  # The pickup's report was lost, or is still on its way.
        yield from pickup(state, report)
    seen = _Sighting(state, report)
    if ride.vehicle != seen.id:
        raise RejectionError(f"the ride is aboard vehicle {ride.vehicle!r}", "conflict", ride.id)
    draft, boarded = Draft(state), ride.picked_up_at or 0
    route, at, driven_s = draft.route(seen.vehicle), max(seen.at, boarded), seen.driven_s()
    index = stops_of(route)["ride"].tolist().index(ride.number) + 1
    dwell = int(route["dwell"][index])
    yield from seen.heard(ride.destination)
    yield e.RideDroppedOff(ride.id, seen.id, to_time(at), (at - boarded) / 1000, driven_s)
    _take_load(seen, route)
    strip(draft, seen.vehicle, [index])
    seen.stand(draft, ride.dropoff_place, at + dwell)
    yield from mend(draft, [seen.vehicle], "late")


def _arrive_at_pickup(state: State, report: ArrivalReport, ride: Ride) -> Events:
    seen = _boarding(state, report, ride)
    if ride.vehicle != seen.id:
        raise RejectionError("the ride is no longer in this vehicle's route", "conflict", ride.id)
    if seen.overtaken or seen.crew.waiting_for == ride.id:
        raise RejectionError("the vehicle has reported since it arrived", "conflict", ride.id)
    (draft, dropoff), driven_s = _take_over(seen, ride), seen.driven_s()
    if dropoff is None:
        draft.add(seen.vehicle, 0, pair_of(state, ride))
        put_dropoff(draft, seen.vehicle, ride, 1)
    route = seen.stand(draft, ride.pickup_place, seen.at)
    route["leg"][0], route["open"][0] = span_ms(driven_s), False
    yield from seen.heard(ride.stranded_at or ride.origin)
    wait_until = max(seen.at, ride.ready) + span_ms(state.settings.no_show_wait_s)
    yield e.VehicleArrived(seen.id, ride.id, to_time(wait_until))
    yield from mend(draft, [seen.vehicle], "late")


def _arrive_at_dropoff(seen: _Sighting, report: ArrivalReport, ride: Ride) -> Events:
    return position(seen.state, PositionReport(at=report.at, vehicle=seen.id, position=ride.destination))


def _arrive_at_rest(seen: _Sighting, kind: int) -> Events:
    state, draft = seen.state, Draft(seen.state)
    taken = next((index for index, rest in enumerate(seen.crew.rests) if rest.kind == kind), None)
    if taken is None or seen.crew.rests[taken].ready > seen.at + EARLIEST_REST_MS:
        raise RejectionError(f"the vehicle has no {KINDS[kind]} due", "conflict")
    if state.fleet.start(seen.vehicle).load:
        raise RejectionError("the vehicle has riders aboard; report their drop-offs first", "conflict")
    rest, rides = seen.crew.rests[taken], waiting_rides(draft, seen.vehicle)
    driven_s, seen.overtaken = seen.driven_s(), False
    yield e.VehicleReported(seen.id, rest.position, to_time(max(seen.at, seen.crew.heard_at)))
    yield e.StopReached(seen.id, KINDS[kind], to_time(seen.at), driven_s)
    if rest.final:
        yield e.VehicleLeft(seen.id, "shift_ended")
        yield from rehome(Draft(state), rides, "vehicle_left")
        return
    kinds = stops_of(draft.route(seen.vehicle))["kind"].tolist()
    strip(draft, seen.vehicle, [index + 1 for index, each in enumerate(kinds) if each >= BREAK][: taken + 1])
    seen.stand(draft, state.geography.nearest_place(rest.position), rest.over_at(seen.at))
    yield from mend(draft, [seen.vehicle], "late")


def _arrive_empty(seen: _Sighting) -> Events:
    state, stops = seen.state, seen.state.fleet.stops(seen.vehicle)
    if seen.overtaken or not len(stops) or stops["kind"][0] != REPOSITION:
        raise RejectionError("the vehicle is no longer on an empty move", "conflict")
    draft, place, driven_s = Draft(state), int(stops["place"][0]), seen.driven_s()
    seen.stand(draft, place, seen.at)
    yield from seen.heard(state.geography.point(place))
    yield e.StopReached(seen.id, "reposition", to_time(seen.at), driven_s)
    yield from mend(draft, [seen.vehicle], "late")


def arrival(state: State, report: ArrivalReport) -> Events:
    seen = _Sighting(state, report)
    if report.ride is None:
        return _arrive_empty(seen) if report.stop == "reposition" else _arrive_at_rest(seen, KINDS.index(report.stop))
    if report.stop == KINDS[PICKUP]:
        return _arrive_at_pickup(state, report, ride_named(state, report.ride, "waiting"))
    return _arrive_at_dropoff(seen, report, ride_named(state, report.ride, "waiting", "aboard"))
