"""How a route changes as its vehicle drives."""

from controller.kernels.jit import inline, inner, kernel
from controller.kernels.layout import DRIVING, DROPOFF, NEVER, PICKUP, REPOSITION, Route, Rules, Tracks
from controller.kernels.pace import driven_between, retreat
from controller.kernels.route import drop_stop
from controller.kernels.timetable import begin, retime
from controller.kernels.travel import turning_point


@inline
def _finish_stop(route: Route) -> None:
    """The first stop becomes the start. If it is a pickup, its ride's cap becomes a latest arrival."""
    start, first, count = route[0], route[1], route[0].ahead
    first.seats_of, first.chairs_of = start.seats_of, start.chairs_of
    first.cut_before, first.cut_after, first.leg = start.cut_before, start.cut_after, 0
    for index in range(count):
        stop = route[index + 1]
        if index and start.kind == PICKUP and stop.ride == start.ride:
            stop.latest, stop.cap = min(stop.latest, start.arrive + stop.cap), NEVER
        route[index] = stop
    begin(start)


@kernel
def finish_if_next(route: Route, kind: int, ride: int) -> bool:
    if route[0].ahead == 0 or route[1].kind != kind or route[1].ride != ride:
        return False
    _finish_stop(route)
    return True


@kernel
def move_start(rules: Rules, route: Route, now: int) -> None:
    """Move the start to where the vehicle can first divert, and add the driving that took to its `leg`."""
    start, first = route[0], route[1]
    if start.ahead and now > first.arrive - first.leg:
        left = min(driven_between(rules.pace, min(now, first.arrive), first.arrive), first.base)
        start.place, driven = turning_point(rules.travel, start.place, first.place, first.base - left, first.base)
        first.base -= driven
        remaining = min(first.arrive - retreat(rules.pace, DRIVING, first.arrive, first.base), first.leg)
        start.leg += first.leg - remaining
        start.depart, first.leg = first.arrive - remaining, remaining
    start.depart = max(start.depart, now)
    begin(start)


@inline
def _lock(rules: Rules, route: Route, now: int) -> None:
    if route[0].ahead:
        route[0].open = route[1].arrive - now > rules.terms.lock


@kernel
def bring_up(rules: Rules, route: Route, now: int) -> None:
    """Make a route ready for planning at `now`, completing no stop. An empty move is dropped: any call ends it."""
    move_start(rules, route, now)
    start = route[0]
    stale = rules.pace.varies or not start.plain
    if start.ahead and route[1].kind == REPOSITION:
        drop_stop(rules, route, 1)
        stale = True
    if stale or (start.ahead and route[1].arrive != start.depart + route[1].base):
        retime(rules, route)
    _lock(rules, route, now)


@inner
def drive_until(rules: Rules, route: Route, time: int) -> None:
    """Eq. 6: the state that a route under planning is expected to have reached at a later time."""
    while route[0].ahead and route[1].arrive <= time:
        _finish_stop(route)
    if time > route[0].depart:
        move_start(rules, route, time)
    _lock(rules, route, time)


@kernel
def follow(route: Route, tracks: Tracks, vehicle: int, opens_at: int) -> int:
    """Copy a vehicle's present leg to its track, and say when that leg ends."""
    track, start, first, last = tracks[vehicle], route[0], route[1], route[route[0].ahead]
    track.place, track.target, track.leave, track.leg = start.place, start.place, start.depart, 0
    track.free = start.ahead == 0 or (start.ahead == 1 and first.kind == REPOSITION)
    track.opens_at, track.last, track.ends = opens_at, last.place, last.arrive
    track.plain = start.plain and last.kind == DROPOFF and first.kind <= DROPOFF and first.leg == first.base
    if start.ahead == 0:
        return NEVER
    track.target, track.leave, track.leg = first.place, first.arrive - first.leg, first.leg
    return first.arrive
