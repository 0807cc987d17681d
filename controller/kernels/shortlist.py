"""The vehicles that can take a ride most cheaply, found without pricing the whole fleet."""

from controller.kernels.insertion import cheapest, least_cost, too_late
from controller.kernels.jit import inline, inner, kernel
from controller.kernels.layout import NEVER, Choices, Numbers, Pair, Route, Routes, Rules, Tracks
from controller.kernels.motion import drive_until, view
from controller.kernels.travel import soonest_arrival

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
    for vehicle in range(len(tracks)):
        time = soonest_arrival(rules.travel, tracks[vehicle], now, pair[0].place)
        soonest[vehicle] = time if tracks[vehicle].accepting and not too_late(pair, time) else NEVER


@kernel
def shortlist(
    rules: Rules,
    routes: Routes,
    tracks: Tracks,
    soonest: Numbers,
    now: int,
    when: int,
    pair: Pair,
    scratch: Route,
    ranked: Choices,
) -> int:
    """Fill `ranked` with the best vehicles' cheapest insertions as the fleet will stand at `when`.

    Vehicles are priced in widening rings around the pickup, and only while a lower bound on their cost could
    still get them in. The result equals that of pricing them all.
    """
    terms, count = rules.terms, 0
    near, far = now, max(when, pair[0].ready) + _FIRST_REACH_MS
    while near < NEVER and least_cost(terms, pair, near) < bar(ranked, count):
        beyond = NEVER
        for vehicle in range(len(soonest)):
            time = soonest[vehicle]
            beyond = min(beyond, time if time >= far else NEVER)
            if not near <= time < far:
                continue
            bound = least_cost(terms, pair, time)
            if tracks[vehicle].free:
                bound += terms.driving_weight * pair[1].leg
            if bound >= bar(ranked, count):
                continue
            view(rules, routes[vehicle], now, scratch)
            if when > now:
                drive_until(rules, scratch, when)
            cost, pickup_after, dropoff_after = cheapest(rules, scratch, pair, bar(ranked, count))
            if pickup_after >= 0:
                count = rank(ranked, count, vehicle, pickup_after, dropoff_after, cost)
        near, far = beyond, now + 2 * (beyond - now)
    return count


@kernel
def view_all(rules: Rules, routes: Routes, vehicles: Numbers, now: int, copies: Routes) -> None:
    for slot in range(len(vehicles)):
        view(rules, routes[vehicles[slot]], now, copies[slot])
