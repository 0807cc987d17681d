"""Changing a running service's settings. Promises stay, and plans follow the new speeds and clocks."""

from msgspec.structs import replace

from controller.kernels.motion import move_start
from controller.messages import events as e
from controller.messages.inputs import Configure
from controller.messages.settings import timed_otherwise
from controller.policies.draft import Draft
from controller.rules.mending import retime_vehicles
from controller.rules.publishing import Events, publish
from controller.rules.standing import follow_clock
from controller.rules.vehicles import enrol
from controller.state.service import State


def _from_where_they_are(state: State) -> Events:
    """Start the routes of moving vehicles at their turning points. Only what is left of a leg is then timed anew."""
    draft, tracks = Draft(state), state.fleet.tracks
    for vehicle, _ in state.fleet:
        if tracks["leave"][vehicle] < state.now < tracks["leave"][vehicle] + tracks["leg"][vehicle]:
            move_start(state.rules, draft.edit(vehicle), state.now)
    return publish(draft)


def configure(state: State, request: Configure) -> Events:
    old, new = state.settings, request.settings
    unlearns = state.learned.changed_at and not (new.learn_pace and new.vehicle_reports)
    if retimed := timed_otherwise(old, new) or unlearns:
        yield from _from_where_they_are(state)
    yield e.ServiceConfigured(new)
    if retimed:
        yield from retime_vehicles(state, [vehicle for vehicle, _ in state.fleet], afresh=old.timezone != new.timezone)
    if old.timezone != new.timezone:
        crews = (crew for _, crew in state.fleet if crew.vehicle.roster and not crew.retiring)
        if rostered := [replace(crew.vehicle, shifts=()) for crew in crews]:
            yield from enrol(state, rostered)
        yield from follow_clock(state)
