"""How a route changes as its vehicle drives."""

from controller.kernels.jit import inline, inner, kernel
from controller.kernels.layout import NEVER, REPOSITION, Route, Rules, Tracks
from controller.kernels.route import close_up, copy_route, drop_stop, retime
from controller.kernels.travel import turning_point


@inline
def _finish_stop(route: Route) -> None:
    """The first stop becomes the start. If it is a pickup, its ride's cap becomes a latest arrival."""
    count = route[0].ahead
    for index in range(count):
        stop = route[index + 1]
        if stop.mate == 1:
            stop.latest, stop.cap = min(stop.latest, route[0].arrive + stop.cap), NEVER
        stop.mate = max(stop.mate - 1, 0)
        route[index] = stop


@kernel
def finish_if_next(route: Route, kind: int, ride: int) -> bool:
    if route[0].ahead == 0 or route[1].kind != kind or route[1].ride != ride:
        return False
    _finish_stop(route)
    return True


@inline
def _move_start(rules: Rules, route: Route, now: int) -> None:
    """Move the start to where the vehicle can first divert, and note the driving that took."""
    start, first = route[0], route[1]
    start.leg = 0
    if start.ahead and now > first.arrive - first.leg:
        leave = first.arrive - first.leg
        start.place, start.leg = turning_point(rules.travel, start.place, first.place, now - leave, first.leg)
        start.depart = leave + start.leg
        first.leg -= start.leg
    start.depart = max(start.depart, now)


@inline
def _lock(rules: Rules, route: Route, now: int) -> None:
    if route[0].ahead:
        route[0].open = route[1].arrive - now > rules.terms.lock


@kernel
def bring_up(rules: Rules, route: Route, now: int) -> None:
    """Make a route ready for planning at `now`, completing no stop. An empty move is dropped: any call ends it."""
    _move_start(rules, route, now)
    if route[0].ahead and route[1].kind == REPOSITION:
        drop_stop(rules, route, 1)
        close_up(route)
    if route[0].ahead and route[1].arrive < now:
        retime(route)
    _lock(rules, route, now)


@kernel
def view(rules: Rules, route: Route, now: int, copy: Route) -> None:
    """A copy of the route to plan on."""
    copy_route(route, copy)
    bring_up(rules, copy, now)


@inner
def drive_until(rules: Rules, route: Route, time: int) -> None:
    """Eq. 6: the state that a route under planning is expected to have reached at a later time."""
    while route[0].ahead and route[1].arrive <= time:
        _finish_stop(route)
    _move_start(rules, route, time)
    _lock(rules, route, time)


@kernel
def follow(route: Route, tracks: Tracks, vehicle: int) -> int:
    """Copy a vehicle's present leg to its track, and say when that leg ends."""
    track, start, first = tracks[vehicle], route[0], route[1]
    track.place, track.target, track.leave, track.leg = start.place, start.place, start.depart, 0
    track.free = start.ahead == 0 or (start.ahead == 1 and first.kind == REPOSITION)
    if start.ahead == 0:
        return NEVER
    track.target, track.leave, track.leg = first.place, first.arrive - first.leg, first.leg
    return first.arrive
