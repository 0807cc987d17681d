"""A draft: changed copies of some schedules, laid over the fleet. Planning edits drafts and never the state."""

from operator import attrgetter
from typing import NamedTuple

import numpy as np

from controller.kernels.insertion import cheapest
from controller.kernels.layout import CHOICE, DROPOFF, NEVER, PICKUP, STOP, Pair, Route, Rules
from controller.kernels.motion import bring_up
from controller.kernels.route import add_stop, copy_ride, copy_route, remove
from controller.kernels.shortlist import shortlist, soonest_pickups
from controller.kernels.window import cut_for, put_ride, splice
from controller.policies.windows import window_rows
from controller.state.rides import Ride
from controller.state.service import State
from controller.state.stop_fields import stop_fields
from controller.state.stops import UNTIMED, as_array, ride_row

SPARE_STOPS = 4
BIDS = 3
"""The winner and two runners-up."""
_AHEAD = stop_fields("ahead")


class Choice(NamedTuple):
    """The positions are those of the vehicle's window for the ride."""

    vehicle: int
    pickup_after: int
    dropoff_after: int
    cost: int


def stop_count(route: Route) -> int:
    return _AHEAD.unpack_from(route)[0]


def stops_of(route: Route) -> Route:
    return route[1 : stop_count(route) + 1]


def index_of(route: Route, number: int) -> int:
    """Of a ride's first stop in a route."""
    return int((stops_of(route)["ride"] == number).argmax()) + 1


def pair_of(state: State, ride: Ride) -> Pair:
    """The stops of an accepted ride, under the promises that it was given."""
    stops, pair = as_array(*(ride_row(state, ride, kind, UNTIMED) for kind in (PICKUP, DROPOFF))), np.empty(2, STOP)
    stops["home"] = -1
    copy_ride(state.rules, stops, 0, pair)
    return pair


def without_promises(pair: Pair) -> Pair:
    """The ride may be late, though that costs much."""
    loose = pair.copy()
    loose["due"] = pair["latest"]
    loose["latest"] = loose["cap"] = NEVER
    return loose


def soonest_for(state: State, pair: Pair) -> np.ndarray:
    soonest = np.empty(len(state.fleet.tracks), np.int64)
    soonest_pickups(state.rules, state.fleet.tracks, state.now, pair, soonest)
    return soonest


def cheapest_of_fleet(
    state: State, pair: Pair, soonest: np.ndarray, most: int, rules: Rules | None = None
) -> np.ndarray:
    """The cheapest feasible insertion of each of the best vehicles whose `soonest` is not NEVER, cheapest first."""
    fleet, now, ranked = state.fleet, state.now, np.empty(most, CHOICE)
    count = shortlist(rules or state.rules, fleet.stops, fleet.starts, fleet.tracks, soonest, now, now, pair, ranked)
    return ranked[:count]


class Draft:
    def __init__(self, state: State) -> None:
        self.state = state
        self.routes: dict[int, Route] = {}
        self._present: set[int] = set()

    def only(self, *vehicles: int) -> "Draft":
        """A copy with the changes to these vehicles alone."""
        draft = Draft(self.state)
        draft.routes = {vehicle: _copy(self.routes[vehicle]) for vehicle in vehicles if vehicle in self.routes}
        draft._present = self._present & draft.routes.keys()
        return draft

    def schedule(self, vehicle: int) -> Route:
        """As the draft has it, to read."""
        route = self.routes.get(vehicle)
        return self.state.fleet.routes[vehicle] if route is None else route

    def edit(self, vehicle: int) -> Route:
        """The vehicle's schedule, from now on part of the draft, with room for a ride more."""
        route = self.routes.get(vehicle)
        if route is None or stop_count(route) + SPARE_STOPS > len(route):
            route = self.routes[vehicle] = _copy(self.schedule(vehicle))
        return route

    def route(self, vehicle: int) -> Route:
        """Likewise, brought up to the present."""
        route = self.edit(vehicle)
        if vehicle not in self._present:
            self._present.add(vehicle)
            bring_up(self.state.rules, route, self.state.now)
        return route

    def window(self, vehicle: int, pair: Pair) -> Route:
        """The vehicle's window for a ride. The next one overwrites it."""
        window = window_rows("draft", 1)[0]
        cut_for(self.state.rules, self.schedule(vehicle), self.state.now, pair, window)
        return window

    def splice(self, vehicle: int, window: Route) -> None:
        schedule = self.schedule(vehicle)
        result = self.routes[vehicle] = np.empty(stop_count(schedule) + stop_count(window) + SPARE_STOPS, STOP)
        splice(self.state.rules, schedule, window, result)

    def cheapest_in(self, vehicle: int, pair: Pair) -> Choice | None:
        cost, pickup_after, dropoff_after = cheapest(self.state.rules, self.window(vehicle, pair), pair, NEVER)
        return Choice(vehicle, pickup_after, dropoff_after, cost) if pickup_after >= 0 else None

    def cheapest(self, pair: Pair, most: int = 1, avoid: int | None = None) -> list[Choice]:
        """The cheapest feasible insertion of each of the best vehicles, cheapest first."""
        state = self.state
        soonest, choices = soonest_for(state, pair), []
        for vehicle in self.routes:
            soonest[vehicle] = NEVER
            taking = vehicle != avoid and state.fleet.tracks["opens_at"][vehicle] <= max(pair["ready"][0], state.now)
            if taking and (choice := self.cheapest_in(vehicle, pair)):
                choices.append(choice)
        if avoid is not None:
            soonest[avoid] = NEVER
        untouched = list(map(Choice._make, cheapest_of_fleet(state, pair, soonest, most).tolist()))
        return best_of(choices + untouched, most) if choices else untouched

    def put(self, pair: Pair, choice: Choice) -> None:
        state, schedule = self.state, self.schedule(choice.vehicle)
        result = self.routes[choice.vehicle] = np.empty(stop_count(schedule) + 2 + SPARE_STOPS, STOP)
        put_ride(state.rules, schedule, state.now, pair, choice.pickup_after, choice.dropoff_after, result)

    def place(self, pair: Pair, avoid: int | None = None) -> bool:
        """Put a ride where it is cheapest, if it fits anywhere."""
        choices = self.cheapest(pair, avoid=avoid)
        if choices:
            self.put(pair, choices[0])
        return bool(choices)

    def take(self, vehicle: int, number: int) -> Pair:
        """Take a waiting ride out of its schedule."""
        route, pair = self.route(vehicle), np.empty(2, STOP)
        remove(self.state.rules, route, index_of(route, number), pair)
        pair["home"] = -1
        return pair

    def add(self, vehicle: int, after: int, stops: Route, which: int = 0) -> None:
        """Put one stop in a schedule, whatever that breaks. It needs `retime` afterwards."""
        add_stop(self.state.rules, self.route(vehicle), after, stops, which)


def _copy(route: Route) -> Route:
    copy = np.empty(stop_count(route) + 2 * SPARE_STOPS, STOP)
    copy_route(route, copy)
    return copy


class Award(NamedTuple):
    """A policy's answer: the schedules with the new ride in them, and the winning vehicle's bid before the others."""

    draft: Draft
    bids: list[Choice]


def best_of(choices: list[Choice], most: int = BIDS) -> list[Choice]:
    return sorted(choices, key=attrgetter("cost", "vehicle"))[:most]


def award(draft: Draft, pair: Pair, bids: list[Choice]) -> Award | None:
    if not bids:
        return None
    draft.put(pair, bids[0])
    return Award(draft, bids)
