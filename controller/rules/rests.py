"""Breaks and shift ends in a service whose vehicles report: reported, presumed, or let lapse."""

from controller.clock import to_time
from controller.kernels.layout import BREAK, HOUR_MS, MINUTE_MS, SHIFT_END
from controller.messages import events as e
from controller.rules.lookup import RejectionError
from controller.rules.places_aboard import arrival_before, boarded_at, riders_of
from controller.rules.publishing import Events
from controller.rules.records import presume
from controller.rules.replanning import Replan
from controller.rules.sighting import Sighting, driven_s
from controller.rules.trail import Trail
from controller.state.crew import Crew, Rest, Sight
from controller.state.service import ROUND_MS
from controller.state.stops import KINDS

EARLIEST_MS = 30 * MINUTE_MS
"""How long before its time a rest may be reported."""
_GRACE_MS = 2 * MINUTE_MS
_LATELY_MS = 15 * MINUTE_MS
_SILENT_END_MS, _OPEN_END_MS = 30 * MINUTE_MS, 3 * HOUR_MS
"""How long past its time a shift ends by itself if the vehicle is silent, and if it is not."""


def _skip(replan: Replan, crew: Crew, count: int) -> Events:
    if count:
        replan.vehicle(crew.vehicle.id)
    yield from [e.StopSkipped(crew.vehicle.id, KINDS[rest.kind]) for rest in crew.rests[:count]]


def _begin(replan: Replan, vehicle: int, at: int, place: int | None, presumed: bool) -> Events:
    """The vehicle's first rest. Without a place it stays where its route starts."""
    state, crew = replan.state, replan.state.fleet.crew(vehicle)
    rest, route = crew.rests[0], replan.draft.route(vehicle)
    driven = state.fleet.tracks["leg"].item(vehicle) / 1000 if presumed else driven_s(state, vehicle, at)
    replan.vehicle(crew.vehicle.id)
    yield e.StopReached(crew.vehicle.id, KINDS[rest.kind], to_time(at), driven, presumed=presumed)
    if rest.final:
        yield e.VehicleLeft(crew.vehicle.id, "shift_ended")
    elif place is not None or crew.resting_until > state.now:
        replan.stand(
            vehicle, route["place"].item(0) if place is None else place, max(crew.resting_until, crew.heard_at)
        )
    if rest.kind == SHIFT_END:
        replan.end_run(vehicle)


def _next_shift_began(rest: Rest, now: int) -> bool:
    return rest.kind == SHIFT_END and not (rest.final or rest.closed) and rest.ready + rest.length <= now


def presume_rest(replan: Replan, vehicle: int, trail: Trail) -> Events:
    """The vehicle's next stop is a rest. A break is presumed once waiting for its report would hold a ride up."""
    state, crew, now = replan.state, replan.state.fleet.crew(vehicle), replan.state.now
    rest, stop, here = crew.rests[0], state.fleet.routes[vehicle][1], trail.last.position
    since = max(rest.ready, crew.heading_since)
    begun = max(since, trail.at_since(here) or 0)
    there = rest.floating or trail.at_since(rest.position) is not None
    place = state.geography.nearest_place(here)
    if now < since or state.fleet.start(vehicle).load or _next_shift_began(rest, now):
        return
    if rest.kind == BREAK:
        pressing = there and now >= begun + _GRACE_MS and now + ROUND_MS >= min(rest.latest, stop["bound"])
        if pressing or now >= begun + rest.length:
            yield from _begin(replan, vehicle, begun, place, True)
        elif now >= max(rest.latest, since) + rest.length:
            yield from _skip(replan, crew, 1)
    elif there and trail.last.at >= rest.ready - _LATELY_MS and now >= begun + _GRACE_MS:
        yield from _begin(replan, vehicle, begun, int(stop["place"]), True)
    elif crew.out_until >= rest.ready or now >= since + (_SILENT_END_MS if crew.silent else _OPEN_END_MS):
        yield from _begin(replan, vehicle, since, int(stop["place"]), True)


def skip_lapsed(replan: Replan, vehicle: int) -> Events:
    """The rests of a shift before the present one."""
    crew, now, count = replan.state.fleet.crew(vehicle), replan.state.now, 0
    for index, rest in enumerate(crew.rests):
        if rest.ready > now:
            break
        count = index + 1 if _next_shift_began(rest, now) else count
    return _skip(replan, crew, count)


def skip_passed(replan: Replan, vehicle: int, number: int, at: int) -> Events:
    """The vehicle reports a stop that was to follow a break, and there has been time for that."""
    crew, stops = replan.state.fleet.crew(vehicle), replan.state.fleet.stops_of(vehicle)
    if crew.rests and crew.rests[0].kind == BREAK and at >= crew.rests[0].ready + crew.rests[0].length:
        own = (stops["ride"] == number).nonzero()[0]
        if len(own) and (stops["kind"][: own[0]] == BREAK).any():
            yield from _skip(replan, crew, 1)


def _again(replan: Replan, seen: Sighting) -> Events:
    """The report is about a rest that the vehicle has behind it."""
    crew, now = seen.crew, seen.state.now
    moved_on = crew.heading_since > max(seen.at, crew.resting_until) or seen.state.fleet.start(seen.vehicle).load
    if not crew.presumed_break or seen.at < crew.last_rest_ready - EARLIEST_MS or moved_on:
        yield e.ReportIgnored("the vehicle has that stop behind it", seen.id)
        return
    place = replan.draft.route(seen.vehicle)["place"].item(0)
    yield e.BreakCorrected(seen.id, to_time(seen.at))
    replan.stand(seen.vehicle, place, max(crew.resting_until, now))
    yield from replan.finish()


def report_rest(seen: Sighting, kind: int) -> Events:
    """Of the rests of this kind, it is the one nearest in time. Any before that one were not taken."""
    state, crew, at, replan = seen.state, seen.crew, seen.at, Replan(seen.state)
    due = [index for index, rest in enumerate(crew.rests) if rest.kind == kind and rest.ready <= at + EARLIEST_MS]
    taken = min(due, key=lambda index: abs(crew.rests[index].ready - at), default=None)
    gap = abs(at - crew.last_rest_ready)
    last = crew.last_rest == kind and crew.last_rest_ready >= 0
    if taken is None or (last and gap <= abs(crew.rests[taken].ready - at) and at <= crew.resting_until):
        if not (last or seen.overtaken or at < crew.resting_until):
            raise RejectionError(f"the vehicle has no {KINDS[kind]} due", "conflict")
        yield from _again(replan, seen) if crew.last_rest == kind else [e.ReportIgnored("its time is over", seen.id)]
        return
    rest, aboard = crew.rests[taken], riders_of(state, seen.vehicle)
    sight = Sight(at, crew.heard_from if rest.floating else rest.position, True)
    left = [
        (ride, arrival_before(state, ride, boarded, Sight(at, ride.destination) if rest.floating else sight))
        for ride in aboard
        if (boarded := boarded_at(ride)) <= at
    ]
    if any(arrival is None for _, arrival in left):
        raise RejectionError("the vehicle has riders aboard; report their drop-offs first", "conflict")
    for ride, arrival in left:
        yield from presume(replan, ride, "dropoff", arrival or at, seen.id)
    if left and rest.floating and not seen.overtaken and crew.sights[-1].at_stop:
        sight = Sight(at, left[-1][0].destination, True)
    if len(left) < len(aboard) or any(each.at_stop and each.at > at for each in crew.sights):
        yield from _skip(replan, crew, taken + 1) if not rest.final else [e.ReportIgnored("it has gone on", seen.id)]
    else:
        yield from () if rest.floating else seen.heard(sight.position)
        yield from _skip(replan, crew, taken)
        place = None if seen.overtaken else state.geography.nearest_place(sight.position)
        yield from _begin(replan, seen.vehicle, at, place, False)
    yield from replan.finish()
