"""A vehicle's schedule as it was published: its times are facts, and nothing here chooses them again."""

from controller.kernels.jit import kernel
from controller.kernels.layout import Numbers, Route, Routes, Rules
from controller.kernels.pace import driven_between
from controller.kernels.route import copy_route, link
from controller.kernels.timetable import begin, board, leave, look_back, reach, time_leg
from controller.kernels.travel import leg

UNKNOWN = -1
"""As a stop's `base`, or as the `arrive` of a rest that no event has timed."""
_ROUNDING_MS = 1000


@kernel
def settle(rules: Rules, route: Route) -> None:
    """Derive what the published times leave out.

    A leg is as long as the map says, unless its published time is a hair shorter: the places on a leg under way are
    rounded, and that must make nobody late.
    """
    begin(route[0])
    route[0].leg = route[0].cut_before = route[0].cut_after = 0
    for index in range(1, route[0].ahead + 1):
        before, stop = route[index - 1], route[index]
        board(before, stop)
        if stop.arrive == UNKNOWN:
            link(rules, route, index)
            stop.arrive = max(reach(rules, before, before.arrive, stop, stop.base), stop.ready)
            depart = before.depart
            time_leg(rules, before, stop)
            before.depart, stop.depart = depart, leave(rules, stop, stop.arrive, False)
        elif stop.base == UNKNOWN:
            base = leg(rules.travel, before.place, stop.place)
            published = driven_between(rules.pace, stop.arrive - stop.leg, stop.arrive)
            stop.base = min(base, published) if base - published <= _ROUNDING_MS + base // 1000 else base
        stop.earliest = stop.arrive
    look_back(rules, route)


@kernel
def same_stops(old: Route, new: Route) -> bool:
    """Whether two stretches of stops, given without a start, need no event to tell them apart."""
    if len(old) != len(new):
        return False
    for index in range(len(old)):
        a, b = old[index], new[index]
        if (a.ride, a.kind, a.place, a.load, a.pinned) != (b.ride, b.kind, b.place, b.load, b.pinned):
            return False
        if (a.arrive, a.depart, a.leg, a.ready, a.latest) != (b.arrive, b.depart, b.leg, b.ready, b.latest):
            return False
    return True


@kernel
def copy_stops(source: Route, target: Route) -> None:
    """As `target[:] = source`, which NumPy does field by field. The two must not overlap."""
    for index in range(len(source)):
        target[index] = source[index]


@kernel
def gather(pool: Routes, rows: Numbers, routes: Routes) -> None:
    for slot in range(len(rows)):
        copy_route(pool[rows[slot]], routes[slot])
