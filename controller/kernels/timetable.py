"""A route's loads and times (Eq. 8 and 9), given the order of its stops.

Every stop is served as soon as it can be, except that a party boards later to keep a ride within its cap, or where
the vehicle would otherwise stand with it aboard. Both are settled block by block: a block runs from one moment at
which the vehicle is empty to the next.
"""

from controller.kernels.jit import inline, inner, kernel
from controller.kernels.layout import (
    BREAK,
    DRIVING,
    DROPOFF,
    DWELLING,
    NEVER,
    PICKUP,
    REPOSITION,
    SHIFT_END,
    Record,
    Route,
    Rules,
)
from controller.kernels.pace import advance, retreat

_WIDENING_TRIES = 18
"""Where speeds vary, a ride may come within its cap only much later. It is held twice as long so many times."""


@inline
def one_visit(stop: Record, following: Record) -> bool:
    """Stops in a row at one place share a dwell, which comes after the last of them."""
    return stop.place == following.place and following.kind <= DROPOFF


@inline
def leave(rules: Rules, stop: Record, arrival: int, shared: bool) -> int:
    """When the vehicle can go on. A late break is still taken whole, but the next shift starts on time."""
    if stop.kind <= DROPOFF:
        return advance(rules.pace, DWELLING, arrival, stop.boarding + (0 if shared else rules.terms.dwell))
    return max(arrival, stop.ready + stop.boarding) if stop.kind == SHIFT_END else arrival + stop.boarding


@inline
def reach(rules: Rules, stop: Record, arrival: int, following: Record, base: int) -> int:
    """When the vehicle can be at the following stop, if it comes to this one at `arrival`."""
    return advance(rules.pace, DRIVING, leave(rules, stop, arrival, one_visit(stop, following)), base)


@inline
def _reach_by(rules: Rules, stop: Record, following: Record, deadline: int) -> int:
    """The last arrival at a stop from which the following one is reached by `deadline`."""
    depart = retreat(rules.pace, DRIVING, deadline, following.base)
    if stop.kind <= DROPOFF:
        dwell = 0 if one_visit(stop, following) else rules.terms.dwell
        return retreat(rules.pace, DWELLING, depart, stop.boarding + dwell)
    return depart if stop.kind == SHIFT_END else depart - stop.boarding


@inline
def board(before: Record, stop: Record) -> None:
    """Eq. 8."""
    stop.load = before.load + stop.riders
    stop.chairs_aboard = before.chairs_aboard + stop.chairs
    stop.alone = stop.load > 0 and (before.alone or (stop.private and stop.kind == PICKUP))


@inline
def pickup_of(route: Route, dropoff: int) -> int:
    """The index of a drop-off's pickup, or 0 if the party is aboard at the start."""
    index = dropoff - 1
    while index > 0 and route[index].ride != route[dropoff].ride:
        index -= 1
    return index


@inline
def over_cap(route: Route, index: int) -> int:
    if route[index].cap >= NEVER:
        return 0
    pickup = pickup_of(route, index)
    return max(route[index].arrive - route[pickup].arrive - route[index].cap, 0) if pickup else 0


@inner
def _pass_on(rules: Rules, route: Route, first: int, last: int, afresh: bool) -> bool:
    """Time these stops from the one before them, and say if the vehicle stands with riders aboard."""
    stands = False
    for index in range(first, last + 1):
        before, stop = route[index - 1], route[index]
        arrival = reach(rules, before, before.arrive, stop, stop.base)
        stop.arrive = max(arrival, stop.ready if afresh else stop.arrive)
        stands |= before.load > 0 and stop.arrive > arrival
    return stands


@inner
def _keep_caps(rules: Rules, route: Route, first: int, last: int) -> None:
    """Let parties board just so much later that every cap holds. If that cannot be done, none boards later."""
    patience = (last - first) // 2 + 1
    for attempt in range(patience + (_WIDENING_TRIES if rules.pace.varies else 1)):
        held = hopeless = False
        for index in range(last, first, -1):
            excess = over_cap(route, index)
            if excess and not hopeless:
                boarded, alighted = pickup_of(route, index), route[index].arrive
                pickup = route[boarded]
                later = min(pickup.arrive + (excess << max(attempt - patience, 0)), pickup.bound)
                held, hopeless = True, later <= pickup.arrive
                pickup.arrive = max(later, pickup.arrive)
                _pass_on(rules, route, boarded + 1, last, False)
                hopeless |= route[index].arrive > alighted and not rules.pace.varies
        if not held:
            return
        if hopeless:
            break
    _pass_on(rules, route, first, last, True)


@inner
def _board_late(rules: Rules, route: Route, first: int, last: int) -> None:
    """Put each pickup off as far as it can be without delaying the block's end, or anyone who is aboard by then."""
    for boarded in range(first, last):
        if route[boarded].kind != PICKUP:
            continue
        limit = route[last].arrive
        for index in range(last - 1, boarded - 1, -1):
            stop = route[index]
            fixed = stop.kind == DROPOFF and pickup_of(route, index) < boarded
            own = stop.arrive if fixed else max(min(stop.latest, stop.due), stop.arrive)
            limit = min(_reach_by(rules, stop, route[index + 1], limit), own)
        if limit > route[boarded].arrive:
            route[boarded].arrive = limit
            _pass_on(rules, route, boarded + 1, last, False)


@inline
def _caps_hold(route: Route, first: int, last: int) -> bool:
    excess = 0
    for index in range(first, last + 1):
        excess += over_cap(route, index)
    return excess == 0


@inner
def _choose_times(rules: Rules, route: Route) -> None:
    count, first = route[0].ahead, 1
    while first <= count:
        last = first
        while last < count and route[last].load > 0:
            last += 1
        stands = _pass_on(rules, route, first, last, True)
        capped = not _caps_hold(route, first, last)
        if capped:
            _keep_caps(rules, route, first, last)
        if stands or capped:
            _board_late(rules, route, first, last)
            if rules.pace.varies and not _caps_hold(route, first, last):  # Later can be slower.
                _pass_on(rules, route, first, last, True)
                _keep_caps(rules, route, first, last)
        first = last + 1


@inner
def look_back(rules: Rules, route: Route) -> None:
    """The sums from a route's end that screen an insertion in constant time."""
    count = route[0].ahead
    last = route[count]
    last.ahead, last.waiting, last.plain, last.bound = 0, 0, last.open or count == 0, max(last.latest, last.earliest)
    for index in range(count, 0, -1):
        before, stop = route[index - 1], route[index]
        before.ahead = stop.ahead + 1
        before.waiting = stop.waiting + max(stop.riders, 0)
        before.bound = max(min(before.latest, _reach_by(rules, before, stop, stop.bound)), before.earliest)
        simple = stop.kind < BREAK and stop.cap >= NEVER and stop.due >= NEVER and (stop.waits or stop.kind != PICKUP)
        shared = index > 1 and rules.terms.dwell > 0 and one_visit(before, stop)
        prompt = stop.earliest == leave(rules, before, before.earliest, False) + stop.base
        before.plain = stop.plain and simple and prompt and not shared


@inline
def begin(start: Record) -> None:
    """A start is a stop with nothing left to do."""
    start.kind, start.boarding, start.latest = REPOSITION, 0, NEVER
    start.arrive = start.earliest = start.depart


@inline
def time_leg(rules: Rules, before: Record, stop: Record) -> None:
    """Given the arrivals at two stops, say when the first is left and how long the drive takes."""
    before.depart = min(leave(rules, before, before.arrive, False), stop.arrive)
    stop.leg = stop.arrive - max(retreat(rules.pace, DRIVING, stop.arrive, stop.base), before.depart)


@kernel
def retime(rules: Rules, route: Route) -> None:
    """Choose the timetable, and derive all that follows from it."""
    count, choosing = route[0].ahead, False
    begin(route[0])
    for index in range(1, count + 1):
        before, stop = route[index - 1], route[index]
        board(before, stop)
        arrival = reach(rules, before, before.earliest, stop, stop.base)
        stop.arrive = stop.earliest = max(arrival, stop.ready)
        choosing |= (before.load > 0 and stop.ready > arrival) or over_cap(route, index) > 0
    look_back(rules, route)
    if choosing:
        _choose_times(rules, route)
    for index in range(1, count + 1):
        time_leg(rules, route[index - 1], route[index])
    route[count].depart = leave(rules, route[count], route[count].arrive, False)


@kernel
def lateness(route: Route) -> int:
    """By how much, in all, the route misses its limits."""
    total = 0
    for index in range(1, route[0].ahead + 1):
        total += max(route[index].arrive - route[index].latest, 0) + over_cap(route, index)
    return total


@kernel
def late_stretch(route: Route, after: int) -> tuple[int, int]:
    """The next stops after a time that miss a limit, with those that hold them up: the first and the last index.

    A stretch has no moment at which the vehicle is empty and waiting. Both are 0 if no stop is late.
    """
    first, last = 1, 0
    for index in range(1, route[0].ahead + 1):
        before, stop = route[index - 1], route[index]
        if before.load == 0 and (stop.arrive > before.depart + stop.leg or before.kind == SHIFT_END):
            if last:
                break
            first = index
        if stop.arrive > after and (stop.arrive > stop.latest or over_cap(route, index)):
            last = index
    return (first if last else 0), last
