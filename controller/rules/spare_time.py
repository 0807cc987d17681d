"""Using a vehicle that has just been added or freed."""

from controller.kernels.layout import HOUR_MS, NEVER
from controller.kernels.timetable import late_stretch
from controller.kernels.window import REACH_MS
from controller.policies.draft import Draft, stops_of
from controller.policies.relief import relieve, use_spare_time
from controller.rules.mending import rehome, unassigned_rides
from controller.rules.publishing import Events, publish
from controller.state.service import State

MOST_OFFERED = 24
"""Of vehicles that are added together, so many are offered rides at once. Later calls and rounds find the others."""


def _help_the_late(state: State, since: int, until: int) -> Events:
    rides = (state.rides.open[name] for name in state.rides.at_risk)
    late = {ride.vehicle for ride in rides if ride.vehicle is not None and ride.ready <= until}
    for vehicle in sorted(state.fleet.index[name] for name in late):
        if state.fleet.crews[vehicle] is not None and late_stretch(state.fleet.routes[vehicle], since)[1]:
            draft = Draft(state)
            draft.route(vehicle)
            if relieve(draft, vehicle):
                yield from publish(draft, "late")


def _offer(state: State, vehicle: int, time: int) -> Events:
    """The vehicle is taken to be free from its last stop before that time."""
    if state.settings.policy != "predictive" or state.fleet.crews[vehicle] is None:
        return
    route = state.fleet.routes[vehicle]
    place, depart = route[["place", "depart"]].item(int(stops_of(route)["arrive"].searchsorted(time)))
    free_from = max(depart, state.now, time - HOUR_MS)
    if state.fleet.tracks["opens_at"][vehicle] <= free_from and use_spare_time(
        draft := Draft(state), vehicle, place, free_from
    ):
        yield from publish(draft, "replanned" if free_from < state.firm_until else "improved")


def freed(state: State, vehicle: int, time: int) -> Events:
    """A ride of about that time has left the vehicle."""
    if rides := [ride for ride in unassigned_rides(state, time + REACH_MS) if ride.ready >= time - REACH_MS]:
        yield from rehome(Draft(state), rides, "vehicle_left")
    yield from _help_the_late(state, time - REACH_MS, time + REACH_MS)
    yield from _offer(state, vehicle, time)


def added(state: State, vehicles: list[int]) -> Events:
    if state.rides.open:
        yield from _help_the_late(state, 0, NEVER)
        for vehicle in vehicles[:MOST_OFFERED]:
            yield from _offer(state, vehicle, state.now)
