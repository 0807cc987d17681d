"""Changing a running service's settings. Promises stay, and plans follow the new speeds and clocks."""

from msgspec.structs import replace

from controller.kernels.motion import move_start
from controller.kernels.schedule import same_stops
from controller.kernels.timetable import retime
from controller.messages import events as e
from controller.messages.inputs import Configure
from controller.policies.draft import Draft, stops_of
from controller.rules.mending import mend
from controller.rules.publishing import Events, publish
from controller.rules.standing import follow_clock
from controller.rules.vehicles import enrol
from controller.state.service import State

_TIMING = ("speed_kmh", "network", "speed_factors", "timezone", "dwell_s", "wheelchair_dwell_s")


def retime_fleet(state: State, afresh: bool = False) -> Events:
    """Time every schedule again, and mend those that change. With `afresh`, all their runs are published."""
    draft, changed = Draft(state), []
    for vehicle, _ in state.fleet:
        if state.fleet.start(vehicle).ahead:
            timed = draft.edit(vehicle)
            retime(state.rules, timed)
            del draft.routes[vehicle]
            if afresh or not same_stops(state.fleet.stops_of(vehicle), stops_of(timed)):
                changed.append(vehicle)
    for vehicle in changed:
        retime(state.rules, draft.route(vehicle))
    return mend(draft, changed, "late", afresh=changed if afresh else ())


def _from_where_they_are(state: State) -> Events:
    """Start the routes of moving vehicles at their turning points. Only what is left of a leg is then timed anew."""
    draft, tracks = Draft(state), state.fleet.tracks
    for vehicle, _ in state.fleet:
        if tracks["leave"][vehicle] < state.now < tracks["leave"][vehicle] + tracks["leg"][vehicle]:
            move_start(state.rules, draft.edit(vehicle), state.now)
    return publish(draft)


def configure(state: State, request: Configure) -> Events:
    old, new = state.settings, request.settings
    if (old.network, old.speed_kmh) != (new.network, new.speed_kmh):
        yield from _from_where_they_are(state)
    yield e.ServiceConfigured(new)
    if any(getattr(old, name) != getattr(new, name) for name in _TIMING):
        yield from retime_fleet(state, afresh=old.timezone != new.timezone)
    if old.timezone != new.timezone:
        crews = (crew for _, crew in state.fleet if crew.vehicle.roster and not crew.retiring)
        if rostered := [replace(crew.vehicle, shifts=()) for crew in crews]:
            yield from enrol(state, rostered)
        yield from follow_clock(state)
