"""One vehicle's route: its loads and times, its cost, and the edits that plans are made of."""

from controller.kernels.jit import inline, kernel
from controller.kernels.layout import (
    BREAK,
    DROPOFF,
    NEVER,
    PICKUP,
    RIDER,
    Pair,
    Record,
    Route,
    Rules,
    Terms,
    Travel,
)
from controller.kernels.travel import leg


@inline
def weight_after(terms: Terms, stop: Record) -> int:
    """What riders lose for each millisecond that passes between this stop and the next."""
    return RIDER * stop.load + terms.wait_weight * stop.waiting


@inline
def board(before: Record, stop: Record, after: Record) -> None:
    """Eq. 8: give `after` the load of `before`, changed by `stop`."""
    after.load = before.load + stop.riders
    after.seats_free = before.seats_free - (stop.riders - stop.chairs)
    after.chairs_free = before.chairs_free - stop.chairs


@kernel
def retime(route: Route) -> None:
    """Eq. 8 and 9, as running sums; then the sums from the end that price an insertion in constant time."""
    count = route[0].ahead
    for index in range(1, count + 1):
        before, stop = route[index - 1], route[index]
        stop.arrive = max(before.depart + stop.leg, stop.ready)
        stop.depart = stop.arrive + stop.dwell
        board(before, stop, stop)
        stop.mate = 0
        if stop.cap < NEVER:
            for earlier in range(index - 1, 0, -1):
                if route[earlier].ride == stop.ride:
                    stop.mate = earlier
                    break
    last = route[count]
    last.ahead, last.waiting, last.slack, last.plain = 0, 0, NEVER, True
    for index in range(count, 0, -1):
        before, stop = route[index - 1], route[index]
        before.ahead = stop.ahead + 1
        before.waiting = stop.waiting + max(stop.riders, 0)
        before.slack = min(stop.slack, max(stop.latest - stop.arrive, 0))
        before.plain = stop.plain and stop.arrive == before.depart + stop.leg and stop.mate == 0 and stop.kind < BREAK


@kernel
def route_cost(rules: Rules, route: Route, now: int) -> int:
    """Eq. 11: riders' riding and waiting from `now` on, and the driver's time."""
    cost, clock = rules.terms.driving_weight * (route[0].depart - now), now
    for index in range(1, route[0].ahead + 1):
        stop = route[index]
        cost += weight_after(rules.terms, route[index - 1]) * (stop.depart - clock)
        cost += rules.terms.driving_weight * (stop.leg + stop.dwell)
        clock = stop.depart
    return cost


@kernel
def lateness(route: Route) -> int:
    """By how much, in all, the route misses its promises."""
    total = 0
    for index in range(1, route[0].ahead + 1):
        stop = route[index]
        total += max(stop.arrive - stop.latest, 0)
        if stop.mate:
            total += max(stop.arrive - route[stop.mate].arrive - stop.cap, 0)
    return total


@inline
def copy_route(source: Route, target: Route) -> None:
    for index in range(source[0].ahead + 1):
        target[index] = source[index]


@inline
def onward_leg(travel: Travel, place: int, to_place: int, following: Record, old_leg: int) -> int:
    """The leg from a new stop to the following one.

    A leg keeps the time it was planned with, even when speeds change, so a detour could look like a short cut.
    It is never allowed to be one.
    """
    return max(leg(travel, place, following.place), old_leg - to_place)


@kernel
def add_stop(rules: Rules, route: Route, after: int, stops: Route, which: int) -> None:
    """Put `stops[which]` right after stop `after`. The route needs `retime` afterwards."""
    count = route[0].ahead
    for index in range(count, after, -1):
        route[index + 1] = route[index]
    route[after + 1] = stops[which]
    stop = route[after + 1]
    stop.leg = leg(rules.travel, route[after].place, stop.place)
    if after < count:
        following = route[after + 2]
        following.leg = onward_leg(rules.travel, stop.place, stop.leg, following, following.leg)
    route[0].ahead = count + 1


@kernel
def drop_stop(rules: Rules, route: Route, index: int) -> None:
    """Take a stop out, making no other stop later. The route needs `retime` afterwards."""
    count = route[0].ahead
    if index < count:
        following = route[index + 1]
        direct = leg(rules.travel, route[index - 1].place, following.place)
        following.leg = min(direct, route[index].leg + following.leg)
    for later in range(index, count):
        route[later] = route[later + 1]
    route[0].ahead = count - 1
    if index == 1:
        route[0].open = True


@kernel
def insert(rules: Rules, route: Route, pair: Pair, pickup_after: int, dropoff_after: int) -> None:
    add_stop(rules, route, pickup_after, pair, 0)
    add_stop(rules, route, dropoff_after + 1, pair, 1)
    retime(route)


@kernel
def remove(rules: Rules, route: Route, pickup: int, pair: Pair) -> None:
    """Take out the ride that stop `pickup` picks up, and put its stops in `pair`."""
    dropoff = pickup + 1
    while route[dropoff].ride != route[pickup].ride:
        dropoff += 1
    pair[0], pair[1] = route[pickup], route[dropoff]
    pair[1].leg = leg(rules.travel, pair[0].place, pair[1].place)
    drop_stop(rules, route, dropoff)
    drop_stop(rules, route, pickup)
    close_up(route)


@kernel
def close_up(route: Route) -> None:
    """Retime a route that has lost stops.

    A pickup may now come sooner while its drop-off still waits on a booking. It is held back so that the ride does
    not outgrow its cap, but never past the time it had.
    """
    for index in range(1, route[0].ahead + 1):
        route[index].shift = route[index].arrive
    holding = True
    while holding:
        retime(route)
        holding = False
        for index in range(1, route[0].ahead + 1):
            stop = route[index]
            pickup = route[stop.mate]
            if stop.mate and min(stop.arrive - stop.cap, pickup.shift) > pickup.arrive:
                pickup.ready = min(stop.arrive - stop.cap, pickup.shift)
                holding = True


@kernel
def describe_ride(
    rules: Rules, pair: Pair, ride: int, ready: int, origin: int, destination: int, party: int, chairs: int
) -> None:
    """Fill `pair` with a ride's two stops, under the service's limits. The drop-off's leg is the direct time."""
    terms = rules.terms
    direct = leg(rules.travel, origin, destination)
    for stop in pair:
        stop.ride, stop.ready, stop.open, stop.pinned = ride, ready, True, False
        stop.dwell = terms.dwell + chairs * terms.chair_dwell
    pickup, dropoff = pair[0], pair[1]
    pickup.kind, pickup.place, pickup.riders, pickup.chairs = PICKUP, origin, party, chairs
    pickup.latest, pickup.cap = min(ready + terms.max_wait, NEVER), NEVER
    dropoff.kind, dropoff.place, dropoff.riders, dropoff.chairs = DROPOFF, destination, -party, -chairs
    dropoff.leg, dropoff.latest = direct, min(ready + direct + terms.max_delay, NEVER)
    dropoff.cap = min(terms.max_ride, direct + terms.max_detour)
