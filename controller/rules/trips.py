"""What a call asks for, as a pair of stops with its limits."""

from typing import NamedTuple

import numpy as np

from controller.clock import span_ms, to_ms, to_time
from controller.kernels.layout import DAY_MS, DRIVING, DWELLING, MINUTE_MS, NEVER, STOP, Pair
from controller.kernels.pace import begun_by
from controller.kernels.route import describe_ride
from controller.kernels.travel import travel_time
from controller.local_time import MAX_BOOKING_DAYS
from controller.messages.events import RefusalCode, Shortage
from controller.messages.inputs import Call, Trip
from controller.messages.values import Point, Time
from controller.state.rides import Ride
from controller.state.service import State

LATE_CALL_MS = 15 * MINUTE_MS
"""A booking for a time that has passed by less than this, or than its window, is taken as a call for now."""
UNCAPPED_DETOUR_MS = 30 * MINUTE_MS
"""With no cap, the pickup for an arrival allows for a ride that lasts this much longer, or twice as long."""


class Refusal(NamedTuple):
    reason: str
    code: RefusalCode
    cause: Shortage | None = None
    alternatives: tuple[Time, ...] = ()


class Request(NamedTuple):
    pair: Pair
    direct: int


def call_of(ride: Ride, now: int) -> Call:
    """The call that would ask for this ride."""
    return Call(
        at=to_time(now),
        id=ride.id,
        origin=ride.origin,
        destination=ride.destination,
        party=ride.party,
        wheelchairs=ride.wheelchairs,
        pickup_at=None if ride.booked_for is None else to_time(ride.booked_for),
        arrive_by=None if ride.arrive_by is None else to_time(ride.arrive_by),
        window_s=ride.window_s,
        max_ride_s=ride.own_cap_s,
        boarding_s=ride.boarding / 1000,
        private=ride.private,
        return_of=ride.return_of,
        rider=ride.rider,
    )


def same_trip(one: Trip, other: Trip) -> bool:
    """Whether two trips need the same stops, to the millisecond."""

    def needs(trip: Trip) -> tuple[object, ...]:
        times = (time and to_ms(time) for time in (trip.pickup_at, trip.arrive_by))
        limits = trip.window_s, trip.max_ride_s, span_ms(trip.boarding_s), trip.private, trip.return_of
        return trip.origin, trip.destination, trip.party, trip.wheelchairs, *times, *limits

    return needs(one) == needs(other)


def _place(state: State, name: str, point: Point) -> int | Refusal:
    geography = state.geography
    if not geography.contains(point):
        swapped = abs(point.lon) <= 90 and geography.contains(Point(point.lon, point.lat))
        hint = "; are its lat and lon swapped?" if swapped else ""
        return Refusal(f"the {name} is outside the service area{hint}", "outside_area")
    place = geography.place(point)
    if place is None:
        return Refusal(f"the {name} is more than {state.settings.snap_m:g} m from the road network", "off_network")
    return place


def _bad_time(state: State, trip: Trip, asked: int, window: int, replaced: Ride | None) -> Refusal | None:
    """A rider whose vehicle is late may change her ride and leave its time as it was."""
    if asked > state.now + MAX_BOOKING_DAYS * DAY_MS:
        return Refusal(f"a ride can be booked at most {MAX_BOOKING_DAYS} days ahead", "too_far_ahead")
    if trip.pickup_at and replaced and replaced.booked_for == asked:
        return None
    if asked < state.now - (0 if trip.arrive_by else max(window, LATE_CALL_MS)):
        name, clock = "arrive_by" if trip.arrive_by else "pickup_at", to_time(state.now).astimezone(state.zone)
        return Refusal(f"`{name}` is in the past; the time is {clock.isoformat(timespec='seconds')}", "in_the_past")
    return None


def _time_by_arrival(state: State, pair: Pair, direct: int, last_pickup: int, arrive_by: int, window: int) -> None:
    """The limit on delay has no booked pickup to count from, so it limits the ride."""
    cap = min(pair["cap"].item(1), direct + state.rules.terms.max_delay)
    longest = cap if cap < NEVER else arrive_by - last_pickup + max(direct, UNCAPPED_DETOUR_MS)
    pair["ready"] = max(min(arrive_by - window - longest, last_pickup), state.now), arrive_by - window
    pair["latest"], pair["cap"], pair["waits"] = (last_pickup, arrive_by), (NEVER, min(cap, NEVER)), False


def request_for(state: State, trip: Trip, replaced: Ride | None = None) -> Request | Refusal:
    origin, destination = _place(state, "origin", trip.origin), _place(state, "destination", trip.destination)
    if isinstance(origin, Refusal):
        return origin
    if isinstance(destination, Refusal):
        return destination
    if origin == destination:
        return Refusal("the origin and the destination are the same place", "same_place")
    rules, ready, boarding = state.rules, state.now, span_ms(trip.boarding_s)
    window = span_ms(state.settings.booking_window_s if trip.window_s is None else trip.window_s)
    if time := trip.pickup_at or trip.arrive_by:
        if refusal := _bad_time(state, trip, asked := to_ms(time), window, replaced):
            return refusal
        ready = max(asked, ready)
    if ready > state.now or trip.window_s is not None or (replaced and trip.pickup_at):
        rules = rules._replace(terms=rules.terms._replace(max_wait=window))
    if trip.max_ride_s is not None:
        rules = rules._replace(terms=rules.terms._replace(max_ride=span_ms(trip.max_ride_s)))
    if trip.arrive_by:
        stay = boarding + trip.wheelchairs * rules.terms.chair_dwell + rules.terms.dwell
        ready = begun_by(
            rules, DWELLING, begun_by(rules, DRIVING, ready, travel_time(rules, origin, destination)), stay
        )
    pair = np.empty(2, STOP)
    direct = describe_ride(rules, pair, state.calls, ready, origin, destination, trip.party, trip.wheelchairs, boarding)
    if trip.arrive_by:
        _time_by_arrival(state, pair, direct, ready, to_ms(trip.arrive_by), window)
    if trip.private:
        pair["private"] = True
    return Request(pair, direct)
