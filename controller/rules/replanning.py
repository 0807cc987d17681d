"""Bringing routes in line with the record, after reports have changed what is known to have happened."""

from typing import NamedTuple

import numpy as np

from controller.kernels.layout import BREAK, DROPOFF, DWELLING, PICKUP, SHIFT_END, Route
from controller.kernels.motion import bring_up
from controller.kernels.pace import done_at
from controller.kernels.route import drop_stop, link
from controller.kernels.timetable import retime
from controller.messages import events as e
from controller.policies.draft import Draft, pair_of, stop_count, stops_of
from controller.rules import spare_time
from controller.rules.mending import NO_VEHICLE, mend, put_dropoff
from controller.rules.publishing import Events, review_promises
from controller.state.rides import Ride
from controller.state.service import State
from controller.state.stops import latest_for


class _Whereabouts(NamedTuple):
    place: int
    until: int
    driven: int
    shared_until: int | None
    """When the vehicle is ready for another stop at the same place."""


class Replan:
    """Name each vehicle and ride before the events that change it, and `finish` afterwards."""

    def __init__(self, state: State) -> None:
        self.state, self.draft = state, Draft(state)
        self.changes = 0
        self._rides: dict[str, None] = {}
        self._whereabouts: dict[int, _Whereabouts] = {}
        self._off_shift: set[int] = set()
        self._loose: set[int] = set()
        self._freed: list[tuple[int, int]] = []

    def vehicle(self, vehicle_id: str | None) -> None:
        self.changes += 1
        if vehicle_id in self.state.fleet.index:
            self.draft.route(self.state.fleet.index[vehicle_id])

    def ride(self, ride: Ride) -> None:
        self._rides[ride.id] = None
        if ride.status in ("waiting", "aboard"):
            self.vehicle(ride.vehicle)

    def stand(self, vehicle: int, place: int, until: int, driven: int = 0) -> None:
        """The vehicle's route starts from here."""
        self.draft.route(vehicle)
        self._whereabouts[vehicle] = _Whereabouts(place, until, driven, None)

    def serve(self, vehicle: int, ride: Ride, place: int, at: int) -> None:
        """Likewise from a ride's stop, which began at `at`. The dwell comes after a visit's last stop."""
        rules, stay = self.state.rules, ride.stay(self.state.rules.terms)
        self.draft.route(vehicle)
        own = done_at(rules, DWELLING, at, stay - rules.terms.dwell)
        self._whereabouts[vehicle] = _Whereabouts(place, done_at(rules, DWELLING, at, stay), 0, own)

    def end_run(self, vehicle: int) -> None:
        """The rides that still wait in the run which has ended need another."""
        self._off_shift.add(vehicle)

    def free(self, ride: Ride) -> None:
        """The ride will not be made, so its time can go to others."""
        if ride.vehicle in self.state.fleet.index:
            self._freed.append((self.state.fleet.index[ride.vehicle], max(ride.ready, self.state.now)))

    def _drop(self, route: Route, indexes: list[int]) -> None:
        for index in sorted(indexes, reverse=True):
            drop_stop(self.state.rules, route, index)

    def _drop_rests(self, vehicle: int, route: Route) -> None:
        stops, crew = stops_of(route), self.state.fleet.crews[vehicle]
        rests = np.flatnonzero(stops["kind"] >= BREAK)
        over = rests[: len(rests) - len(crew.rests if crew else ())]
        if crew is None or vehicle in self._off_shift:
            end = len(stops) if crew is None else over[stops["kind"][over] == SHIFT_END].max(initial=0)
            for number in stops["ride"][:end][stops["kind"][:end] == PICKUP].tolist():
                if ride := self.state.rides.by_number.get(number):
                    self._rides[ride.id] = None
                    self._loose.add(number)
        self._drop(route, (over + 1).tolist())

    def _drop_stale(self, vehicle: int, route: Route, ride: Ride) -> bool:
        """Take out the ride's stops that are not to come. Says if it then lacks a drop-off in this route."""
        indexes = (np.flatnonzero(stops_of(route)["ride"] == ride.number) + 1).tolist()
        own, crew = ride.vehicle == self.state.fleet.ids[vehicle], self.state.fleet.crew(vehicle)
        if own and ride.status == "waiting" and len(indexes) == 2 and ride.number not in self._loose:
            if crew.waiting_for != ride.id or indexes[0] == 1:
                return False
        elif own and ride.status == "aboard" and indexes and (len(indexes) == 1 or indexes[0] == 1):
            last = indexes.pop()
            route["latest"][last] = latest_for(self.state, ride, DROPOFF, route["arrive"].item(last))
            route["cap"][last] = ride.cap
            self._drop(route, indexes)
            return False
        self._drop(route, indexes)
        return own and (ride.status == "aboard" or (ride.status == "waiting" and crew.waiting_for == ride.id))

    def _start(self, vehicle: int, route: Route) -> None:
        start, where = self.state.fleet.start(vehicle), self._whereabouts.get(vehicle)
        route[["load", "chairs_aboard", "alone"]][0] = start.load, start.chairs_aboard, start.alone
        if where is not None:
            until, shared = where.until, stop_count(route) and route["place"][1] == where.place
            if where.shared_until is not None and shared and route["kind"][1] <= DROPOFF:
                until = min(until, max(where.shared_until, route["ready"].item(1)))
            route["place"][0], route["depart"][0], route["leg"][0] = where.place, until, where.driven
            link(self.state.rules, route, 1)

    def _align(self, vehicle: int, rides: list[Ride]) -> None:
        state, draft, crew = self.state, self.draft, self.state.fleet.crew(vehicle)
        route = draft.route(vehicle)
        lacking = [ride for ride in rides if self._drop_stale(vehicle, route, ride)]
        waited_for = state.rides.open.get(crew.waiting_for or "")
        waits = waited_for is not None and waited_for.status == "waiting" and waited_for.vehicle == crew.vehicle.id
        if waits and waited_for in lacking:
            draft.add(vehicle, 0, pair_of(state, waited_for))
        self._start(vehicle, draft.route(vehicle))
        retime(state.rules, draft.route(vehicle))
        for ride in lacking:
            put_dropoff(draft, vehicle, ride, int(waits))
        route = draft.route(vehicle)
        bring_up(state.rules, route, state.now)
        route["open"][0] &= not waits

    def _homeless(self, ride: Ride) -> bool:
        """A ride that waits again goes back to its own vehicle if that keeps its promises."""
        state, draft, vehicle = self.state, self.draft, self.state.fleet.index.get(ride.vehicle or "")
        if vehicle is None:
            return True
        if (stops_of(draft.route(vehicle))["ride"] == ride.number).any():
            return False
        pair, taking = pair_of(state, ride), state.fleet.tracks["opens_at"][vehicle] <= max(ride.ready, state.now)
        if taking and ride.number not in self._loose and (choice := draft.cheapest_in(vehicle, pair)):
            draft.put(pair, choice)
            return False
        return True

    def finish(self) -> Events:
        state, draft, fleet = self.state, self.draft, self.state.fleet
        for vehicle in list(draft.routes):
            self._drop_rests(vehicle, draft.route(vehicle))
            if fleet.crews[vehicle] is None:
                del draft.routes[vehicle]
        rides = [ride for name in self._rides if (ride := state.rides.find(name))]
        for vehicle in list(draft.routes):
            self._align(vehicle, rides)
        loose = [ride for ride in rides if ride.status == "waiting" and self._homeless(ride)]
        cause: e.Cause = "vehicle_left" if self._loose else "report" if loose else "late"
        yield from mend(draft, list(draft.routes), cause, loose)
        yield from [e.RideAtRisk(ride.id, NO_VEHICLE) for ride in loose if ride.vehicle is None and ride.risk is None]
        for later in (later for ride in rides for later in state.rides.returns_of(ride.id)):
            if later.vehicle is not None:
                yield from review_promises(state, fleet.index[later.vehicle])
        for vehicle, time in self._freed:
            yield from spare_time.freed(state, vehicle, time)
