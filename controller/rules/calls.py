"""Calls and quotes: accept with promises, or refuse with a reason."""

from typing import NamedTuple

from controller.clock import deadline_time, span_ms, to_ms, to_time
from controller.kernels.layout import NEVER, RIDER, STOP, Pair
from controller.messages import events as e
from controller.messages.inputs import Call, Quote, Trip
from controller.messages.values import DAY_S, Point
from controller.policies import myopic, predictive, two_step
from controller.policies.draft import Award, new_pair
from controller.rules.publishing import Events, publish
from controller.state.rides import Ride
from controller.state.service import State

MAX_BOOKING_DAYS = 60

_POLICIES = {"myopic": myopic.assign, "two-step": two_step.assign, "predictive": predictive.assign}
_LIMITS = STOP[["leg", "ready", "latest", "cap"]]
_ARRIVALS = STOP[["ride", "arrive"]]


class Refusal(NamedTuple):
    reason: str
    code: e.RefusalCode


class Offer(NamedTuple):
    award: Award
    direct: int
    pickup: int
    dropoff: int
    pickup_from: int
    pickup_by: int
    dropoff_by: int
    cap: int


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


def _stops_for(state: State, trip: Trip) -> Pair | Refusal:
    origin, destination = _place(state, "origin", trip.origin), _place(state, "destination", trip.destination)
    if isinstance(origin, Refusal):
        return origin
    if isinstance(destination, Refusal):
        return destination
    if origin == destination:
        return Refusal("the origin and the destination are the same place", "same_place")
    ready = state.now if trip.pickup_at is None else max(to_ms(trip.pickup_at), state.now)
    if ready > state.now + MAX_BOOKING_DAYS * DAY_S * 1000:
        return Refusal(f"a ride can be booked at most {MAX_BOOKING_DAYS} days ahead", "too_far_ahead")
    pair = new_pair(state, state.calls, ready, origin, destination, trip.party, trip.wheelchairs)
    if ready > state.now:
        pair["latest"][0] = ready + span_ms(state.settings.booking_window_s)
    return pair


def _why_no_vehicle(state: State, trip: Trip) -> Refusal:
    if not state.fleet.index:
        return Refusal("the fleet is empty", "empty_fleet")
    seats, chairs = trip.party - trip.wheelchairs, trip.wheelchairs
    if not any(crew.vehicle.seats >= seats and crew.vehicle.wheelchair_places >= chairs for _, crew in state.fleet):
        including = f" with {chairs} in wheelchairs" if chairs else ""
        return Refusal(f"no vehicle is large enough for a party of {trip.party}{including}", "party_too_large")
    return Refusal("no vehicle is free to serve the call within the limits", "no_vehicle")


def _offer(state: State, trip: Trip) -> Offer | Refusal:
    pair = _stops_for(state, trip)
    if isinstance(pair, Refusal):
        return pair
    award = _POLICIES[state.settings.policy](state, pair)
    if award is None:
        return _why_no_vehicle(state, trip)
    route = award.draft.routes[award.bids[0].vehicle]
    arrivals = route.view(_ARRIVALS)[1 : route["ahead"][0] + 1].tolist()
    pickup, dropoff = (arrive for number, arrive in arrivals if number == state.calls)
    (_, ready, pickup_by, _), (direct, _, dropoff_by, cap) = pair.view(_LIMITS).tolist()
    pickup_by = min(pickup_by, pickup + span_ms(state.settings.pickup_window_s))
    return Offer(award, direct, pickup, dropoff, ready, pickup_by, min(dropoff_by, pickup_by + cap), cap)


def _is_same(ride: Ride, call: Call) -> bool:
    """A retry may carry a new `at`."""
    booked = None if call.pickup_at is None else to_ms(call.pickup_at)
    known = (ride.origin, ride.destination, ride.party, ride.wheelchairs, ride.booked_for)
    return known == (call.origin, call.destination, call.party, call.wheelchairs, booked)


def answer_call(state: State, call: Call) -> Events:
    if known := state.rides.find(call.id):
        taken = e.InputRejected("this id already names a different call", "id_taken", call.id)
        yield e.CallRepeated(call.id) if _is_same(known, call) else taken
        return
    if to_ms(call.at) < max(state.now - span_ms(state.settings.keep_finished_s), state.rides.crowded_out_at):
        reason = f"the call is too old to tell from a repeat; the service's clock says {to_time(state.now).isoformat()}"
        yield e.InputRejected(reason, "clock", call.id)
        return
    offer, now = _offer(state, call), to_time(state.now)
    if isinstance(offer, Refusal):
        details = (call.origin, call.destination, call.party, call.wheelchairs, call.pickup_at)
        yield e.RideRefused(call.id, offer.reason, offer.code, now, *details)
        return
    bids = tuple(e.Bid(state.fleet.ids[bid.vehicle], bid.cost // RIDER / 1000) for bid in offer.award.bids)
    yield e.RideAccepted(
        ride=call.id,
        vehicle=bids[0].vehicle,
        called_at=now,
        origin=call.origin,
        destination=call.destination,
        party=call.party,
        direct_s=offer.direct / 1000,
        expected_pickup_at=to_time(offer.pickup),
        expected_dropoff_at=to_time(offer.dropoff),
        pickup_from=to_time(offer.pickup_from),
        bids=bids,
        pickup_by=deadline_time(offer.pickup_by),
        dropoff_by=deadline_time(offer.dropoff_by),
        max_ride_s=offer.cap / 1000 if offer.cap < NEVER else None,
        wheelchairs=call.wheelchairs,
        pickup_at=call.pickup_at,
    )
    yield from publish(offer.award.draft)


def answer_quote(state: State, quote: Quote) -> Events:
    offer = _offer(state, quote)
    if isinstance(offer, Refusal):
        yield e.QuoteRefused(offer.reason, offer.code)
        return
    yield e.QuoteGiven(
        vehicle=state.fleet.ids[offer.award.bids[0].vehicle],
        direct_s=offer.direct / 1000,
        expected_pickup_at=to_time(offer.pickup),
        expected_dropoff_at=to_time(offer.dropoff),
        pickup_from=to_time(offer.pickup_from),
        pickup_by=deadline_time(offer.pickup_by),
        dropoff_by=deadline_time(offer.dropoff_by),
    )
