"""Linked returns: a ride is not picked up before its outward ride ends.

The two may be on different vehicles, so a time is fixed between them: the outward ride ends before the return's
`pickup_from`. Each route can then be planned on its own.
"""

import numpy as np

from controller.kernels.layout import NEVER, Pair
from controller.kernels.timetable import retime
from controller.messages.inputs import Trip
from controller.policies.draft import Draft, stops_of
from controller.rules.lookup import RejectionError, status_in_words
from controller.rules.trips import Refusal
from controller.state.rides import Ride


def dropoff_index(draft: Draft, ride: Ride) -> tuple[int, int]:
    """The vehicle that has a ride, and where in its schedule the drop-off is."""
    assert ride.vehicle is not None
    vehicle = draft.state.fleet.index[ride.vehicle]
    return vehicle, int(np.flatnonzero(stops_of(draft.schedule(vehicle))["ride"] == ride.number)[-1]) + 1


def _after_outward(draft: Draft, outward: Ride, pair: Pair) -> Refusal | None:
    if outward.status in ("refused", "cancelled", "no_show"):
        return Refusal(f"the outward ride {status_in_words(outward)}", "outward_ride")
    if outward.status == "delivered" or (outward.dropoff_by < pair["ready"][0] and outward.risk is None):
        return None
    if outward.vehicle is None:
        unsure = outward.dropoff_by >= pair["ready"][0]
        return Refusal("the outward ride has no vehicle, so it may not end in time", "outward_ride") if unsure else None
    vehicle, index = dropoff_index(draft, outward)
    ready = max(pair["ready"].item(0), draft.schedule(vehicle)["arrive"].item(index) + 1)
    if ready > pair["latest"][0]:
        return Refusal("the outward ride does not end by then", "outward_ride")
    pair["ready"][0] = ready
    route = draft.edit(vehicle)
    route["latest"][index] = min(outward.dropoff_by, ready - 1)
    retime(draft.state.rules, draft.route(vehicle))
    return None


def link_returns(draft: Draft, trip: Trip, pair: Pair, replaced: Ride | None, direct: int) -> Refusal | None:
    """Narrow the pair's times, and in the draft those of its outward ride, so that both come in order."""
    state = draft.state
    if replaced is not None:
        first = min((later.ready for later in state.rides.returns_of(replaced.id)), default=NEVER)
        if pair["ready"][0] + direct >= first:
            return Refusal("the ride would end after its return begins; change the return first", "outward_ride")
        pair["latest"][1] = min(pair["latest"][1], first - 1 if first < NEVER else NEVER)
    if trip.return_of is None:
        return None
    if replaced and replaced.return_of == trip.return_of and trip.return_of not in state.rides.open:
        return None  # A return that is booked stays so, however and however long ago its outward ride ended.
    outward = state.rides.find(trip.return_of)
    if outward is None:
        reason = "`return_of` names no ride; leave it out if that ride ended more than `keep_finished_s` ago"
        raise RejectionError(reason, "unknown_ride", replaced.id if replaced else getattr(trip, "id", None))
    if replaced is not None and outward.id == replaced.id:
        raise RejectionError("a ride cannot be its own return", "malformed", replaced.id)
    return _after_outward(draft, outward, pair)
