"""Putting a route right after something that was not planned: lateness, a change of seats, a stop out of turn."""

from collections.abc import Sequence

from controller.clock import span_ms
from controller.kernels.layout import BREAK, DROPOFF, NEVER, PICKUP, Route
from controller.kernels.route import close_up, drop_stop, lateness, retime, route_cost
from controller.messages import events as e
from controller.policies.draft import Draft, movable_rides, pair_of, stops_of, without_promises
from controller.rules.publishing import Cause, Events, publish
from controller.state.rides import Ride
from controller.state.service import State

NO_VEHICLE = "it has no vehicle"
MOST_TRIES = 12


def waiting_rides(draft: Draft, vehicle: int) -> list[Ride]:
    stops = stops_of(draft.route(vehicle))
    return [draft.state.rides.by_number[number] for number in stops["ride"][stops["kind"] == PICKUP].tolist()]


def _in_the_way(route: Route) -> int | None:
    """The last ride to board before the vehicle is overfull or rests with riders, or one after its last shift."""
    boarded: list[int] = []
    closed = False
    for number, kind, is_open, seats, chairs in stops_of(route)[
        ["ride", "kind", "open", "seats_free", "chairs_free"]
    ].tolist():
        if kind == PICKUP:
            boarded.append(number)
        elif kind == DROPOFF and number in boarded:
            boarded.remove(number)
        if boarded and (closed or seats < 0 or chairs < 0 or kind >= BREAK):
            return boarded[-1]
        closed = closed or not is_open
    return None


def _relieve(draft: Draft, vehicle: int) -> Draft:
    """Move waiting riders to wherever their promises hold, as long as that makes this route less late."""
    for number in movable_rides(draft.route(vehicle))[:MOST_TRIES]:
        late = lateness(draft.route(vehicle))
        if late == 0:
            break
        trial = draft.copy()
        if trial.place(trial.take(vehicle, number)) and lateness(trial.route(vehicle)) < late:
            draft = trial
    return draft


def offload(state: State, vehicles: list[int]) -> Events:
    """Offer the riders of late vehicles to the fleet again. Where none can be helped, no route changes."""
    for vehicle in vehicles:
        untouched = Draft(state)
        if state.fleet.crews[vehicle] is not None and (draft := _relieve(untouched, vehicle)) is not untouched:
            yield from publish(draft, "late")


def give_up_at(state: State, ride: Ride) -> int:
    """A ride that lost its vehicle is better cancelled than picked up after this."""
    lost_at = state.now if ride.unassigned_since is None else ride.unassigned_since
    return max(lost_at, ride.ready) + span_ms(state.settings.give_up_after_s)


def rehome(draft: Draft, rides: list[Ride], cause: Cause) -> Events:
    """Publish the draft with these rides in it: within their promises if possible, else late, else in no route."""
    state, homeless = draft.state, []
    for ride in rides:
        pair = pair_of(state, ride)
        late = without_promises(pair)
        late["latest"][0] = give_up_at(state, ride)
        if not (draft.place(pair) or draft.place(late)):
            homeless.append(ride)
    for ride in homeless:
        if ride.vehicle is not None:
            yield e.RideReassigned(ride.id, None, cause)
            yield e.RideAtRisk(ride.id, NO_VEHICLE)
    yield from publish(draft, cause)


def mend(draft: Draft, vehicles: list[int], cause: Cause, loose: Sequence[Ride] = ()) -> Events:
    """Publish the draft once these vehicles' routes are possible again, and as punctual as they can be made."""
    evicted = []
    for vehicle in vehicles:
        while (number := _in_the_way(draft.route(vehicle))) is not None:
            draft.take(vehicle, number)
            evicted.append(draft.state.rides.by_number[number])
    for vehicle in vehicles:
        draft = _relieve(draft, vehicle)
    yield from rehome(draft, [*evicted, *loose], cause)


def strip(draft: Draft, vehicle: int, positions: list[int]) -> None:
    """Take single stops out of a route, by their index in it."""
    route = draft.route(vehicle)
    for position in sorted(positions, reverse=True):
        drop_stop(draft.state.rules, route, position)
    close_up(route)


def put_dropoff(draft: Draft, vehicle: int, ride: Ride, first: int) -> None:
    """Find the least harmful place, from stop `first` on and before any rest, for the drop-off of a ride aboard."""
    state, pair = draft.state, pair_of(draft.state, ride)
    pair["ready"] = 0  # A booked party may have boarded early.
    kinds = stops_of(draft.route(vehicle))["kind"].tolist()
    last = next((index for index, kind in enumerate(kinds) if kind >= BREAK), len(kinds))

    def with_dropoff(after: int) -> tuple[tuple[bool, int, int], Route]:
        trial = Draft(state, {vehicle: draft.route(vehicle).copy()})
        trial.add(vehicle, after, pair, 1)
        route = trial.routes[vehicle]
        retime(route)
        return (_in_the_way(route) is not None, lateness(route), route_cost(state.rules, route, state.now)), route

    draft.routes[vehicle] = min(map(with_dropoff, range(first, last + 1)), key=lambda option: option[0])[1]


def unassigned_rides(state: State, ready_by: int = NEVER) -> list[Ride]:
    rides = (ride for ride in state.rides.unassigned.values() if ride.ready <= ready_by)
    return sorted(rides, key=lambda ride: ride.number)
