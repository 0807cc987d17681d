"""One vehicle's route: its cost, and the edits that plans are made of."""

import math

from controller.kernels.jit import inline, inner, kernel
from controller.kernels.layout import (
    DRIVING,
    DROPOFF,
    MINUTE_MS,
    NEVER,
    PICKUP,
    RIDER,
    STANDING,
    Pair,
    Record,
    Route,
    Rules,
    Terms,
)
from controller.kernels.pace import advance
from controller.kernels.timetable import one_visit, retime
from controller.kernels.travel import leg

LATE = 100
"""A millisecond past a promise costs so many of the largest weight."""
BROKEN_MS = 10 * MINUTE_MS
"""Breaking a promise at all costs as much as being this late."""


@inline
def late_cost(terms: Terms, late: int) -> int:
    return LATE * terms.unit * (late + BROKEN_MS) if late > 0 else 0


@inline
def stay(terms: Terms, stop: Record) -> int:
    """How long a ride's stop takes if it is a visit of its own."""
    return stop.boarding + terms.dwell


@kernel
def route_cost(rules: Rules, route: Route, now: int) -> int:
    """Eq. 11: riders' riding and waiting from `now` on, and the driver's time. Standing and lateness cost extra."""
    terms, count = rules.terms, route[0].ahead
    cost, driving = 0, route[0].depart - now
    for index in range(1, count + 1):
        before, stop = route[index - 1], route[index]
        driving += stop.leg
        cost += STANDING * before.load * (stop.arrive - stop.leg - before.depart)
        cost += late_cost(terms, stop.arrive - stop.due)
        if stop.kind <= DROPOFF:
            done = stop.arrive + stay(terms, stop)
            driving += stop.boarding if index < count and one_visit(stop, route[index + 1]) else stay(terms, stop)
            cost -= RIDER * stop.riders * (done - now)
            if stop.waits:
                cost += terms.wait_weight * stop.riders * (done - max(stop.ready, now))
    return cost + terms.driving_weight * driving


@kernel
def copy_route(source: Route, target: Route) -> None:
    for index in range(source[0].ahead + 1):
        target[index] = source[index]


@kernel
def link(rules: Rules, route: Route, index: int) -> None:
    """Measure the leg to a stop anew. A break with no place of its own goes where the stop before it is."""
    while index <= route[0].ahead:
        before, stop = route[index - 1], route[index]
        if not stop.floating:
            stop.base = leg(rules.travel, before.place, stop.place)
            return
        stop.place, stop.base = before.place, 0
        index += 1


@kernel
def add_stop(rules: Rules, route: Route, after: int, stops: Route, which: int) -> None:
    """Put `stops[which]` right after stop `after`. The route needs `retime` afterwards."""
    count = route[0].ahead
    for index in range(count, after, -1):
        route[index + 1] = route[index]
    route[after + 1] = stops[which]
    route[0].ahead = count + 1
    link(rules, route, after + 1)
    link(rules, route, after + 2)


@kernel
def drop_stop(rules: Rules, route: Route, index: int) -> None:
    """Take a stop out, making no other stop later, not even by rounding. The route needs `retime` afterwards."""
    count = route[0].ahead
    by_way_of = route[index].base + (route[index + 1].base if index < count else 0)
    for later in range(index, count):
        route[later] = route[later + 1]
    route[0].ahead = count - 1
    if index < count:
        link(rules, route, index)
        route[index].base = min(route[index].base, by_way_of)
    if index == 1:
        route[0].open = True


@kernel
def insert(rules: Rules, route: Route, pair: Pair, pickup_after: int, dropoff_after: int) -> None:
    add_stop(rules, route, pickup_after, pair, 0)
    add_stop(rules, route, dropoff_after + 1, pair, 1)
    retime(rules, route)


@inline
def dropoff_of(route: Route, pickup: int) -> int:
    dropoff = pickup + 1
    while route[dropoff].ride != route[pickup].ride:
        dropoff += 1
    return dropoff


@inline
def _measure(rules: Rules, pair: Pair) -> None:
    """In a pair, the drop-off's `base` is the direct way, and its `leg` the least time that this takes at any hour."""
    pair[1].base = leg(rules.travel, pair[0].place, pair[1].place)
    pair[1].leg = int(pair[1].base / rules.pace.top_speed)


@kernel
def copy_ride(rules: Rules, route: Route, pickup: int, pair: Pair) -> None:
    """Fill `pair` with the ride that stop `pickup` picks up."""
    pair[0], pair[1] = route[pickup], route[dropoff_of(route, pickup)]
    _measure(rules, pair)


@inner
def drop_ride(rules: Rules, route: Route, pickup: int) -> None:
    """The route needs `retime` afterwards."""
    drop_stop(rules, route, dropoff_of(route, pickup))
    drop_stop(rules, route, pickup)


@kernel
def remove(rules: Rules, route: Route, pickup: int, pair: Pair) -> None:
    """Take out the ride that stop `pickup` picks up, and put its stops in `pair`."""
    copy_ride(rules, route, pickup, pair)
    drop_ride(rules, route, pickup)
    retime(rules, route)


@kernel
def describe_ride(
    rules: Rules, pair: Pair, ride: int, ready: int, origin: int, destination: int, party: int, chairs: int, own: int
) -> int:
    """Fill `pair` with a ride's two stops, under the service's limits, and give its direct time at that hour.

    `own` is the boarding time that the party has asked for.
    """
    terms = rules.terms
    for stop in pair:
        stop.ride, stop.due, stop.boarding, stop.open = ride, NEVER, own + chairs * terms.chair_dwell, True
        stop.pinned = stop.private = stop.floating = False
        stop.moves, stop.home, stop.handover = 0, -1, 0
    pickup, dropoff = pair[0], pair[1]
    pickup.kind, pickup.place, pickup.riders, pickup.chairs, pickup.waits = PICKUP, origin, party, chairs, True
    dropoff.kind, dropoff.place, dropoff.riders, dropoff.chairs = DROPOFF, destination, -party, -chairs
    _measure(rules, pair)
    boarded = ready + stay(terms, pickup)
    direct = advance(rules.pace, DRIVING, boarded, dropoff.base) - boarded
    pickup.ready, pickup.latest, pickup.cap = ready, min(ready + terms.max_wait, NEVER), NEVER
    dropoff.ready, dropoff.latest, dropoff.waits = 0, min(ready + direct + terms.max_delay, NEVER), False
    dropoff.cap = min(terms.max_ride, direct + terms.max_detour)
    if terms.max_detour_share >= 0:
        dropoff.cap = min(dropoff.cap, stay(terms, pickup) + math.ceil(direct * (1 + terms.max_detour_share)))
    return direct
