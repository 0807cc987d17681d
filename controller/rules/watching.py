"""Vehicles that say nothing: those that are overdue at a stop, and those that have gone silent."""

import numpy as np

from controller.clock import to_time
from controller.kernels.layout import BREAK, HOUR_MS, NEVER, PICKUP, REPOSITION
from controller.messages import events as e
from controller.policies.draft import Draft, pair_of, stops_of, without_promises
from controller.rules.mending import give_up_at
from controller.rules.presuming import catch_up, end_wait
from controller.rules.publishing import Events, publish, review_promises
from controller.rules.replanning import Replan
from controller.state.route_changes import next_stop
from controller.state.service import State

OVERDUE_MS = 60_000
HANDOVER_MS = HOUR_MS
"""A silent vehicle's rides go to others from this long before their pickup."""


def _watch_from(state: State) -> np.ndarray:
    """When each vehicle needs looking after, unless it reports before."""
    fleet, tracks = state.fleet, state.fleet.tracks
    times = tracks["leave"] + tracks["leg"] + OVERDUE_MS
    for vehicle in np.flatnonzero(tracks["opens_at"] > state.now).tolist():
        if (crew := fleet.crews[vehicle]) is not None and crew.silent:
            times[vehicle] -= OVERDUE_MS + HANDOVER_MS
    return np.where(~tracks["free"] & (fleet.stops["ahead"][fleet.starts] > 0), times, NEVER)


def next_watch(state: State) -> int:
    """No round before this time has a vehicle to look after."""
    if not state.settings.vehicle_reports:
        return NEVER
    return int(min(_watch_from(state).min(initial=NEVER), state.fleet.due.min(initial=NEVER)))


def _hand_over(state: State, vehicle: int) -> Events:
    """Each ride goes to a vehicle that keeps its promises. Once that is too late, it goes to any that can come."""
    draft, crew = Draft(state), state.fleet.crew(vehicle)
    stops, until = stops_of(draft.schedule(vehicle)), state.fleet.silent_until(crew)
    soon = (stops["kind"] == PICKUP) & ~stops["pinned"] & (stops["arrive"] <= state.now + HANDOVER_MS)
    for ride in [state.rides.by_number[number] for number in stops["ride"][soon & (stops["ready"] < until)].tolist()]:
        pair = pair_of(state, ride)
        pair["latest"] = ride.pickup_by, ride.dropoff_by
        if state.now > min(ride.pickup_by, ride.dropoff_by - pair["leg"].item(1)):
            pair = without_promises(pair)
            pair["latest"][0] = give_up_at(state, ride)
        if ride.id != crew.waiting_for and (choices := draft.cheapest(pair, avoid=vehicle)):
            draft.take(vehicle, ride.number)
            draft.put(pair, choices[0])
    yield from publish(draft, "late") if draft.routes else review_promises(state, vehicle)


def watch(state: State) -> Events:
    if not state.settings.vehicle_reports:
        return
    for vehicle in np.flatnonzero(_watch_from(state) < state.now).tolist():
        if (crew := state.fleet.crews[vehicle]) is None:
            continue
        replan = Replan(state)
        yield from catch_up(replan, vehicle)
        stop = next_stop(state, vehicle)
        overdue = state.fleet.routes[vehicle]["arrive"][1] < state.now
        if stop is not None and (stop[0] == REPOSITION and overdue if crew.silent else stop[0] < BREAK):
            replan.vehicle(crew.vehicle.id)
        if replan.changes:
            yield from replan.finish()
        if crew.silent and state.fleet.crews[vehicle] is not None:
            yield from _hand_over(state, vehicle)


def stop_expecting(state: State, vehicle: int) -> Events:
    """A rider has not come, or a vehicle has not reported."""
    crew, replan = state.fleet.crew(vehicle), Replan(state)
    if crew.waiting_for is not None and crew.wait_until <= state.now:
        yield from end_wait(replan, crew)
        yield from replan.finish()
        return
    yield e.VehicleSilent(crew.vehicle.id, to_time(crew.heard_at))
    if state.fleet.start(vehicle).ahead:
        yield from _hand_over(state, vehicle)
