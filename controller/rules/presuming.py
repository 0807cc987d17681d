"""Concluding that a vehicle has made its next stop, though no report has said so. A report overrules all of this."""

from controller.clock import span_ms, to_time
from controller.kernels.layout import BREAK, DROPOFF, HOUR_MS, MINUTE_MS, NEVER, PICKUP, REPOSITION
from controller.messages import events as e
from controller.rules import rests
from controller.rules.places_aboard import boarded_at, pickup_point
from controller.rules.publishing import Events
from controller.rules.records import direct_ms, enter, presume
from controller.rules.replanning import Replan
from controller.rules.trail import GONE_M, Trail
from controller.state.crew import Crew, Sight
from controller.state.evidence import Evidence, record_of
from controller.state.rides import Ride
from controller.state.route_changes import next_stop
from controller.state.service import State

PATIENCE_MS = 3 * MINUTE_MS
"""A vehicle that has stood at a stop this much longer than it takes is not going to report it."""
IGNORED_MS = 8 * MINUTE_MS
"""A vehicle that has come no nearer to a drop-off in this time may have made it before it was its next stop."""
LONG_RIDE_MS = 30 * MINUTE_MS
SILENT_RIDE_MS = 3 * HOUR_MS
STALE_MS = 12 * HOUR_MS
"""No ride stays open for longer than this past its time."""
_EARLY_MS = 2 * MINUTE_MS


def _dropped_off_at(state: State, crew: Crew, trail: Trail, ride: Ride) -> int | None:
    now, stay, boarded = state.now, ride.stay(state.rules.terms), boarded_at(ride)
    undone = max((each.at for each in ride.evidence if each.source == "undo"), default=0)
    since, there = max(crew.heading_since, boarded), trail.at_since(ride.destination)
    if there is None and (stopped := trail.stopped_at(ride.destination, max(boarded, undone))) is not None:
        return stopped
    if there is not None:
        there = max(there, since)
        return there if now >= there + stay + PATIENCE_MS else None
    if (visited := trail.visited_at(ride.destination, stay, since)) is not None:
        return visited
    due, last = boarded + direct_ms(state, ride, boarded), trail.last
    near = trail.at_since(ride.destination, GONE_M)
    if near is not None and last.at >= max(near, since, ride.dropoff_from) + stay + IGNORED_MS:
        return max(near, boarded)
    ignored = last.at >= max(since, ride.dropoff_from) + IGNORED_MS
    if ignored and not trail.nears(ride.destination, last.at - IGNORED_MS):
        visited = trail.visited_at(ride.destination, stay, max(boarded, undone))
    went_on = last.at_stop and last.at >= max(due + max(LONG_RIDE_MS, due - boarded), undone + LONG_RIDE_MS)
    lost = now >= max(due, undone) + STALE_MS or (crew.silent and now >= max(due, last.at, undone) + SILENT_RIDE_MS)
    return min(due, now) if visited is None and (went_on or lost) else visited


def _given_up(state: State, crew: Crew, ride: Ride) -> bool:
    due = max(ride.ready, ride.not_before, ride.pickup_by if ride.pickup_by < NEVER else 0)
    due = max([due, *(each.at for each in ride.evidence if each.source == "undo")])
    silent_from = max(due, crew.heard_at + state.fleet.silent_after)
    return state.now >= (silent_from + span_ms(state.settings.give_up_after_s) if crew.silent else due + STALE_MS)


def _pickup(replan: Replan, crew: Crew, trail: Trail, ride: Ride) -> Events:
    state, name, point = replan.state, crew.vehicle.id, pickup_point(ride)
    stay, there = ride.stay(state.rules.terms), trail.at_since(point)
    since = max(crew.heading_since, max(ride.ready, ride.not_before) - _EARLY_MS)
    if (visited := trail.visited_at(point, stay, since)) is not None:
        yield from presume(replan, ride, "pickup", max(visited, min(ride.ready, trail.last.at)), name)
    elif crew.waiting_for is not None:
        return
    elif there is not None and trail.last.at >= max(there, since, ride.ready) + stay + PATIENCE_MS:
        replan.vehicle(name)
        yield e.VehicleArrived(name, ride.id, to_time(state.now + span_ms(state.settings.no_show_wait_s)))
    elif _given_up(state, crew, ride):
        yield from enter(replan, ride, Evidence("cancelled", "presumed", state.now, name, state.now))


def _next_stop(replan: Replan, vehicle: int, trail: Trail, kind: int, number: int) -> Events:
    state, crew = replan.state, replan.state.fleet.crew(vehicle)
    name, ride = crew.vehicle.id, state.rides.by_number.get(number)
    if kind >= BREAK:
        yield from rests.presume_rest(replan, vehicle, trail)
    elif kind == REPOSITION:
        _, target, _, leg, *_ = state.fleet.tracks.item(vehicle)
        if (there := trail.at_since(state.geography.point(target))) is not None and there > crew.heading_since:
            replan.vehicle(name)
            yield e.StopReached(name, "reposition", to_time(there), leg / 1000, presumed=True)
    elif ride is None or ride.vehicle != name:
        return
    elif kind == PICKUP and ride.status == "waiting":
        yield from _pickup(replan, crew, trail, ride)
    elif kind == DROPOFF and ride.status == "aboard" and (at := _dropped_off_at(state, crew, trail, ride)) is not None:
        yield from presume(replan, ride, "dropoff", at, name)


def catch_up(replan: Replan, vehicle: int, sight: Sight | None = None, but: tuple[int, int] | None = None) -> Events:
    """Presume the vehicle's next stops one by one, by its trail and a new sight, up to a stop that it now reports."""
    state, crew = replan.state, replan.state.fleet.crew(vehicle)
    trail = Trail(state, crew.sights if sight is None else [*crew.sights, sight])
    while (stop := next_stop(state, vehicle)) and stop != but:
        ahead = state.fleet.start(vehicle).ahead
        yield from _next_stop(replan, vehicle, trail, *stop)
        if state.fleet.crews[vehicle] is None:
            return
        if state.fleet.start(vehicle).ahead == ahead:
            break
    yield from rests.skip_lapsed(replan, vehicle)


def end_wait(replan: Replan, crew: Crew) -> Events:
    """The wait for a rider is over. A vehicle that did not stay for it has her aboard."""
    state, wait = replan.state, crew.last_wait
    ride = state.rides.open[crew.waiting_for or ""]
    if wait is not None and wait.ride == ride.id and Trail(state, crew.sights).left_during(pickup_point(ride), wait):
        return presume(replan, ride, "pickup", min(max(wait.since, ride.ready), crew.heard_at), crew.vehicle.id)
    return presume(replan, ride, "no_show", state.now, crew.vehicle.id)


def given_up_wrongly(state: State, crew: Crew, sight: Sight) -> Ride | None:
    """The rider whom the timer gave up, if this sight shows that the vehicle had not waited for her."""
    wait = crew.last_wait
    if wait is None or not wait.since < sight.at < wait.until + IGNORED_MS or wait.ride not in state.rides.finished:
        return None
    ride = state.rides.find(wait.ride)
    if ride is None or ride.status != "no_show" or not record_of(ride.all_evidence()).presumed:
        return None
    undone = any(each.source == "undo" and each.at > wait.since for each in ride.evidence)
    return ride if not undone and Trail(state, [sight]).left_during(pickup_point(ride), wait) else None
