"""The vehicles that can take a ride most cheaply, found without pricing the whole fleet."""

import numpy as np

from controller.kernels.insertion import cheapest
from controller.kernels.jit import inline, inner, kernel, stack_array
from controller.kernels.layout import (
    NEVER,
    RIDER,
    Choices,
    Numbers,
    Pair,
    Record,
    Route,
    Routes,
    Rules,
    Stops,
    Tracks,
    scratch_route,
)
from controller.kernels.motion import drive_until
from controller.kernels.pricing import has_room, least_cost, least_ride, own_cost, price, too_late
from controller.kernels.travel import leg, soonest_on_lines, soonest_on_roads
from controller.kernels.window import REACH_MS, cut, hours_of

_FIRST_REACH_MS = 30_000
_FEW_STOPS = 16
_ROUNDING_MS = 2000
_scratch_ring = stack_array(np.dtype("i8"), 1024)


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
    travel, place, ready = rules.travel, pair[0].place, max(pair[0].ready, now)
    latest = min(pair[0].latest, pair[1].latest - least_ride(rules, pair))
    for vehicle in range(len(tracks)):
        track = tracks[vehicle]
        if travel.on_roads:
            time = soonest_on_roads(travel, track, now, place)
        else:
            time = soonest_on_lines(travel, track, now, place)
        if rules.pace.varies:  # A track takes the speed to be even along its leg.
            time = max(time - max(min(now - track.leave, track.leave + track.leg - now), 0), now)
        soonest[vehicle] = time if (track.opens_at <= ready) & (time <= latest) else NEVER


@inline
def _least_by_track(rules: Rules, track: Record, pair: Pair, now: int, soonest: int, riding: int) -> int:
    """A bound on the cost that needs no look at the schedule. Its last stop comes after, between or before the two."""
    travel, terms, pickup, dropoff = rules.travel, rules.terms, pair[0], pair[1]
    picked_up, direct = max(soonest, pickup.ready), dropoff.leg
    own = own_cost(terms, pickup, picked_up, riding)
    if track.free:
        return own + terms.driving_weight * direct
    if rules.pace.varies or not track.plain:
        return own
    ends = track.ends + max(now - track.leave - track.leg, 0) + _ROUNDING_MS
    delay_weight = terms.driving_weight + min(terms.wait_weight, RIDER)
    to_last, onward = leg(travel, pickup.place, track.last), leg(travel, track.last, dropoff.place)
    from_last = leg(travel, track.last, pickup.place) if travel.on_roads else to_last
    back = leg(travel, dropoff.place, track.last) if travel.on_roads else onward
    after = own + delay_weight * max(soonest + direct + back - ends, 0)
    between = own_cost(terms, pickup, picked_up, riding - direct + to_last + onward)
    between += delay_weight * max(soonest + to_last - ends, 0) + terms.driving_weight * onward
    before = own_cost(terms, pickup, max(track.ends + from_last - _ROUNDING_MS, picked_up), riding)
    return min(after, between, before + terms.driving_weight * (from_last + direct))


@inline
def _least_detour(rules: Rules, schedule: Route, place: int) -> int:
    """The driving that a plain schedule cannot avoid adding to call at a place, wherever on its leg the vehicle is."""
    count = schedule[0].ahead
    if rules.pace.varies or count > _FEW_STOPS:
        return 0
    travel, least = rules.travel, NEVER
    to_place = leg(travel, schedule[0].place, place)
    for index in range(1, count + 1):
        stop = schedule[index]
        onward = leg(travel, place, stop.place)
        least = min(least, to_place + onward - stop.base)
        to_place = leg(travel, stop.place, place) if travel.on_roads else onward
    return max(min(least, to_place) - _ROUNDING_MS, 0)


@inline
def _ring(soonest: Numbers, first: int, near: int, far: int, ring: Numbers) -> tuple[int, int]:
    """List the vehicles of one batch that lie in a ring. Gives their count, and the soonest time beyond it."""
    found, beyond = 0, NEVER
    for vehicle in range(first, min(first + len(ring), len(soonest))):
        time, ring[found] = soonest[vehicle], vehicle
        beyond = min(beyond, time if time >= far else NEVER)
        found += int((near <= time) & (time < far))
    return found, beyond


@inline
def _too_dear_from(rules: Rules, pair: Pair, time: int, limit: int) -> int:
    """A time of arrival at the pickup, later than `time`, from which the party's own loss is over the limit."""
    weight, time = rules.terms.wait_weight * pair[0].riders * pair[0].waits, max(time, pair[0].ready)
    if weight == 0 or time == NEVER:
        return NEVER
    return time + max(limit - least_cost(rules, pair, time), 0) // weight + 1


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

    Vehicles are priced in widening rings around the pickup until the ranking is full, and then in one ring more.
    Each is priced only if a lower bound on its cost could get it in. The result equals that of pricing them all,
    unless the ride would shorten others' standing.
    """
    window, ring, count, terms = scratch_route(), _scratch_ring(), 0, rules.terms
    since, until = hours_of(pair, when)
    near, far, riding = now, max(when, pair[0].ready) + _FIRST_REACH_MS, least_ride(rules, pair)
    while near < NEVER and least_cost(rules, pair, near) < bar(ranked, count):
        beyond = NEVER
        for first in range(0, len(soonest), len(ring)):
            found, further = _ring(soonest, first, near, far, ring)
            beyond = min(beyond, further)
            for vehicle in ring[:found]:
                track, limit = tracks[vehicle], bar(ranked, count)
                if _least_by_track(rules, track, pair, now, soonest[vehicle], riding) >= limit:
                    continue
                schedule, own = stops[starts[vehicle] :], least_cost(rules, pair, soonest[vehicle])
                if track.plain and own + terms.driving_weight * _least_detour(rules, schedule, pair[1].place) >= limit:
                    continue
                cut(rules, schedule, now, since, until, REACH_MS, window)
                if when > now:
                    drive_until(rules, window, when)
                cost, pickup_after, dropoff_after = cheapest(rules, window, pair, limit)
                if pickup_after >= 0:
                    count = rank(ranked, count, vehicle, pickup_after, dropoff_after, cost)
        near, far = beyond, now + 2 * (beyond - now)
        if count == len(ranked):
            far = _too_dear_from(rules, pair, near, bar(ranked, count))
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
