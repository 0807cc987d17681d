"""What a trip can be offered: a vehicle and promises, or else the reason and other times."""

from typing import NamedTuple

from msgspec.structs import replace

from controller.clock import span_ms, to_ms, to_time
from controller.kernels.layout import MINUTE_MS, Pair
from controller.kernels.window import NEAR_MS
from controller.messages.inputs import Trip
from controller.messages.values import Time
from controller.policies import myopic, predictive, two_step
from controller.policies.draft import Award, Choice, Draft, award, index_of, stops_of
from controller.policies.room import place_or_make_room
from controller.rules.returns import dropoff_index, link_returns
from controller.rules.shortage import why_no_vehicle
from controller.rules.trips import Refusal, Request, call_of, request_for, same_trip
from controller.state.rides import Ride
from controller.state.service import State
from controller.state.stop_fields import stop_fields
from controller.state.stops import with_margins

ALTERNATIVES_MS = range(5 * MINUTE_MS, 61 * MINUTE_MS, 5 * MINUTE_MS)

_POLICIES = {"myopic": myopic.assign, "two-step": two_step.assign, "predictive": predictive.assign}
_LIMITS = stop_fields("ready", "latest", "cap")
_ARRIVALS = stop_fields("ride", "arrive")


class Offer(NamedTuple):
    award: Award
    direct: int
    pickup: int
    dropoff: int
    pickup_from: int
    pickup_by: int
    dropoff_from: int
    dropoff_by: int
    cap: int


def without_ride(state: State, ride: Ride | None) -> Draft:
    draft = Draft(state)
    if ride is not None and ride.vehicle is not None:
        draft.take(state.fleet.index[ride.vehicle], ride.number)
    return draft


def _prepared(state: State, trip: Trip, replaced: Ride | None) -> tuple[Draft, Request] | Refusal:
    request = request_for(state, trip, replaced)
    if isinstance(request, Refusal):
        return request
    draft = without_ride(state, replaced)
    return link_returns(draft, trip, request.pair, replaced, request.direct) or (draft, request)


def _award(draft: Draft, pair: Pair, replaced: Ride | None, share: float) -> Award | None:
    """On the day, or if it is pinned, a changed ride keeps its vehicle if it can."""
    state = draft.state
    if replaced and replaced.vehicle and (replaced.pinned or replaced.ready < state.firm_until):
        vehicle = state.fleet.index[replaced.vehicle]
        taking = state.fleet.tracks["opens_at"][vehicle] <= pair["ready"][0]
        if taking and (choice := draft.cheapest_in(vehicle, pair)):
            return award(draft, pair, [choice])
    if draft.routes or _LIMITS.unpack_from(pair)[0] > state.now + NEAR_MS:
        return place_or_make_room(draft, pair, share)
    return _POLICIES[state.settings.policy](state, pair)


def _alternatives(state: State, trip: Trip, replaced: Ride | None) -> tuple[Time, ...]:
    name = "arrive_by" if trip.arrive_by else "pickup_at"
    asked, found = getattr(trip, name), []
    for sign in (-1, 1) if asked else ():
        for time in (to_time(to_ms(asked) + sign * step) for step in ALTERNATIVES_MS):
            prepared = _prepared(state, replace(trip, **{name: time}), replaced) if to_ms(time) > state.now else None
            if (
                prepared
                and not isinstance(prepared, Refusal)
                and prepared[0].cheapest(with_margins(state, prepared[1].pair))
            ):
                found.append(time)
                break
    return tuple(found)


def is_unchanged(state: State, ride: Ride, trip: Trip) -> bool:
    return ride.vehicle is not None and same_trip(call_of(ride, state.now), trip)


def _as_it_is(state: State, ride: Ride) -> Offer:
    """The plan and the promises that a ride has, for a change that needs no others."""
    draft = Draft(state)
    vehicle, dropoff = dropoff_index(draft, ride)
    route = draft.edit(vehicle)
    times = route["arrive"].item(index_of(route, ride.number)), route["arrive"].item(dropoff)
    stops_of(route)["ride"][stops_of(route)["ride"] == ride.number] = state.calls
    direct = state.travel_ms(ride.pickup_place, ride.dropoff_place, times[0])
    limits = ride.ready, ride.pickup_by, ride.dropoff_from, ride.dropoff_by, ride.cap
    return Offer(Award(draft, [Choice(vehicle, -1, -1, 0)]), direct, *times, *limits)


def offer_for(state: State, trip: Trip, replaced: Ride | None = None, share: float = 1.0) -> Offer | Refusal:
    """`replaced` is a waiting ride that gives its place up, and `share` scales the search for room.

    With a share of 0 there is no search, neither for room nor for other times.
    """
    if replaced is not None and is_unchanged(state, replaced, trip):
        return _as_it_is(state, replaced)
    prepared = _prepared(state, trip, replaced)
    if isinstance(prepared, Refusal):
        timing = prepared.code == "outward_ride"
        return prepared._replace(alternatives=_alternatives(state, trip, replaced)) if timing else prepared
    draft, (pair, direct) = prepared
    won = _award(draft, with_margins(state, pair), replaced, share)
    if won is None:
        refusal = why_no_vehicle(state, trip, prepared[1])
        timing = refusal.cause is not None and share > 0
        return refusal._replace(alternatives=_alternatives(state, trip, replaced)) if timing else refusal
    stops = _ARRIVALS.iter_unpack(stops_of(won.draft.routes[won.bids[0].vehicle]))
    pickup, dropoff = [arrive for ride, arrive in stops if ride == state.calls]
    (ready, pickup_by, _), (dropoff_from, dropoff_by, cap) = _LIMITS.iter_unpack(pair)
    slip = span_ms(state.settings.pickup_window_s)
    ready, pickup_by = max(ready, pickup - slip) if trip.arrive_by else ready, min(pickup_by, pickup + slip)
    return Offer(won, direct, pickup, dropoff, ready, pickup_by, dropoff_from, min(dropoff_by, pickup_by + cap), cap)
