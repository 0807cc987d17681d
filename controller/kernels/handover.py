"""What it costs to give a waiting ride to another vehicle, and so which rides a search may move."""

from controller.kernels.jit import inline, kernel
from controller.kernels.layout import MINUTE_MS, NEVER, PICKUP, Record, Route, Routes, Rules, Terms
from controller.kernels.route import BROKEN_MS, LATE, late_cost, route_cost
from controller.kernels.timetable import over_cap, retime

STAYS = -1
"""As a `handover`: the ride may move within its route, but not leave it."""
ABOUT_TO_ARRIVE_MS = MINUTE_MS, 5 * MINUTE_MS
OPEN_WINDOW_MS = 8 * MINUTE_MS
"""A vehicle is not taken from a rider when it is due within a quarter of her window, kept between the first two.
A window that is narrower than the longest wait counts as that, and the third stands in where waits have no limit."""
MOST_MOVES = 3
"""On the day, a ride changes vehicle more often only to keep a promise."""
AHEAD_S = 2
"""Before the day, a change of vehicle troubles nobody, but it should not be made for nothing."""
ON_THE_DAY_S = 30, 120
"""The first change on the day must gain an eighth of the rider's window, kept between these two. The second must gain
four times that, and the third nine times."""
RESCUE_S = LATE * BROKEN_MS // 1000 // 10
"""To help a late vehicle, a change must save a promise or a minute of lateness, and more for each one before it."""


@inline
def _handover(terms: Terms, pickup: Record, now: int, firm_until: int, rescue: bool) -> int:
    if pickup.pinned:
        return STAYS
    if rescue:
        return RESCUE_S * min(1 + pickup.moves, 5)
    if pickup.ready >= firm_until:
        return AHEAD_S
    own = pickup.latest - pickup.ready if pickup.latest < NEVER else 0
    quarter = max(own, terms.max_wait if terms.max_wait < NEVER else OPEN_WINDOW_MS) // 4
    least, most = ABOUT_TO_ARRIVE_MS
    if pickup.moves >= MOST_MOVES or pickup.arrive - now <= min(max(quarter, least), most):
        return STAYS
    eighth_s = (pickup.latest - pickup.ready) // 8000
    return min(max(eighth_s, ON_THE_DAY_S[0]), ON_THE_DAY_S[1]) * (1 + pickup.moves) ** 2


@kernel
def mark_homes(rules: Rules, routes: Routes, now: int, firm_until: int, rescue: bool) -> None:
    """Note where each ride is now. A late stop may keep its time, and it is a gain to bring it sooner."""
    for slot in range(len(routes)):
        route, relaxed = routes[slot], False
        for index in range(1, route[0].ahead + 1):
            stop = route[index]
            stop.home, stop.handover = slot, _handover(rules.terms, stop, now, firm_until, rescue)
            if stop.arrive > stop.latest:
                stop.due, stop.latest, relaxed = stop.latest, stop.arrive, True
        if relaxed:
            retime(rules, route)


@inline
def handover_cost(terms: Terms, pickup: Record, slot: int) -> int:
    if pickup.home == slot or pickup.home < 0:
        return 0
    return NEVER if pickup.handover == STAYS else terms.unit * 1000 * pickup.handover


@kernel
def missed_cost(rules: Rules, route: Route) -> int:
    """What the promises cost that a route does not keep."""
    cost = 0
    for index in range(1, route[0].ahead + 1):
        stop = route[index]
        cost += late_cost(rules.terms, stop.arrive - min(stop.latest, stop.due))
        cost += late_cost(rules.terms, over_cap(route, index))
    return cost


@kernel
def plan_cost(rules: Rules, route: Route, slot: int, now: int) -> int:
    """A route's cost, with that of the rides it has taken over and of the limits that it misses."""
    cost = route_cost(rules, route, now)
    for index in range(1, route[0].ahead + 1):
        stop = route[index]
        if stop.kind == PICKUP and stop.riders:
            cost += handover_cost(rules.terms, stop, slot)
        cost += late_cost(rules.terms, stop.arrive - stop.latest) + late_cost(rules.terms, over_cap(route, index))
    return cost
