"""Cutting a window out of a schedule, and putting it back.

A window starts and ends where the vehicle is empty. Unless it runs to the schedule's end, its last stop is an anchor:
the next stop of the schedule, at the time that it has there. So whatever is feasible in the window is feasible in
the schedule, and the work for one ride does not grow with the days that are booked.
"""

from controller.kernels.jit import inline, inner, kernel
from controller.kernels.layout import (
    DAY_MS,
    HOUR_MS,
    MAX_SCHEDULED,
    MAX_STOPS,
    NEVER,
    NO_RIDE,
    SHIFT_END,
    Numbers,
    Pair,
    Record,
    Route,
    Routes,
    Rules,
    Stops,
    scratch_route,
)
from controller.kernels.motion import bring_up
from controller.kernels.route import copy_route, insert
from controller.kernels.timetable import board, lateness, one_visit, retime

NEAR_MS = HOUR_MS
"""A ride that is ready within this time is planned together with all that comes before it."""
REACH_MS = 3 * HOUR_MS
"""How far one ride can push others. A window for it reaches past so much idle time."""


@inline
def stop_before(schedule: Route, time: int) -> int:
    """The index of the last stop that is reached before `time`, or 0."""
    low, high = 0, schedule[0].ahead
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if schedule[middle].arrive < time else (low, middle - 1)
    return low


@inline
def _first(schedule: Route, now: int, since: int, reach: int) -> int:
    count, first = schedule[0].ahead, stop_before(schedule, since)
    while first and min(schedule[first].latest, schedule[first].arrive + 2 * reach) >= since:
        first -= 1
    while first and (schedule[first].load or (first < count and one_visit(schedule[first], schedule[first + 1]))):
        first -= 1
    return first if schedule[first].arrive > now else 0


@inline
def _anchor(schedule: Route, first: int, until: int, reach: int) -> int:
    """The index of the anchor: past the last stop if none is needed, and 0 if the window would be too long."""
    count, idle, possible = schedule[0].ahead, 0, 0
    for index in range(first + 1, count + 1):
        before, stop = schedule[index - 1], schedule[index]
        if index - first > MAX_STOPS:
            return possible
        if before.load == 0 and not stop.floating and (first or index > 1 or stop.kind == SHIFT_END):
            possible = index if index - first + 2 <= MAX_STOPS else possible
            if stop.arrive >= until:
                idle += max(stop.arrive - stop.leg - max(before.depart, until), 0)
                if idle >= reach or stop.kind == SHIFT_END:
                    return index
    return count + 1


@inline
def _fix(anchor: Record) -> None:
    if anchor.kind != SHIFT_END:
        anchor.ready = anchor.latest = anchor.arrive
    anchor.ride, anchor.riders, anchor.chairs, anchor.open, anchor.waits = NO_RIDE, 0, 0, False, False


@kernel
def cut(rules: Rules, schedule: Route, now: int, since: int, until: int, reach: int, window: Route) -> None:
    """Copy the stops that matter between two times, ready for planning. If they are too many, it takes no ride."""
    count, start = schedule[0].ahead, window[0]
    if schedule[0].plain and count <= MAX_STOPS and (reach > 0 and since <= now):
        copy_route(schedule, window)
        bring_up(rules, window, now)
        return
    first = _first(schedule, now, since, reach)
    anchor = _anchor(schedule, first, until, reach) if count < MAX_SCHEDULED else 0
    last = max(min(anchor, count), first)
    for index in range(first, last + 1):
        window[index - first] = schedule[index]
    start.seats_of, start.chairs_of = schedule[0].seats_of, schedule[0].chairs_of
    start.ahead, start.cut_before, start.cut_after, start.plain = last - first, first, count + 1 - anchor, False
    if 0 < anchor <= count:
        _fix(window[last - first])
    if first:
        retime(rules, window)
    else:
        bring_up(rules, window, now)
    start.open = start.open and anchor > 0


@kernel
def hours_of(pair: Pair, now: int) -> tuple[int, int]:
    """The times between which a ride's window is cut."""
    ready = pair[0].ready
    until = min(pair[0].latest, pair[1].latest, max(ready, now) + DAY_MS) + pair[1].base
    return (ready if ready > now + NEAR_MS else 0), max(until, now + NEAR_MS)


@kernel
def cut_for(rules: Rules, schedule: Route, now: int, pair: Pair, window: Route) -> None:
    since, until = hours_of(pair, now)
    cut(rules, schedule, now, since, until, REACH_MS, window)


@kernel
def cut_all_for(
    rules: Rules, stops: Stops, starts: Numbers, vehicles: Numbers, now: int, pair: Pair, windows: Routes
) -> None:
    for slot in range(len(vehicles)):
        cut_for(rules, stops[starts[vehicles[slot]] :], now, pair, windows[slot])


@inner
def _join(schedule: Route, window: Route, result: Route) -> None:
    first, later = window[0].cut_before, window[0].cut_after
    own = window[0].ahead - min(later, 1)
    for index in range(first + 1):
        result[index] = schedule[index]
    if first == 0:
        result[0] = window[0]
    for index in range(1, own + 1):
        result[first + index] = window[index]
    for index in range(later):
        result[first + own + 1 + index] = schedule[schedule[0].ahead - later + 1 + index]
    result[0].ahead, result[0].cut_after = first + own + later, 0
    if later:
        anchor, fixed = result[first + own + 1], window[own + 1]
        anchor.base, anchor.leg = fixed.base, fixed.leg
    for index in range(first + 1, result[0].ahead + 1):
        stop = result[index]
        stop.latest, stop.due, stop.ahead = min(stop.latest, stop.due), NEVER, result[0].ahead - index
        board(result[index - 1], stop)


@kernel
def splice(rules: Rules, schedule: Route, window: Route, result: Route) -> None:
    """Fill `result` with the schedule as the window has changed it. It needs room for both, and a stop more."""
    _join(schedule, window, result)
    first, count = window[0].cut_before, result[0].ahead
    if window[0].cut_after:  # With its anchor free, what follows may come sooner.
        late, spare = lateness(result), len(result) - 1
        anchored_at = result[first + window[0].ahead].arrive
        result[spare] = result[first]
        result[first].ahead = count - first
        retime(rules, result[first:])
        result[first] = result[spare]
        if lateness(result) > late and lateness(window) == 0 and window[window[0].ahead].arrive <= anchored_at:
            _join(schedule, window, result)
    result[0].plain = window[0].plain and first == 0 and window[0].cut_after == 0


@kernel
def put_ride(
    rules: Rules, schedule: Route, now: int, pair: Pair, pickup_after: int, dropoff_after: int, result: Route
) -> None:
    """Fill `result` with the schedule and a ride more, at two positions of its window."""
    window = scratch_route()
    cut_for(rules, schedule, now, pair, window)
    insert(rules, window, pair, pickup_after, dropoff_after)
    splice(rules, schedule, window, result)
