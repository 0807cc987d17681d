"""Calls and quotes: accept with promises, or refuse with a reason."""

from typing import Any, TypeVar

from controller.clock import deadline_time, span_ms, to_ms, to_time
from controller.kernels.layout import NEVER, RIDER
from controller.messages import events as e
from controller.messages.inputs import Call, Quote
from controller.rules.lookup import changeable_ride
from controller.rules.offers import Offer, offer_for
from controller.rules.publishing import Events, publish, review_promises
from controller.rules.trips import Refusal, call_of, same_trip
from controller.state.rides import Ride
from controller.state.service import State

Promise = TypeVar("Promise", bound=e.Promise)


def _asked(call: Call) -> dict[str, Any]:
    """What every answer repeats of its call."""
    return {
        "ride": call.id,
        "origin": call.origin,
        "destination": call.destination,
        "party": call.party,
        "wheelchairs": call.wheelchairs,
        "pickup_at": call.pickup_at,
        "arrive_by": call.arrive_by,
        "window_s": call.window_s,
        "own_max_ride_s": call.max_ride_s,
        "boarding_s": call.boarding_s or e.NO_TIME,
        "private": call.private,
        "return_of": call.return_of,
        "rider": call.rider,
    }


def promise(
    kind: type[Promise], state: State, call: Call, offer: Offer, called_at: int, standing: str | None
) -> Promise:
    bids = tuple([e.Bid(state.fleet.ids[bid.vehicle], bid.cost // RIDER / 1000) for bid in offer.award.bids])
    return kind(
        vehicle=bids[0].vehicle,
        called_at=to_time(called_at),
        direct_s=offer.direct / 1000,
        expected_pickup_at=to_time(offer.pickup),
        expected_dropoff_at=to_time(offer.dropoff),
        pickup_from=to_time(offer.pickup_from),
        bids=bids,
        pickup_by=deadline_time(offer.pickup_by),
        dropoff_by=deadline_time(offer.dropoff_by),
        max_ride_s=offer.cap / 1000 if offer.cap < NEVER else None,
        dropoff_from=to_time(offer.dropoff_from) if offer.dropoff_from else None,
        standing=standing,
        **_asked(call),
    )


def refusal_of(state: State, call: Call, refusal: Refusal, standing: str | None = None) -> e.RideRefused:
    return e.RideRefused(
        reason=refusal.reason,
        code=refusal.code,
        called_at=to_time(state.now),
        cause=refusal.cause,
        alternatives=refusal.alternatives,
        standing=standing,
        **_asked(call),
    )


def publish_offer(offer: Offer) -> Events:
    state = offer.award.draft.state
    return publish(offer.award.draft, "made_room" if offer.pickup_from >= state.firm_until else "replanned")


def accept(state: State, call: Call, offer: Offer, standing: str | None = None) -> Events:
    yield promise(e.RideAccepted, state, call, offer, state.now, standing)
    yield from publish_offer(offer)
    for later in state.rides.returns_of(call.id) if state.rides.returns else ():
        if later.vehicle is not None:
            yield from review_promises(state, state.fleet.index[later.vehicle])


def _repeats(ride: Ride, call: Call) -> bool:
    """A retry may carry a new `at`."""
    return same_trip(call_of(ride, 0), call) and ride.rider == call.rider


def _standing_in_need(state: State, ride_id: str) -> str | None:
    """A call under the id of a day that could not be booked, such as for another time, is that day's ride."""
    known = state.standing.get(ride_id.rpartition("@")[0])
    return known.ride.id if known and ride_id in map(known.ride.ride_id, known.unplaced) else None


def answer_call(state: State, call: Call) -> Events:
    """A refused id is free again. Only a copy of the refused call, dated no later than its answer, is not tried."""
    known = state.rides.find(call.id)
    repeated = known is not None and _repeats(known, call)
    if known and (known.status != "refused" or (repeated and to_ms(call.at) <= known.called_at)):
        taken = e.InputRejected("this id already names a different call", "id_taken", call.id)
        yield e.CallRepeated(call.id) if repeated else taken
        return
    if to_ms(call.at) < max(state.now - span_ms(state.settings.keep_finished_s), state.rides.crowded_out_at):
        reason = f"the call is too old to tell from a repeat; the service's clock says {to_time(state.now).isoformat()}"
        yield e.InputRejected(reason, "clock", call.id)
        return
    offer = offer_for(state, call)
    if isinstance(offer, Offer):
        yield from accept(state, call, offer, _standing_in_need(state, call.id))
    else:
        yield e.CallRepeated(call.id) if repeated else refusal_of(state, call, offer)


def answer_quote(state: State, quote: Quote) -> Events:
    offer = offer_for(state, quote, None if quote.replaces is None else changeable_ride(state, quote.replaces))
    if isinstance(offer, Refusal):
        yield e.QuoteRefused(*offer)
        return
    yield e.QuoteGiven(
        vehicle=state.fleet.ids[offer.award.bids[0].vehicle],
        direct_s=offer.direct / 1000,
        expected_pickup_at=to_time(offer.pickup),
        expected_dropoff_at=to_time(offer.dropoff),
        pickup_from=to_time(offer.pickup_from),
        pickup_by=deadline_time(offer.pickup_by),
        dropoff_by=deadline_time(offer.dropoff_by),
        dropoff_from=to_time(offer.dropoff_from) if offer.dropoff_from else None,
    )
