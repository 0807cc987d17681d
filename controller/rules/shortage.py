"""Why there is no vehicle for a ride."""

from collections.abc import Iterator

from controller.clock import span_ms, to_ms
from controller.kernels.layout import DAY_MS, NEVER
from controller.messages.events import Shortage
from controller.messages.inputs import Trip
from controller.messages.values import Shift
from controller.policies.draft import soonest_for
from controller.rules.trips import Refusal, Request
from controller.state.crew import on_duty_from
from controller.state.service import State


def _lack(cause: Shortage, reason: str) -> Refusal:
    return Refusal(reason, "no_vehicle", cause)


_TOO_LONG = _lack("ride_too_long", "even the direct way takes longer than the limits allow")
_BEYOND_ROSTER = _lack("beyond_roster", "no vehicle has a shift planned that far ahead")
_NO_SHIFT = _lack("no_shift", "no vehicle is on shift at that time")
_NO_LIFT = _lack("no_lift", "no vehicle with enough wheelchair places is on shift at that time")
_TOO_SMALL = _lack("none_large_enough", "no vehicle that is large enough for the party is on shift at that time")
_OUT_OF_SERVICE = _lack("out_of_service", "the vehicles that could take the party are silent or leaving the fleet")
_OUT_OF_REACH = _lack("out_of_reach", "no vehicle can get there in time")
_SHIFT_ENDS = _lack("no_shift", "no vehicle is on shift for long enough to finish the ride")
_ON_BREAK = _lack("no_shift", "the vehicles that could take the party have a break at that time")
_FULL = _lack("full", "no vehicle is free to serve the call within the limits")


class _Hours:
    """When a ride could be served by a vehicle that had nothing else to do."""

    def __init__(self, state: State, request: Request) -> None:
        pickup, dropoff = request.pair
        self.state, self.origin, self.destination = state, int(pickup["place"]), int(dropoff["place"])
        self.stay = int(pickup["boarding"]) + state.rules.terms.dwell
        self.ride, self.dropoff_from = self.stay + request.direct, int(dropoff["ready"])
        self.ready = int(pickup["ready"])
        self.latest = min(int(pickup["latest"]), int(dropoff["latest"]) - self.ride, self.ready + DAY_MS)

    def obstacles(self, vehicle: int, soonest: int) -> Iterator[Refusal]:
        """One for each of its shifts around the ride. Where nothing else is in the way, other rides are."""
        state, own = self.state, self.state.fleet.crew(vehicle).vehicle
        if soonest == NEVER or not own.shifts:
            yield _OUT_OF_REACH if soonest == NEVER else _FULL
            return
        place = state.fleet.start(vehicle).place
        for shift in (each for each in own.shifts if to_ms(each.end) > state.now):
            if (start := to_ms(shift.start)) > self.latest:
                return
            end_place = state.geography.nearest_place(shift.end_place or own.position)
            if to_ms(shift.end) > self.ready:
                there = start + state.travel_ms(place, self.origin, start) if start > state.now else soonest
                yield self._in_shift(shift, max(there, self.ready), end_place)
            place = end_place

    def _done_at(self, pickup: int) -> int:
        return max(pickup + self.ride, self.dropoff_from) + self.stay

    def _in_shift(self, shift: Shift, pickup: int, end_place: int) -> Refusal:
        if pickup > self.latest:
            return _OUT_OF_REACH
        for pause in shift.breaks:
            if self._done_at(pickup) > to_ms(pause.start) + span_ms(pause.flex_s):
                pickup = max(pickup, to_ms(pause.start) + span_ms(pause.duration_s))
        if pickup > self.latest:
            return _ON_BREAK
        done = self._done_at(pickup)
        return (
            _SHIFT_ENDS if done + self.state.travel_ms(self.destination, end_place, done) > to_ms(shift.end) else _FULL
        )


def _shortage(state: State, trip: Trip, request: Request) -> Refusal:
    """The vehicles are gone through lazily, since in a large fleet one of the first is usually just busy."""
    fleet, hours = state.fleet, _Hours(state, request)
    if hours.ride > request.pair["cap"][1] or (hours.latest < hours.ready and trip.arrive_by is None):
        return _TOO_LONG

    def on_shift(riders: int = 0, wheelchairs: int = 0) -> Iterator[int]:
        for vehicle, crew in fleet:
            working = on_duty_from(crew.vehicle, hours.ready) <= max(hours.latest, hours.ready)
            if working and crew.vehicle.holds(riders, wheelchairs):
                yield vehicle

    if next(on_shift(), None) is None:
        over = all(on_duty_from(crew.vehicle, hours.ready) == NEVER and not crew.roster_goes_on for _, crew in fleet)
        return _BEYOND_ROSTER if over else _NO_SHIFT
    if next(on_shift(trip.party, trip.wheelchairs), None) is None:
        return _NO_LIFT if next(on_shift(trip.wheelchairs, trip.wheelchairs), None) is None else _TOO_SMALL
    soonest, found = soonest_for(state, request.pair), {_OUT_OF_SERVICE}
    reachable = soonest.min() < NEVER
    for vehicle in on_shift(trip.party, trip.wheelchairs):
        if fleet.tracks["opens_at"][vehicle] <= hours.ready:
            found.update((_OUT_OF_REACH, *hours.obstacles(vehicle, soonest.item(vehicle))))
            if _FULL in found or not reachable:
                break
    return next(each for each in (_FULL, _ON_BREAK, _SHIFT_ENDS, _OUT_OF_REACH, _OUT_OF_SERVICE) if each in found)


def why_no_vehicle(state: State, trip: Trip, request: Request) -> Refusal:
    if not state.fleet.index:
        return Refusal("the fleet is empty", "empty_fleet")
    if not any(crew.vehicle.holds(trip.party, trip.wheelchairs) for _, crew in state.fleet):
        including = f" with {trip.wheelchairs} in wheelchairs" if trip.wheelchairs else ""
        return Refusal(f"no vehicle is large enough for a party of {trip.party}{including}", "party_too_large")
    return _shortage(state, trip, request)
