"""Changing a waiting ride. The old booking is given up only in the decision that makes the new one."""

from collections.abc import Generator

from msgspec import UNSET
from msgspec.structs import replace

from controller.messages import events as e
from controller.messages.inputs import TRIP_FIELDS, Call, Change
from controller.rules.calls import promise, publish_offer
from controller.rules.lookup import RejectionError, changeable_ride
from controller.rules.offers import is_unchanged, offer_for
from controller.rules.publishing import Events
from controller.rules.spare_time import freed
from controller.rules.trips import Refusal, call_of
from controller.state.rides import Ride
from controller.state.service import State


def _changed_call(state: State, ride: Ride, request: Change) -> Call:
    fields = {name: value for name in TRIP_FIELDS if (value := getattr(request, name)) is not UNSET}
    for name, other in (("pickup_at", "arrive_by"), ("arrive_by", "pickup_at")):
        if fields.get(name):
            fields[other] = None
    try:
        call = replace(call_of(ride, state.now), **fields)
        call.__post_init__()
    except ValueError as error:
        raise RejectionError(str(error), "malformed", ride.id) from None
    return call


def change_to(state: State, ride: Ride, call: Call, share: float = 1.0) -> Generator[e.Event, None, Refusal | None]:
    """Make the ride that of another call, or give the reason why not."""
    same, offer = is_unchanged(state, ride, call), offer_for(state, call, ride, share)
    if isinstance(offer, Refusal):
        return offer
    event, old = promise(e.RideChanged, state, call, offer, ride.called_at, ride.standing), ride.vehicle
    if event.vehicle != old:
        yield e.RideReassigned(ride.id, event.vehicle, "changed")
    yield event
    yield from publish_offer(offer)
    if old in state.fleet.index and not same:
        yield from freed(state, state.fleet.index[old], ride.ready)
    return None


def change(state: State, request: Change) -> Events:
    ride = changeable_ride(state, request.ride)
    if refusal := (yield from change_to(state, ride, _changed_call(state, ride, request))):
        yield e.ChangeRefused(ride.id, *refusal)
