"""A sketch of a route: just enough to estimate, in one pass, what a call that may come would cost it.

Such a call is for one rider, at once. Its legs go at the speed of its own minute, and each of its stops has a dwell.
The others' caps are left out, a break stays where it is, and a delay costs nothing past a long idle time.
"""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from controller.kernels.jit import inline, inner
from controller.kernels.layout import (
    BREAK,
    MINUTE_MS,
    NEVER,
    RIDER,
    Record,
    Route,
    Rules,
    Terms,
    array_of,
)
from controller.kernels.travel import leg, turning_point
from controller.kernels.travel_layout import Ground

MOST_SKETCHED = 96
"""Stops. The last stands for all that follow it."""
LONG_IDLE_MS = 3 * MINUTE_MS

MARK = np.dtype(
    [
        ("place", "i8"),
        ("arrive", "i8"),
        ("depart", "i8"),
        ("onward", "i8"),  # Driving to the next stop.
        ("bound", "i8"),  # The last arrival that keeps this and every later stop in time.
        ("minds", "i8"),  # What a millisecond's delay of this stop costs its riders,
        ("weight", "i8"),  # and one of the next stop with those that it passes on to.
        ("room", "i4"),  # Free seats on leaving.
        ("rest", "?"),
    ],
    align=True,
)
Marks = Annotated[NDArray[Any], array_of(MARK)]
"""Sketches lie in it one after another, and each goes by the indices of its first and last mark."""


@inline
def _free_seats(start: Record, stop: Record) -> int:
    seats_of, chairs_of, free = start.seats_of, start.chairs_of, 0
    while seats_of | chairs_of:
        if stop.chairs_aboard <= chairs_of & 255:
            free = max(free, (seats_of & 255) - stop.load + stop.chairs_aboard)
        seats_of, chairs_of = seats_of >> 8, chairs_of >> 8
    return 0 if stop.alone else free


@inline
def _look_back(marks: Marks, first: int, last: int) -> None:
    marks[last].weight = 0
    for index in range(last - 1, first - 1, -1):
        mark, following = marks[index], marks[index + 1]
        mark.bound = max(min(mark.bound, following.bound - mark.onward - mark.depart + mark.arrive), mark.arrive)
        idle = marks[index + 2].arrive - following.onward - following.depart if index + 1 < last else 0
        mark.weight = max(following.minds + (following.weight if idle < LONG_IDLE_MS else 0), 0)


@inner
def sketch(rules: Rules, route: Route, marks: Marks, first: int) -> int:
    """Sketch a window from `marks[first]` on, and give the index of its last mark."""
    terms, start, count = rules.terms, route[0], min(route[0].ahead, MOST_SKETCHED)
    for index in range(count + 1):
        stop, mark = route[index], marks[first + index]
        mark.place, mark.arrive, mark.depart, mark.bound = stop.place, stop.arrive, stop.depart, stop.bound
        mark.onward = route[index + 1].leg if index < count else 0
        mark.minds = ((terms.wait_weight if stop.waits else 0) - RIDER) * stop.riders
        locked = index == 0 and count > 0
        mark.room, mark.rest = _free_seats(start, stop) if stop.open or locked else 0, stop.kind >= BREAK
    if count < start.ahead:
        stop, mark = route[count], marks[first + count]
        mark.minds, mark.room = mark.minds + RIDER * stop.load + terms.wait_weight * stop.waiting, 0
    _look_back(marks, first, first + count)
    return first + count


@inline
def pass_stops(marks: Marks, first: int, last: int, time: int) -> int:
    """The first mark, once the stops up to `time` are made."""
    while first < last and marks[first + 1].arrive <= time:
        first += 1
    return first


@inline
def drive_on(travel: Ground, marks: Marks, first: int, last: int, time: int) -> None:
    """Eq. 6, after `pass_stops`: move the first mark to where the vehicle can divert at `time`."""
    start = marks[first]
    if first < last:
        following = marks[first + 1]
        left_at = following.arrive - start.onward
        if time > left_at:
            start.place, driven = turning_point(travel, start.place, following.place, time - left_at, start.onward)
            start.depart, start.onward = left_at + driven, start.onward - driven
    start.depart = max(start.depart, time)


@inline
def driving_left(marks: Marks, first: int, last: int, time: int) -> int:
    left = 0
    for index in range(first, last):
        left += min(marks[index].onward, max(marks[index + 1].arrive - time, 0))
    return left


@inline
def way_back(travel: Ground, place: int, calls: NDArray[Any]) -> int:
    """The mean time from a place to where these calls begin."""
    total = 0
    for call in calls:
        total += leg(travel, place, call.origin)
    return total // max(len(calls), 1)


@inline
def _leg(travel: Ground, a: int, b: int, line: int) -> int:
    """`line` is the time between the two where there are no roads, which is the same both ways."""
    return leg(travel, a, b) if travel.on_roads else line


@inline
def _lines(travel: Ground, place: int, call: Record) -> tuple[int, int]:
    return (0, 0) if travel.on_roads else (leg(travel, place, call.origin), leg(travel, place, call.destination))


@inline
def _rejoin(terms: Terms, mark: Record, following: Record, left_at: int, onward: int) -> int:
    """What it costs to go on from the call's drop-off, in place of the mark's own leg."""
    cost = terms.driving_weight * (onward - mark.onward) + mark.weight * max(left_at + onward - following.arrive, 0)
    return cost if left_at + onward <= following.bound else NEVER


@inline
def estimate(
    travel: Ground, terms: Terms, marks: Marks, first: int, last: int, call: Record, bound: int
) -> tuple[int, int, int]:
    """A cheap insertion below `bound`: its cost and the marks that its two stops follow, which are -1 if none.

    The pass carries along the best pickup so far. That is exact unless limits rule out its drop-off and not another's.
    """
    dwell, ride = terms.dwell, terms.dwell + call.direct
    last_pickup = min(call.pickup_by, call.dropoff_by - ride)
    least = terms.wait_weight * (dwell - call.ready) + RIDER * ride
    best, best_pickup, best_dropoff = bound, -1, -1
    # The pickup that is carried: its cost but for the ride's end, how much later it makes this mark, and its limit.
    carried, carried_cost, push, dropoff_by = -1, 0, 0, 0
    there = _lines(travel, marks[first].place, call)
    for index in range(first, last + 1):
        mark, following = marks[index], marks[min(index + 1, last)]
        here, there = there, _lines(travel, following.place, call)
        if carried >= 0 and (mark.rest or mark.room < 1 or carried_cost + RIDER * (mark.depart + push) >= best):
            carried = -1
        if carried >= 0:
            to_dropoff = _leg(travel, mark.place, call.destination, here[1])
            dropped_off = mark.depart + push + to_dropoff
            push -= following.arrive - mark.onward - mark.depart
            cost = carried_cost + RIDER * dropped_off
            if cost >= best or dropped_off > dropoff_by:
                carried = -1
            else:
                cost += terms.driving_weight * (to_dropoff + dwell) - mark.weight * max(push, 0)
                if index < last:
                    back = _leg(travel, call.destination, following.place, there[1])
                    cost += _rejoin(terms, mark, following, dropped_off + dwell, back)
                if cost < best:
                    best, best_pickup, best_dropoff = cost, carried, index
                carried = carried if push >= 0 else -1

        if mark.depart > last_pickup or least + terms.wait_weight * mark.depart >= best:
            if carried < 0:
                break
            continue
        if mark.room < 1 or (index == first < last and following.arrive - call.ready <= terms.lock):
            continue
        picked_up = mark.depart + _leg(travel, mark.place, call.origin, here[0])
        own, work = least + terms.wait_weight * picked_up, picked_up - mark.depart + dwell
        if picked_up > last_pickup or own >= best:
            if carried < 0:
                break
            continue
        cost = own + terms.driving_weight * (work + ride)
        if index < last:
            onward = _leg(travel, call.origin, following.place, there[0])
            delay = picked_up + dwell + onward - following.arrive
            so_far = own + terms.driving_weight * (work + onward - mark.onward) + mark.weight * max(delay, 0)
            if so_far >= best or following.arrive + delay > following.bound:
                continue
            so_far -= RIDER * (picked_up + ride)
            if delay >= 0 and (carried < 0 or so_far + RIDER * delay <= carried_cost + RIDER * push):
                carried, carried_cost, push = index, so_far, delay
                dropoff_by = min(call.dropoff_by, picked_up + call.cap)
            back = _leg(travel, call.destination, following.place, there[1])
            cost += _rejoin(terms, mark, following, picked_up + ride + dwell, back)
        if cost < best and ride <= call.cap:
            best, best_pickup, best_dropoff = cost, index, index
    return best, best_pickup, best_dropoff


@inline
def _add_mark(travel: Ground, terms: Terms, marks: Marks, after: int, place: int, riders: int, bound: int) -> None:
    before, mark = marks[after], marks[after + 1]
    before.onward = leg(travel, before.place, place)
    mark.place, mark.arrive, mark.bound = place, before.depart + before.onward, bound
    mark.depart, mark.onward, mark.room, mark.rest = mark.arrive + terms.dwell, 0, before.room - riders, False
    mark.minds = terms.wait_weight - RIDER if riders > 0 else RIDER


@inner
def with_call(
    travel: Ground, terms: Terms, marks: Marks, first: int, last: int, call: Record, after: tuple[int, int], end: int
) -> int:
    """Copy a sketch behind mark `end`, with the call's stops after two of its marks. Gives the copy's last mark."""
    start, dropoff_by = end + 1, call.dropoff_by
    for index in range(first, last + 1):
        end += 1
        marks[end] = marks[index]
        if index > after[0]:
            before, mark = marks[end - 1], marks[end]
            if index - 1 == after[0] or index - 1 == after[1]:
                before.onward = leg(travel, before.place, mark.place)
            delay = max(before.depart + before.onward - mark.arrive, 0)
            mark.arrive, mark.depart = mark.arrive + delay, mark.depart + delay
            mark.room -= int(index <= after[1])
        if index == after[0]:
            _add_mark(travel, terms, marks, end, call.origin, 1, call.pickup_by)
            end += 1
            dropoff_by = min(dropoff_by, marks[end].arrive + call.cap)
        if index == after[1]:
            _add_mark(travel, terms, marks, end, call.destination, -1, dropoff_by)
            end += 1
    _look_back(marks, start, end)
    return end
