"""Where in one route a ride is cheapest."""

from controller.kernels.jit import inline, inner, kernel
from controller.kernels.layout import (
    BREAK,
    DRIVING,
    DROPOFF,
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
from controller.kernels.pricing import (
    has_room,
    is_full,
    is_plain,
    least_cost,
    own_cost,
    price_by_trying,
    too_late,
    weight_after,
)
from controller.kernels.route import late_cost, stay
from controller.kernels.timetable import leave, one_visit, reach
from controller.kernels.travel import leg


@inline
def _beats(cost: int, pickup_after: int, best: int, best_pickup: int) -> bool:
    return cost < best or (cost == best and 0 <= best_pickup < pickup_after)


@inline
def _by_sums(rules: Rules, route: Route, pair: Pair, bound: int) -> tuple[int, int, int]:
    """In a plain route a detour delays every later stop alike, so each insertion is priced in constant time."""
    travel, terms, start, count = rules.travel, rules.terms, route[0], route[0].ahead
    pickup, dropoff = pair[0], pair[1]
    dwell = stay(terms, pickup)
    last_pickup = min(pickup.latest, dropoff.latest - dwell - dropoff.base)
    best, best_pickup, best_dropoff = bound, -1, -1
    for pickup_after in range(count + 1):
        before = route[pickup_after]
        if before.depart > last_pickup or own_cost(terms, pickup, before.depart, dwell + dropoff.base) > best:
            break
        if not (before.open and has_room(start, before, pickup)):
            continue
        to_pickup = leg(travel, before.place, pickup.place)
        picked_up = before.depart + to_pickup
        if picked_up > last_pickup:
            continue
        next_leg, first_delay = 0, to_pickup + dwell
        if pickup_after < count:
            following = route[pickup_after + 1]
            next_leg = leg(travel, pickup.place, following.place)
            first_delay += next_leg - following.base
            if following.arrive + first_delay > following.bound:
                continue
        first_cost = first_delay * weight_after(terms, before)
        if first_cost + own_cost(terms, pickup, picked_up, dwell + dropoff.base) > best:
            continue

        clock, to_dropoff = picked_up + dwell, dropoff.base
        for dropoff_after in range(pickup_after, count + 1):
            stop = route[dropoff_after]
            if dropoff_after > pickup_after:
                clock = stop.depart + first_delay
                if not has_room(start, stop, pickup):
                    break
                if first_cost + own_cost(terms, pickup, picked_up, clock - picked_up) > best:
                    break
                to_dropoff = leg(travel, stop.place, dropoff.place)
                next_leg = route[dropoff_after + 1].base if dropoff_after < count else 0
            cost = first_cost + own_cost(terms, pickup, picked_up, clock + to_dropoff - picked_up)
            if cost > best or clock + to_dropoff > dropoff.latest:
                continue
            second_delay = to_dropoff + dwell
            if dropoff_after < count:
                following = route[dropoff_after + 1]
                second_delay += leg(travel, dropoff.place, following.place) - next_leg
                if following.arrive + first_delay + second_delay > following.bound:
                    continue
            cost += second_delay * weight_after(terms, stop)
            if _beats(cost, pickup_after, best, best_pickup):
                best, best_pickup, best_dropoff = cost, pickup_after, dropoff_after
    return best, best_pickup, best_dropoff


@inline
def _work(terms: Terms, stop: Record, following: Record, base: int) -> int:
    """The driver's time from one stop's boarding to the next stop, at a factor of 1."""
    return base + (terms.dwell if stop.kind <= DROPOFF and not one_visit(stop, following) else 0)


@inline
def _delay_cost(terms: Terms, stop: Record, arrival: int) -> int:
    """About what the riders of a stop lose if it is reached no sooner than `arrival`."""
    if arrival <= stop.arrive:
        return 0
    weight = ((terms.wait_weight if stop.waits else 0) - RIDER) * stop.riders
    late = late_cost(terms, arrival - stop.due) - late_cost(terms, stop.arrive - stop.due)
    return weight * (arrival - stop.arrive) + late


@inline
def _onward(rules: Rules, route: Route, index: int, dropoff: Record, dropped_off: int) -> tuple[int, int, int]:
    """Go on from the drop-off to stop `index`, or past it if it is a break that comes along.

    Gives the next stop with a place of its own, the arrival there and the leg to it. The stop is 0 if one is late.
    """
    count, clock = route[0].ahead, leave(rules, dropoff, dropped_off, one_visit(dropoff, route[index]))
    while index <= count and route[index].floating:
        rest = route[index]
        if clock > max(rest.latest, rest.earliest):
            return 0, 0, 0
        clock, index = max(clock, rest.ready) + rest.boarding, index + 1
    if index > count:
        return index, clock, 0
    base = leg(rules.travel, dropoff.place, route[index].place)
    arrival = advance(rules.pace, DRIVING, clock, base)
    return (index if arrival <= route[index].bound else 0), arrival, base


@inline
def _later_delays(rules: Rules, route: Route, index: int, arrival: int) -> int:
    cost, count = 0, route[0].ahead
    while index <= count and arrival > route[index].arrive:
        stop = route[index]
        cost += _delay_cost(rules.terms, stop, arrival)
        index += 1
        if index <= count:
            arrival = reach(rules, stop, arrival, route[index], route[index].base)
    return cost


@inline
def _most_saved(terms: Terms, route: Route) -> int:
    """What standing and boarding late cost now. A new ride can save the others no more than that."""
    saved = 0
    for index in range(1, route[0].ahead + 1):
        before, stop = route[index - 1], route[index]
        saved += (RIDER + STANDING) * before.load * (stop.arrive - stop.leg - before.depart)
        if stop.kind == PICKUP:
            saved += terms.wait_weight * stop.riders * (stop.arrive - stop.earliest)
    return saved


@inner
def _by_walking(rules: Rules, route: Route, pair: Pair, bound: int, exact: bool) -> tuple[int, int, int]:
    """Screen insertions by the earliest times, which no timetable beats. Then price them, or else estimate.

    An estimate leaves out what later boarding changes, and the other rides' caps.
    """
    travel, terms, start, count = rules.travel, rules.terms, route[0], route[0].ahead
    pickup, dropoff = pair[0], pair[1]
    best, best_pickup, best_dropoff = bound, -1, -1
    saved = _most_saved(terms, route) if exact else 0
    for pickup_after in range(count + 1):
        if pickup_after < count and route[pickup_after + 1].bound < pickup.ready:
            continue
        before = route[pickup_after]
        if too_late(rules, pair, before.earliest):
            break
        if not (before.open and has_room(start, before, pickup)):
            continue
        to_pickup = leg(travel, before.place, pickup.place)
        arrival = reach(rules, before, before.earliest, pickup, to_pickup)
        picked_up = max(arrival, pickup.ready)
        if too_late(rules, pair, picked_up) or least_cost(rules, pair, picked_up) - saved > best:
            continue
        work = _work(terms, before, pickup, to_pickup) + pickup.boarding + dropoff.boarding
        if pickup_after < count:
            work -= _work(terms, before, route[pickup_after + 1], route[pickup_after + 1].base)
        elif before.kind <= DROPOFF:
            work -= terms.dwell
        others = STANDING * before.load * (picked_up - arrival) + late_cost(terms, picked_up - pickup.due)

        last, clock, aboard = pickup, picked_up, 0
        for dropoff_after in range(pickup_after, count + 1):
            to_dropoff, skipped = dropoff.base, 0
            if dropoff_after > pickup_after:
                stop = route[dropoff_after]
                if stop.kind >= BREAK or not (stop.open and has_room(start, stop, pickup)):
                    break
                first = dropoff_after == pickup_after + 1
                base = leg(travel, pickup.place, stop.place) if first else stop.base
                arrival = reach(rules, last, clock, stop, base)
                if arrival > stop.bound:
                    break
                work += _work(terms, pickup, stop, base) if first else 0
                aboard += last.boarding + _work(terms, last, stop, base)
                last, clock = stop, max(arrival, stop.ready)
                others += _delay_cost(terms, stop, clock)
                to_dropoff, skipped = leg(travel, stop.place, dropoff.place), terms.dwell
                if dropoff_after < count:
                    skipped = _work(terms, stop, route[dropoff_after + 1], route[dropoff_after + 1].base)
            arrival = reach(rules, last, clock, dropoff, to_dropoff)
            dropped_off = max(arrival, dropoff.ready)
            riding = aboard + last.boarding + _work(terms, last, dropoff, to_dropoff)
            if rules.pace.varies:
                riding = int(riding / max(rules.pace.top_speed, rules.pace.top_dwell))
            least = max(riding, dropped_off - pickup.latest)
            if dropped_off > dropoff.latest or least > dropoff.cap:
                break
            added = work - skipped + _work(terms, last, dropoff, to_dropoff) + terms.dwell
            following, onward = dropoff_after + 1, 0
            if dropoff_after < count:
                following, onward, base = _onward(rules, route, following, dropoff, dropped_off)
                if following == 0:
                    continue
                added += base - (terms.dwell if one_visit(dropoff, route[dropoff_after + 1]) else 0)
                added -= route[following].base if dropoff_after + 1 < following <= count else 0
            if exact:
                cost = terms.driving_weight * min(added, int(added / rules.pace.top_speed))
                if cost + own_cost(terms, pickup, picked_up, least) - saved > best:
                    continue
                cost, faults = price_by_trying(rules, route, pair, pickup_after, dropoff_after)
                if faults:
                    continue
            else:
                held = max(dropped_off - picked_up - riding, 0) if dropped_off > arrival or not pickup.waits else 0
                cost = terms.driving_weight * added + others + late_cost(terms, dropped_off - dropoff.due)
                cost += own_cost(terms, pickup, picked_up + held, dropped_off - picked_up - held)
                if cost > best:
                    continue
                cost += _later_delays(rules, route, following, onward)
            if _beats(cost, pickup_after, best, best_pickup):
                best, best_pickup, best_dropoff = cost, pickup_after, dropoff_after
    return best, best_pickup, best_dropoff


@inner
def best_insertion(rules: Rules, route: Route, pair: Pair, bound: int, exact: bool) -> tuple[int, int, int]:
    if is_full(route):
        return bound, -1, -1
    if is_plain(rules, route, pair):
        return _by_sums(rules, route, pair, bound)
    return _by_walking(rules, route, pair, bound, exact)


@kernel
def cheapest(rules: Rules, route: Route, pair: Pair, bound: int) -> tuple[int, int, int]:
    """The cheapest feasible insertion in a window below `bound`: its cost and two positions, which are -1 if none.

    Of equal ones it takes the latest pickup and then the earliest drop-off, so riders alight before others board.
    """
    return best_insertion(rules, route, pair, bound, True)
