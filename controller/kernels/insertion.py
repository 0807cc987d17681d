"""What it costs to put a ride into one route (Eq. 13 and 14), and where that is cheapest.

A stop that is already late may stay late, but may not become later.
"""

from controller.kernels.jit import inline, inner, kernel
from controller.kernels.layout import BREAK, MAX_STOPS, NEVER, RIDER, Pair, Record, Route, Rules, Terms
from controller.kernels.route import onward_leg, weight_after
from controller.kernels.travel import leg


@inline
def has_room(stop: Record, pickup: Record) -> bool:
    return stop.seats_free >= pickup.riders - pickup.chairs and stop.chairs_free >= pickup.chairs


@inline
def _own_cost(terms: Terms, pickup: Record, boarded: int, alighted: int) -> int:
    return pickup.riders * (terms.wait_weight * (boarded - pickup.ready) + RIDER * (alighted - boarded))


@inline
def least_cost(terms: Terms, pair: Pair, arrival: int) -> int:
    """What the ride's own party loses, at least, if the vehicle comes no sooner than `arrival`."""
    boarded = max(arrival, pair[0].ready) + pair[0].dwell
    return _own_cost(terms, pair[0], boarded, boarded + pair[1].leg + pair[1].dwell)


@inline
def too_late(pair: Pair, arrival: int) -> bool:
    return arrival > pair[0].latest or arrival + pair[0].dwell + pair[1].leg > pair[1].latest


@inline
def _delay(terms: Terms, route: Route, index: int, arrival: int, first_moved: int) -> tuple[int, int]:
    """Reach a stop at `arrival` instead. Gives the cost of that, and 1 if it breaks a promise."""
    stop = route[index]
    stop.shift = max(arrival, stop.ready) - stop.arrive
    broken = stop.shift > max(stop.latest - stop.arrive, 0)
    if stop.mate:
        pickup = route[stop.mate]
        longer = stop.shift - (pickup.shift if stop.mate >= first_moved else 0)
        broken |= longer > max(stop.cap - (stop.arrive - pickup.arrive), 0)
    return (weight_after(terms, route[index - 1]) - weight_after(terms, stop)) * stop.shift, int(broken)


@kernel
def price(rules: Rules, route: Route, pair: Pair, pickup_after: int, dropoff_after: int) -> tuple[int, int]:
    """The cost of one insertion, and the number of rules it breaks. It walks the route, so it suits any route."""
    travel, terms, count = rules.travel, rules.terms, route[0].ahead
    pickup, dropoff, before = pair[0], pair[1], route[pickup_after]
    to_pickup = leg(travel, before.place, pickup.place)
    picked_up = max(before.depart + to_pickup, pickup.ready)
    faults = int(picked_up > pickup.latest) + int(not has_room(before, pickup)) + int(count + 2 > MAX_STOPS)
    faults += int(not (before.open and route[dropoff_after].open))
    cost, driving, next_leg = 0, to_pickup + pickup.dwell + dropoff.dwell, 0
    if pickup_after < count:
        following = route[pickup_after + 1]
        next_leg = onward_leg(travel, pickup.place, to_pickup, following, following.leg)
        driving += next_leg - following.leg

    clock, place = picked_up + pickup.dwell, pickup.place
    for index in range(pickup_after + 1, dropoff_after + 1):
        stop = route[index]
        extra, broken = _delay(terms, route, index, clock + next_leg, pickup_after + 1)
        cost += extra
        faults += broken + int(not has_room(stop, pickup) or stop.kind >= BREAK)
        clock, place = stop.depart + stop.shift, stop.place
        next_leg = route[index + 1].leg if index < count else 0

    to_dropoff = leg(travel, place, dropoff.place)
    dropped_off = clock + to_dropoff
    faults += int(dropped_off > dropoff.latest or dropped_off - picked_up > dropoff.cap)
    clock = dropped_off + dropoff.dwell
    cost += _own_cost(terms, pickup, picked_up + pickup.dwell, clock)
    driving += to_dropoff
    for index in range(dropoff_after + 1, count + 1):
        stop = route[index]
        drive = stop.leg
        if index == dropoff_after + 1:
            drive = onward_leg(travel, dropoff.place, to_dropoff, stop, next_leg)
            driving += drive - next_leg
        extra, broken = _delay(terms, route, index, clock + drive, pickup_after + 1)
        cost += extra
        faults += broken
        if stop.shift == 0:
            break
        clock = stop.depart + stop.shift
    return cost + terms.driving_weight * driving, faults


@inner
def _cheapest_by_walking(rules: Rules, route: Route, pair: Pair, bound: int) -> tuple[int, int, int]:
    best, best_pickup, best_dropoff = bound, -1, -1
    count, pickup = route[0].ahead, pair[0]
    for pickup_after in range(count + 1):
        before = route[pickup_after]
        if too_late(pair, before.depart) or least_cost(rules.terms, pair, before.depart) > best:
            break
        if not (before.open and has_room(before, pickup)):
            continue
        if pickup_after < count and max(route[pickup_after + 1].latest, route[pickup_after + 1].arrive) < pickup.ready:
            continue
        if too_late(pair, before.depart + leg(rules.travel, before.place, pickup.place)):
            continue
        for dropoff_after in range(pickup_after, count + 1):
            stop = route[dropoff_after]
            if dropoff_after > pickup_after and (stop.kind >= BREAK or not has_room(stop, pickup)):
                break
            if stop.depart > min(pair[1].latest, pickup.latest + pair[1].cap):
                break
            cost, faults = price(rules, route, pair, pickup_after, dropoff_after)
            if faults == 0 and (cost < best or (cost == best and 0 <= best_pickup < pickup_after)):
                best, best_pickup, best_dropoff = cost, pickup_after, dropoff_after
    return best, best_pickup, best_dropoff


@inline
def _cheapest_by_sums(rules: Rules, route: Route, pair: Pair, bound: int) -> tuple[int, int, int]:
    """In a plain route a detour delays every later stop alike, so each insertion is priced in constant time."""
    travel, terms, count = rules.travel, rules.terms, route[0].ahead
    pickup, dropoff = pair[0], pair[1]
    best, best_pickup, best_dropoff = bound, -1, -1
    for pickup_after in range(count + 1):
        before = route[pickup_after]
        if not (before.open and has_room(before, pickup)):
            continue
        if too_late(pair, before.depart) or least_cost(terms, pair, before.depart) > best:
            break
        to_pickup = leg(travel, before.place, pickup.place)
        if too_late(pair, before.depart + to_pickup):
            continue
        boarded = before.depart + to_pickup + pickup.dwell
        next_leg, first_delay = 0, to_pickup + pickup.dwell
        if pickup_after < count:
            following = route[pickup_after + 1]
            next_leg = onward_leg(travel, pickup.place, to_pickup, following, following.leg)
            first_delay += next_leg - following.leg
        first_cost = first_delay * (weight_after(terms, before) + terms.driving_weight)
        if first_delay > before.slack or first_cost + least_cost(terms, pair, boarded - pickup.dwell) > best:
            continue

        clock, to_dropoff = boarded, dropoff.leg
        for dropoff_after in range(pickup_after, count + 1):
            stop = route[dropoff_after]
            if dropoff_after > pickup_after:
                clock = stop.depart + first_delay
                if not has_room(stop, pickup) or first_cost + _own_cost(terms, pickup, boarded, clock) > best:
                    break
                to_dropoff = leg(travel, stop.place, dropoff.place)
                next_leg = route[dropoff_after + 1].leg if dropoff_after < count else 0
            second_delay = to_dropoff + dropoff.dwell
            cost = first_cost + _own_cost(terms, pickup, boarded, clock + second_delay)
            if cost > best or clock + to_dropoff > dropoff.latest:
                continue
            if dropoff_after < count:
                following = route[dropoff_after + 1]
                second_delay += onward_leg(travel, dropoff.place, to_dropoff, following, next_leg) - next_leg
            cost += second_delay * (weight_after(terms, stop) + terms.driving_weight)
            if first_delay + second_delay <= stop.slack and (
                cost < best or (cost == best and 0 <= best_pickup < pickup_after)
            ):
                best, best_pickup, best_dropoff = cost, pickup_after, dropoff_after
    return best, best_pickup, best_dropoff


@kernel
def cheapest(rules: Rules, route: Route, pair: Pair, bound: int) -> tuple[int, int, int]:
    """The cheapest lawful insertion below `bound`: its cost and two positions, which are -1 if there is none.

    Of equal ones it takes the latest pickup and then the earliest drop-off, so riders alight before others board.
    """
    start = route[0]
    if start.ahead + 2 > MAX_STOPS:
        return bound, -1, -1
    if start.plain and pair[1].cap >= NEVER and pair[0].ready <= start.depart:
        return _cheapest_by_sums(rules, route, pair, bound)
    return _cheapest_by_walking(rules, route, pair, bound)


@inline
def refusal_cost(terms: Terms, pair: Pair) -> int:
    """The penalty for a predicted call that fits nowhere: bounded, but above what serving it usually costs."""
    patience = min(terms.max_wait, terms.max_delay, 3_600_000)
    return (RIDER + terms.wait_weight + terms.driving_weight) * (pair[1].leg + 2 * patience)
