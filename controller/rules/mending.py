"""Putting a schedule right after something that was not planned: lateness, a change of seats, a stop out of turn."""

from collections.abc import Container, Sequence

import numpy as np

from controller.clock import span_ms, to_time
from controller.kernels.layout import BREAK, DROPOFF, MINUTE_MS, NEVER, PICKUP, Route
from controller.kernels.pricing import in_the_way
from controller.kernels.route import drop_stop, route_cost
from controller.kernels.schedule import same_stops
from controller.kernels.timetable import lateness, retime
from controller.messages import events as e
from controller.policies.draft import Draft, pair_of, stops_of, without_promises
from controller.policies.relief import relieve
from controller.policies.room import make_room
from controller.rules.publishing import Events, publish
from controller.rules.returns import dropoff_index
from controller.state.rides import Ride
from controller.state.service import State
from controller.state.stops import latest_for

NO_VEHICLE = "it has no vehicle"
WHOLE_SEARCHES = 4
"""More rides than this that need a vehicle at once share the budget of so many searches for room."""
_MOST_PLACES = 40
RETURN_MARGIN_MS = 3 * MINUTE_MS
"""A return is put off this much more than its late outward ride needs, so that it is not moved at every report."""


def waiting_rides(draft: Draft, vehicle: int) -> list[Ride]:
    stops = stops_of(draft.schedule(vehicle))
    return [draft.state.rides.by_number[number] for number in stops["ride"][stops["kind"] == PICKUP].tolist()]


def give_up_at(state: State, ride: Ride) -> int:
    """A ride that lost its vehicle is better cancelled than picked up after this."""
    lost_at = state.now if ride.unassigned_since is None else ride.unassigned_since
    return max(lost_at, ride.ready, ride.not_before) + span_ms(state.settings.give_up_after_s)


def rehome(draft: Draft, rides: list[Ride], cause: e.Cause, afresh: Container[int] = ()) -> Events:
    """Publish the draft with these rides in it: within their promises if possible, else late, else in no route."""
    state = draft.state
    left = [ride for ride in rides if not draft.place(pair_of(state, ride))]
    share = min(WHOLE_SEARCHES / max(len(left), 1), 1)
    for ride in [ride for ride in left if not make_room(draft, pair_of(state, ride), share)]:
        late = without_promises(pair_of(state, ride))
        late["latest"][0] = max(give_up_at(state, ride), ride.pickup_by if ride.arrive_by else 0)
        if not draft.place(late) and ride.vehicle is not None:
            yield e.RideReassigned(ride.id, None, cause)
            yield e.RideAtRisk(ride.id, NO_VEHICLE)
    yield from publish(draft, cause, afresh)


def _spend_margins(draft: Draft, vehicle: int) -> None:
    """A margin is there to be used: a stop that has slipped into it is not late."""
    stops, rides = stops_of(draft.route(vehicle)), draft.state.rides.by_number
    slipped = np.flatnonzero((stops["arrive"] > stops["latest"]) & (stops["kind"] <= DROPOFF)).tolist()
    for index in slipped:
        number, kind, arrive = stops[["ride", "kind", "arrive"]].item(index)
        stops["latest"][index] = latest_for(draft.state, rides[number], kind, arrive)
    if slipped:
        retime(draft.state.rules, draft.route(vehicle))


def mend(
    draft: Draft, vehicles: list[int], cause: e.Cause, loose: Sequence[Ride] = (), afresh: Container[int] = ()
) -> Events:
    """Publish the draft once these vehicles' schedules are possible again, and as punctual as they can be made."""
    evicted = []
    for vehicle in vehicles:
        while index := in_the_way(draft.route(vehicle)):
            ride = draft.state.rides.by_number[draft.route(vehicle)["ride"].item(index)]
            draft.take(vehicle, ride.number)
            evicted.append(ride)
    for vehicle in vehicles if draft.state.learned.margin else ():
        _spend_margins(draft, vehicle)
    for vehicle in vehicles:
        relieve(draft, vehicle)
    yield from rehome(draft, [*evicted, *loose], cause, afresh)


def retime_vehicles(state: State, vehicles: list[int], afresh: bool = False) -> Events:
    """Time their schedules again, and mend those that change. With `afresh`, all their runs are published."""
    draft, changed = Draft(state), []
    for vehicle in vehicles:
        if state.fleet.start(vehicle).ahead:
            timed = draft.edit(vehicle)
            retime(state.rules, timed)
            del draft.routes[vehicle]
            if afresh or not same_stops(state.fleet.stops_of(vehicle), stops_of(timed)):
                changed.append(vehicle)
    for vehicle in changed:
        retime(state.rules, draft.route(vehicle))
    return mend(draft, changed, "late", afresh=changed if afresh else ())


def strip(draft: Draft, vehicle: int, positions: list[int]) -> None:
    """Take single stops out of a schedule, by their index in it."""
    route = draft.route(vehicle)
    for position in sorted(positions, reverse=True):
        drop_stop(draft.state.rules, route, position)
    retime(draft.state.rules, route)


def put_dropoff(draft: Draft, vehicle: int, ride: Ride, first: int) -> None:
    """Find the least harmful place, from stop `first` on and before any rest, for the drop-off of a ride aboard."""
    state, pair = draft.state, pair_of(draft.state, ride)
    stops = stops_of(draft.route(vehicle))["kind"][:_MOST_PLACES].tolist()
    last = next((index for index, kind in enumerate(stops) if kind >= BREAK), len(stops))

    def with_dropoff(after: int) -> tuple[tuple[bool, int, int], Route]:
        trial = draft.only(vehicle)
        trial.add(vehicle, after, pair, 1)
        route = trial.routes[vehicle]
        retime(state.rules, route)
        return (bool(in_the_way(route)), lateness(route), route_cost(state.rules, route, state.now)), route

    draft.routes[vehicle] = min(map(with_dropoff, range(first, last + 1)), key=lambda option: option[0])[1]


def unassigned_rides(state: State, ready_by: int = NEVER) -> list[Ride]:
    rides = (ride for ride in state.rides.unassigned.values() if ride.ready <= ready_by)
    return sorted(rides, key=lambda ride: ride.number)


def keep_returns_in_order(state: State) -> Events:
    """Put off each return whose outward ride is now planned to end after it may begin."""
    for name in sorted(state.rides.at_risk & state.rides.returns.keys()):
        for later in state.rides.returns_of(name):
            draft, outward = Draft(state), state.rides.open[name]
            if outward.vehicle is None:
                continue
            vehicle, index = dropoff_index(draft, outward)
            ends_at = draft.schedule(vehicle)["arrive"].item(index)
            if ends_at < max(later.ready, later.not_before):
                continue
            yield e.ReturnDelayed(later.id, to_time(ends_at + RETURN_MARGIN_MS))
            if later.vehicle is not None:
                own = state.fleet.index[later.vehicle]
                draft.take(own, later.number)
                pair = pair_of(state, later)
                choice = draft.cheapest_in(own, without_promises(pair) if later.pinned else pair)
                if choice:
                    draft.put(pair, choice)
                yield from rehome(draft, [] if choice else [later], "late")
