"""The vehicles that can take a ride most cheaply, found without pricing the whole fleet."""

from controller.kernels.insertion import cheapest
from controller.kernels.jit import inline, inner, kernel
from controller.kernels.layout import (
    NEVER,
    Choices,
    Numbers,
    Pair,
    Routes,
    Rules,
    Stops,
    Tracks,
    scratch_route,
)
from controller.kernels.motion import drive_until
from controller.kernels.pricing import has_room, least_cost, price, too_late
from controller.kernels.travel import soonest_arrival
from controller.kernels.window import REACH_MS, cut, hours_of

_FIRST_REACH_MS = 30_000


@inline
def bar(ranked: Choices, count: int) -> int:
    """A cost from which on nothing gets into the ranking."""
    return ranked[count - 1].cost + 1 if count == len(ranked) else NEVER


@inner
def rank(ranked: Choices, count: int, vehicle: int, pickup_after: int, dropoff_after: int, cost: int) -> int:
    """Enter a choice among the `count` best so far, and give their new count. Ties go to the lower vehicle."""
    place = count
    while place > 0 and (cost, vehicle) < (ranked[place - 1].cost, ranked[place - 1].vehicle):
        if place < len(ranked):
            ranked[place] = ranked[place - 1]
        place -= 1
    if place < len(ranked):
        entry = ranked[place]
        entry.vehicle, entry.pickup_after, entry.dropoff_after, entry.cost = vehicle, pickup_after, dropoff_after, cost
    return min(count + 1, len(ranked))


@kernel
def soonest_pickups(rules: Rules, tracks: Tracks, now: int, pair: Pair, soonest: Numbers) -> None:
    """For each vehicle a time before which it cannot reach the pickup, or NEVER if it cannot take the ride."""
    ready = max(pair[0].ready, now)
    for vehicle in range(len(tracks)):
        track = tracks[vehicle]
        time = soonest_arrival(rules.travel, track, now, pair[0].place)
        if rules.pace.varies:  # A track takes the speed to be even along its leg.
            time = max(time - max(min(now - track.leave, track.leave + track.leg - now), 0), now)
        soonest[vehicle] = time if track.opens_at <= ready and not too_late(rules, pair, time) else NEVER


@kernel
def shortlist(
    rules: Rules,
    stops: Stops,
    starts: Numbers,
    tracks: Tracks,
    soonest: Numbers,
    now: int,
    when: int,
    pair: Pair,
    ranked: Choices,
) -> int:
    """Fill `ranked` with the best vehicles' cheapest insertions as the fleet will stand at `when`.

    Vehicles are priced in widening rings around the pickup, and only while a lower bound on their cost could
    still get them in. The result equals that of pricing them all, unless the ride would shorten others' standing.
    """
    window, count = scratch_route(), 0
    since, until = hours_of(pair, when)
    near, far = now, max(when, pair[0].ready) + _FIRST_REACH_MS
    while near < NEVER and least_cost(rules, pair, near) < bar(ranked, count):
        beyond = NEVER
        for vehicle in range(len(soonest)):
            time = soonest[vehicle]
            beyond = min(beyond, time if time >= far else NEVER)
            if not near <= time < far:
                continue
            bound = least_cost(rules, pair, time)
            if tracks[vehicle].free:
                bound += rules.terms.driving_weight * pair[1].leg
            if bound >= bar(ranked, count):
                continue
            cut(rules, stops[starts[vehicle] :], now, since, until, REACH_MS, window)
            if when > now:
                drive_until(rules, window, when)
            cost, pickup_after, dropoff_after = cheapest(rules, window, pair, bar(ranked, count))
            if pickup_after >= 0:
                count = rank(ranked, count, vehicle, pickup_after, dropoff_after, cost)
        near, far = beyond, now + 2 * (beyond - now)
    return count


@kernel
def cheapest_insertions(rules: Rules, routes: Routes, pair: Pair, ranked: Choices) -> int:
    """Rank feasible insertions over some windows, several of one if they are good. `vehicle` is the window."""
    count = 0
    for slot in range(len(routes)):
        route = routes[slot]
        for pickup_after in range(route[0].ahead, -1, -1):
            earliest = route[pickup_after].earliest
            if too_late(rules, pair, earliest) or least_cost(rules, pair, earliest) >= bar(ranked, count):
                continue
            if pickup_after < route[0].ahead and route[pickup_after + 1].bound < pair[0].ready:
                break
            for dropoff_after in range(pickup_after, route[0].ahead + 1):
                stop = route[dropoff_after]
                if not has_room(route[0], stop, pair[0]) or stop.earliest > min(
                    pair[1].latest, pair[0].latest + pair[1].cap
                ):
                    break
                cost, faults = price(rules, route, pair, pickup_after, dropoff_after)
                if faults == 0 and cost < bar(ranked, count):
                    count = rank(ranked, count, slot, pickup_after, dropoff_after, cost)
    return count
