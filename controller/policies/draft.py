"""A draft: changed copies of some routes, laid over the fleet. Planning edits drafts and never the state."""

from operator import attrgetter
from typing import NamedTuple

import numpy as np

from controller.kernels.insertion import cheapest
from controller.kernels.layout import CHOICE, NEVER, PICKUP, STOP, Pair, Route
from controller.kernels.motion import view
from controller.kernels.route import add_stop, describe_ride, insert, remove
from controller.kernels.shortlist import shortlist, soonest_pickups
from controller.state.rides import Ride
from controller.state.service import State

SPARE_STOPS = 4
BIDS = 3
"""The winner and two runners-up."""


class Choice(NamedTuple):
    vehicle: int
    pickup_after: int
    dropoff_after: int
    cost: int


def stop_count(route: Route) -> int:
    return int(route["ahead"][0])


def stops_of(route: Route) -> Route:
    return route[1 : stop_count(route) + 1]


def movable_rides(route: Route) -> list[int]:
    """The numbers of the waiting rides that are neither pinned nor locked, in the order of their pickups."""
    stops = stops_of(route)[["ride", "kind", "pinned"]].tolist()[0 if route["open"][0] else 1 :]
    return [number for number, kind, pinned in stops if kind == PICKUP and not pinned]


def new_pair(state: State, number: int, ready: int, origin: int, destination: int, party: int, chairs: int) -> Pair:
    pair = np.empty(2, STOP)
    describe_ride(state.rules, pair, number, ready, origin, destination, party, chairs)
    return pair


def pair_of(state: State, ride: Ride) -> Pair:
    """The stops of an accepted ride, under the promises that it was given."""
    pair = new_pair(state, ride.number, ride.ready, ride.pickup_place, ride.dropoff_place, ride.party, ride.wheelchairs)
    pair["latest"], pair["cap"] = (ride.pickup_by, ride.dropoff_by), (NEVER, ride.cap)
    return pair


def without_promises(pair: Pair) -> Pair:
    loose = pair.copy()
    loose["latest"] = loose["cap"] = NEVER
    return loose


def soonest_for(state: State, pair: Pair) -> np.ndarray:
    soonest = np.empty(len(state.fleet.tracks), np.int64)
    soonest_pickups(state.rules, state.fleet.tracks, state.now, pair, soonest)
    return soonest


def cheapest_of_fleet(state: State, pair: Pair, soonest: np.ndarray, most: int) -> np.ndarray:
    """The cheapest lawful insertion of each of the best vehicles whose `soonest` is not NEVER, cheapest first."""
    fleet, now = state.fleet, state.now
    scratch, ranked = np.empty(fleet.width, STOP), np.empty(most, CHOICE)
    return ranked[: shortlist(state.rules, fleet.routes, fleet.tracks, soonest, now, now, pair, scratch, ranked)]


class Draft:
    def __init__(self, state: State, routes: dict[int, Route] | None = None) -> None:
        self.state = state
        self.routes = routes or {}

    def copy(self) -> "Draft":
        return Draft(self.state, {vehicle: route.copy() for vehicle, route in self.routes.items()})

    def route(self, vehicle: int) -> Route:
        """The vehicle's route, from now on part of the draft, with room for a ride more."""
        route = self.routes.get(vehicle)
        if route is None:
            route = self.routes[vehicle] = np.empty(self.state.fleet.width + SPARE_STOPS, STOP)
            view(self.state.rules, self.state.fleet.routes[vehicle], self.state.now, route)
        elif stop_count(route) + SPARE_STOPS > len(route):
            route = self.routes[vehicle] = np.concatenate([route, np.empty(len(route), STOP)])
        return route

    def cheapest(self, pair: Pair, most: int = 1, avoid: int | None = None) -> list[Choice]:
        """The cheapest lawful insertion of each of the best vehicles, cheapest first."""
        state = self.state
        soonest, choices = soonest_for(state, pair), []
        for vehicle, route in self.routes.items():
            soonest[vehicle] = NEVER
            if vehicle != avoid and state.fleet.accepting[vehicle]:
                cost, pickup_after, dropoff_after = cheapest(state.rules, route, pair, NEVER)
                if pickup_after >= 0:
                    choices.append(Choice(vehicle, pickup_after, dropoff_after, cost))
        if avoid is not None:
            soonest[avoid] = NEVER
        untouched = list(map(Choice._make, cheapest_of_fleet(state, pair, soonest, most).tolist()))
        return best_of(choices + untouched, most) if choices else untouched

    def put(self, pair: Pair, choice: Choice) -> None:
        insert(self.state.rules, self.route(choice.vehicle), pair, choice.pickup_after, choice.dropoff_after)

    def place(self, pair: Pair, avoid: int | None = None) -> bool:
        """Put a ride where it is cheapest, if it fits anywhere."""
        choices = self.cheapest(pair, avoid=avoid)
        if choices:
            self.put(pair, choices[0])
        return bool(choices)

    def take(self, vehicle: int, number: int) -> Pair:
        """Take a waiting ride out of its route."""
        route, pair = self.route(vehicle), np.empty(2, STOP)
        remove(self.state.rules, route, stops_of(route)["ride"].tolist().index(number) + 1, pair)
        return pair

    def add(self, vehicle: int, after: int, stops: Route, which: int = 0) -> None:
        """Put one stop in a route, whatever that breaks. The route needs `retime` afterwards."""
        add_stop(self.state.rules, self.route(vehicle), after, stops, which)


class Award(NamedTuple):
    """A policy's answer: the routes with the new ride in them, and the winning vehicle's bid before the others."""

    draft: Draft
    bids: list[Choice]


def best_of(choices: list[Choice], most: int = BIDS) -> list[Choice]:
    return sorted(choices, key=attrgetter("cost", "vehicle"))[:most]


def award(state: State, pair: Pair, bids: list[Choice]) -> Award | None:
    if not bids:
        return None
    draft = Draft(state)
    draft.put(pair, bids[0])
    return Award(draft, bids)
