"""What it costs to put a ride at one place in a route (Eq. 13 and 14), and bounds on that.

A stop that is already late may stay late, but may not become later.
"""

from controller.kernels.jit import inline, inner, kernel
from controller.kernels.layout import (
    BREAK,
    MAX_STOPS,
    NEVER,
    PICKUP,
    RIDER,
    Pair,
    Record,
    Route,
    Rules,
    Terms,
    scratch_route,
)
from controller.kernels.route import copy_route, dropoff_of, insert, route_cost, stay
from controller.kernels.timetable import lateness
from controller.kernels.travel import leg


@inline
def holds(start: Record, riders: int, chairs: int) -> bool:
    """Whether some layout of the vehicle has room for these riders."""
    seats_of, chairs_of = start.seats_of, start.chairs_of
    while seats_of | chairs_of:
        if riders - chairs <= seats_of & 255 and chairs <= chairs_of & 255:
            return True
        seats_of, chairs_of = seats_of >> 8, chairs_of >> 8
    return False


@inline
def has_room(start: Record, stop: Record, pickup: Record) -> bool:
    """Whether the party can be aboard on leaving this stop."""
    if stop.alone or (pickup.private and stop.load > 0):
        return False
    return holds(start, stop.load + pickup.riders, stop.chairs_aboard + pickup.chairs)


@kernel
def in_the_way(route: Route) -> int:
    """The index of a pickup that must go, or 0 if none must.

    It is the last of those aboard when the vehicle is overfull or rests, or one after its last shift.
    """
    closed = False
    for index in range(1, route[0].ahead + 1):
        stop = route[index]
        crowded = stop.kind == PICKUP and route[index - 1].load > 0 and stop.alone
        if stop.load and (
            closed or crowded or stop.kind >= BREAK or not holds(route[0], stop.load, stop.chairs_aboard)
        ):
            for pickup in range(index, 0, -1):
                if route[pickup].kind == PICKUP and dropoff_of(route, pickup) > index:
                    return pickup
        closed = closed or not stop.open
    return 0


@inline
def is_full(route: Route) -> bool:
    return route[0].ahead + 2 > MAX_STOPS


@inline
def weight_after(terms: Terms, stop: Record) -> int:
    """In a plain route: what riders and the driver lose for each millisecond of detour after this stop."""
    return RIDER * stop.load + terms.wait_weight * stop.waiting + terms.driving_weight


@inline
def own_cost(terms: Terms, pickup: Record, picked_up: int, riding: int) -> int:
    waiting = picked_up + stay(terms, pickup) - pickup.ready if pickup.waits else 0
    return pickup.riders * (terms.wait_weight * waiting + RIDER * riding)


@inline
def least_ride(rules: Rules, pair: Pair) -> int:
    return int(stay(rules.terms, pair[0]) / rules.pace.top_dwell) + pair[1].leg


@inline
def least_cost(rules: Rules, pair: Pair, arrival: int) -> int:
    """What the ride's own party loses, at least, if the vehicle comes no sooner than `arrival`."""
    return own_cost(rules.terms, pair[0], max(arrival, pair[0].ready), least_ride(rules, pair))


@inline
def too_late(rules: Rules, pair: Pair, arrival: int) -> bool:
    return arrival > pair[0].latest or arrival + least_ride(rules, pair) > pair[1].latest


@inline
def is_plain(rules: Rules, route: Route, pair: Pair) -> bool:
    """Whether every detour for this ride delays all later stops alike."""
    pickup, dropoff = pair[0], pair[1]
    if rules.pace.varies or not (route[0].plain and pickup.waits and pickup.ready <= route[0].depart):
        return False
    if min(dropoff.cap, pickup.due, dropoff.due) < NEVER or dropoff.ready > 0:
        return False
    shared = False
    if rules.terms.dwell:
        shared = pickup.place == dropoff.place
        for index in range(1, route[0].ahead + 1):
            shared |= route[index].place == pickup.place or route[index].place == dropoff.place
    return not shared


@inline
def _barred(route: Route, pickup: Record, pickup_after: int, dropoff_after: int) -> int:
    """How many rules an insertion breaks, whatever its times."""
    faults = int(not (route[pickup_after].open and route[dropoff_after].open)) + int(is_full(route))
    for index in range(pickup_after, dropoff_after + 1):
        rests = index > pickup_after and route[index].kind >= BREAK
        faults += int(rests or not has_room(route[0], route[index], pickup))
    return faults


@inline
def _price_plainly(rules: Rules, route: Route, pair: Pair, pickup_after: int, dropoff_after: int) -> tuple[int, int]:
    travel, terms, count = rules.travel, rules.terms, route[0].ahead
    pickup, dropoff, before, last = pair[0], pair[1], route[pickup_after], route[dropoff_after]
    to_pickup = leg(travel, before.place, pickup.place)
    picked_up, first_delay = before.depart + to_pickup, to_pickup + stay(terms, pickup)
    clock, to_dropoff, next_leg = before.depart + first_delay, dropoff.base, 0
    if pickup_after < count:
        next_leg = leg(travel, pickup.place, route[pickup_after + 1].place)
        first_delay += next_leg - route[pickup_after + 1].base
    if dropoff_after > pickup_after:
        clock, to_dropoff = last.depart + first_delay, leg(travel, last.place, dropoff.place)
        next_leg = route[dropoff_after + 1].base if dropoff_after < count else 0
    dropped_off, second_delay = clock + to_dropoff, to_dropoff + stay(terms, dropoff)
    if dropoff_after < count:
        second_delay += leg(travel, dropoff.place, route[dropoff_after + 1].place) - next_leg
    faults = int(picked_up > pickup.latest) + int(dropped_off > dropoff.latest)
    for index in range(pickup_after + 1, count + 1):
        delay = first_delay + (second_delay if index > dropoff_after else 0)
        faults += int(delay > max(route[index].latest - route[index].arrive, 0))
    cost = first_delay * weight_after(terms, before) + second_delay * weight_after(terms, last)
    return cost + own_cost(terms, pickup, picked_up, dropped_off - picked_up), faults


@inner
def price_by_trying(rules: Rules, route: Route, pair: Pair, pickup_after: int, dropoff_after: int) -> tuple[int, int]:
    """Make the insertion in a copy of the route. Gives its cost, and 1 if it breaks a promise."""
    trial, now = scratch_route(), min(pair[0].ready, route[0].depart)
    copy_route(route, trial)
    insert(rules, trial, pair, pickup_after, dropoff_after)
    late = lateness(trial)
    broken = late > 0 and late > lateness(route)
    if late and not broken:  # The new ride must be in time itself, whatever it does for others.
        broken = trial[pickup_after + 1].arrive > pair[0].latest or trial[dropoff_after + 2].arrive > pair[1].latest
    return route_cost(rules, trial, now) - route_cost(rules, route, now), int(broken)


@kernel
def price(rules: Rules, route: Route, pair: Pair, pickup_after: int, dropoff_after: int) -> tuple[int, int]:
    """The cost of one insertion in a window, and the number of rules that it breaks."""
    if is_plain(rules, route, pair):
        cost, faults = _price_plainly(rules, route, pair, pickup_after, dropoff_after)
    else:
        cost, faults = price_by_trying(rules, route, pair, pickup_after, dropoff_after)
    return cost, faults + _barred(route, pair[0], pickup_after, dropoff_after)


@inline
def refusal_cost(terms: Terms, direct: int) -> int:
    """The penalty for a predicted call that fits nowhere: bounded, but above what serving it usually costs."""
    patience = min(terms.max_wait, terms.max_delay, 3_600_000)
    return (RIDER + terms.wait_weight + terms.driving_weight) * (direct + 2 * patience)
