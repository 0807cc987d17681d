"""Relieving a late vehicle, and using one that has time to spare."""

import numpy as np

from controller.kernels.chance import dice_for
from controller.kernels.handover import missed_cost
from controller.kernels.layout import NEVER, PICKUP, STOP, Route
from controller.kernels.nearness import distances_to_pickups
from controller.kernels.route import copy_ride
from controller.kernels.search_layout import MAX_SLOTS, Limits
from controller.kernels.timetable import late_stretch
from controller.kernels.window import NEAR_MS, REACH_MS
from controller.policies.draft import Draft
from controller.policies.search import LEAST_GAIN_MS, Search, distances_to, nearest_of

RESCUE = Limits(work=40_000, steps_a_ride=6, focus=0, single_moves=True, most_removed=4)
SPARE_TIME = Limits(work=10_000, steps_a_ride=2, single_moves=True, most_removed=3)
NEIGHBOURS = 8


def _takers(draft: Draft, vehicle: int, route: Route, first: int, last: int) -> list[int]:
    """For each waiting ride among these stops, the best other vehicle of the whole fleet that keeps its promises."""
    takers, pair = [], np.empty(2, STOP)
    stops = route[first : last + 1]
    for index in np.flatnonzero((stops["kind"] == PICKUP) & ~stops["pinned"]).tolist():
        copy_ride(draft.state.rules, route, first + index, pair)
        takers += [choice.vehicle for choice in draft.cheapest(pair, avoid=vehicle)]
    return takers


def _rescue(draft: Draft, vehicle: int, first: int, last: int) -> bool:
    """One search around a stretch of stops that ends late. It tries every plain move, whatever its budget."""
    state, route = draft.state, draft.schedule(vehicle)
    stops = route[first : last + 1]
    pickups = stops[stops["kind"] == PICKUP]
    if len(pickups) == 0 and last == first:
        return False
    since, until = int(pickups["ready"].min(initial=stops["arrive"][0])), int(stops["arrive"][-1])
    near = nearest_of(distances_to(state, stops["place"].item(0), max(since, state.now), until), NEIGHBOURS)
    vehicles = list(dict.fromkeys([vehicle, *_takers(draft, vehicle, route, first, last), *near]))[:MAX_SLOTS]
    search = Search(state, vehicles).cut(draft, since if since > state.now + NEAR_MS else 0, until, REACH_MS, True)
    missed = [missed_cost(state.rules, window) for window in search.routes]
    search.run(RESCUE, dice_for(state.settings.seed, state.now, 4))
    if sum(missed_cost(state.rules, search.best[slot]) - missed[slot] for slot in search.changed()) >= 0:
        return False
    search.apply(draft)
    return True


def relieve(draft: Draft, vehicle: int) -> bool:
    """Move waiting rides so that the vehicle misses fewer promises, or by less, in any run. Says if any moved."""
    helped, after = False, 0
    while True:
        first, last = late_stretch(draft.schedule(vehicle), after)
        if last == 0:
            return helped
        until = draft.schedule(vehicle)["arrive"].item(last)
        missed = missed_cost(draft.state.rules, draft.schedule(vehicle))
        helped |= _rescue(draft, vehicle, first, last)
        if missed_cost(draft.state.rules, draft.schedule(vehicle)) >= missed:
            after = until


def use_spare_time(draft: Draft, vehicle: int, place: int, time: int) -> bool:
    """Offer a vehicle that is free at a place and time the rides that it could reach sooner. Says if any moved."""
    state, fleet, until = draft.state, draft.state.fleet, time + REACH_MS
    apart = np.empty(len(fleet.starts), np.int64)
    distances_to_pickups(state.rules, fleet.stops, fleet.starts, place, time, until, apart)
    apart[vehicle] = NEVER
    others = nearest_of(apart, NEIGHBOURS)
    if not others:
        return False
    search = Search(state, [vehicle, *others]).cut(draft, time if time > state.now + NEAR_MS else 0, until, REACH_MS)
    if search.run(SPARE_TIME, dice_for(state.settings.seed, state.now, 5)) < LEAST_GAIN_MS * state.rules.terms.unit:
        return False
    search.apply(draft)
    return True
