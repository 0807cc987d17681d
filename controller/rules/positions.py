"""Reports of where a vehicle is."""

from controller.clock import span_ms, to_ms, to_time
from controller.kernels.layout import BREAK, DRIVING, REPOSITION
from controller.kernels.pace import done_at
from controller.kernels.route import link
from controller.kernels.timetable import lateness, retime
from controller.messages import events as e
from controller.messages.inputs import PositionReport
from controller.policies.draft import Draft
from controller.rules.lookup import check_near
from controller.rules.places_aboard import pickup_point, room_for
from controller.rules.presuming import catch_up, given_up_wrongly
from controller.rules.publishing import Events, publish
from controller.rules.records import presume
from controller.rules.replanning import Replan
from controller.rules.sighting import Sighting, driven_s, within_reach
from controller.state.crew import Sight
from controller.state.service import State

DRIFT_MS = 20_000
"""A vehicle that is nearer than this to its plan gets no new route for it."""
_SAME_SPOT_MS = 150_000
"""A position counts beside a stop that was reported this soon after it, which may have been a wrong tap."""
_LEAST_KMH = 60
"""A position is doubted at a lower speed than a stop is, as that costs only the wait for the next."""


def _believed(seen: Sighting, sight: Sight) -> bool:
    sights, doubted = seen.crew.sights, seen.crew.doubted
    measured = [each for each in sights if not each.at_stop and each.at >= sights[-1].at - _SAME_SPOT_MS]
    known = [sights[-1], *measured[-1:]]
    known += [doubted] if doubted is not None and doubted.at < sight.at else []
    return any(within_reach(seen.state, each, sight, _LEAST_KMH) for each in known)


def _take_rider_back(replan: Replan, seen: Sighting, sight: Sight) -> Events:
    state, wait = seen.state, seen.crew.last_wait
    if wait is not None and (ride := given_up_wrongly(state, seen.crew, sight)):
        at = min(max(wait.since, ride.ready), sight.at)
        possible = within_reach(state, Sight(wait.since, pickup_point(ride)), sight, _LEAST_KMH)
        if (
            possible
            and seen.crew.empty_at < at
            and seen.crew.out_until <= at
            and room_for(state, seen.vehicle, ride, at) == []
        ):
            yield from presume(replan, ride, "pickup", at, seen.id)


def _late(seen: Sighting, sight: Sight) -> Events:
    """It no longer says where the vehicle is, but may say that it had left a pickup."""
    replan, wait = Replan(seen.state), seen.crew.last_wait
    during = wait is not None and seen.crew.waiting_for == wait.ride and wait.since < sight.at
    if during and sight not in seen.crew.sights and seen.can_be_at(sight.position):
        yield e.VehicleReported(seen.id, sight.position, to_time(sight.at), late=True)
        return
    yield from _take_rider_back(replan, seen, sight)
    yield from replan.finish() if replan.changes else [e.ReportIgnored("a later report came first", seen.id)]


def _keep_empty_move(seen: Sighting, place: int, until: int, driven: int) -> Draft | None:
    """Planning drops an empty move, so this edits a plain copy."""
    draft = Draft(seen.state)
    route = draft.edit(seen.vehicle)
    route["place"][0], route["depart"][0], route["leg"][0] = place, max(until, seen.state.now), driven
    link(seen.state.rules, route, 1)
    retime(seen.state.rules, route)
    return None if lateness(route) else draft


def move(replan: Replan, seen: Sighting, sight: Sight) -> Events:
    """Let the vehicle's route start from where it was seen, if that is off its plan or the plan has changed."""
    state, crew, vehicle, at = seen.state, seen.crew, seen.vehicle, seen.at
    origin, target, leave, leg, *_ = state.fleet.tracks.item(vehicle)
    start, kind = state.fleet.start(vehicle), state.fleet.routes[vehicle]["kind"].item(1)
    under_way = start.ahead and at >= leave
    place, ahead = state.geography.match(sight.position, crew.heard_from, origin, target if under_way else origin)
    reached = done_at(state.rules, DRIVING, at, ahead)
    left = reached - at + state.travel_ms(place, target, max(reached, leave))
    on_plan = abs(at + left - leave - leg if under_way else left - leg) < DRIFT_MS
    was_silent, before = crew.silent, replan.changes
    if crew.out_until <= at and (was_silent or not on_plan):
        yield from catch_up(replan, vehicle, sight)
    if state.fleet.crews[vehicle] is None:
        yield from replan.finish()
        return
    went_on = replan.changes > before
    driven = 0 if went_on else span_ms(driven_s(state, vehicle, at))
    yield from seen.heard(sight.position, sight.at_stop)
    yield from _take_rider_back(replan, seen, sight)
    resting = under_way and kind >= BREAK and left < DRIFT_MS
    if not replan.changes and (crew.out_until > at or ((on_plan or resting) and not was_silent)):
        return
    at_last_stop = not went_on and start.depart > at and abs(left - leg) < DRIFT_MS
    until = max(reached, start.depart if at_last_stop else 0, 0 if start.load else crew.resting_until)
    if crew.waiting_for is not None:
        place = state.rides.open[crew.waiting_for].pickup_place
    if (
        start.ahead
        and kind == REPOSITION
        and not replan.changes
        and (draft := _keep_empty_move(seen, place, until, driven))
    ):
        yield from publish(draft, "late")
        return
    replan.stand(vehicle, place, until, driven)
    yield from replan.finish()


def position(state: State, report: PositionReport) -> Events:
    gone = None if report.vehicle in state.fleet.index else state.departures.get(report.vehicle)
    if gone is not None and to_ms(report.at) < gone.at:
        return iter([e.ReportIgnored("the vehicle has since left the fleet", report.vehicle)])
    seen = Sighting(state, report.vehicle, report.at)
    check_near(state, report.vehicle, report.position)
    sight = Sight(seen.at, report.position)
    if seen.overtaken:
        return _late(seen, sight)
    if seen.crew.trail[-1:] == [sight] or seen.crew.doubted == sight:
        return iter([e.ReportIgnored("the report is a repeat", seen.id)])
    if not _believed(seen, sight):
        return iter([e.PositionDoubted(seen.id, report.position, to_time(seen.at))])
    return move(Replan(state), seen, sight)
