"""`decide`: check an input's time, let that time come, and hand the input to its rule."""

from collections.abc import Callable
from typing import Any

from controller.clock import to_ms, to_time
from controller.messages import events as e
from controller.messages import inputs as i
from controller.network import MissingNetworkError, NetworkSource
from controller.policies.repositioning import load_matcher
from controller.rules import (
    arrivals,
    breakdowns,
    calls,
    changes,
    configuring,
    positions,
    reports,
    riders,
    standing,
    undoing,
    vehicles,
)
from controller.rules.lookup import RejectionError, ride_of
from controller.rules.mending import keep_returns_in_order
from controller.rules.publishing import Events
from controller.rules.timekeeping import keep_time
from controller.state.service import State, network_of

_RULES: dict[type, Callable[[State, Any], Events]] = {
    i.Tick: lambda state, tick: iter(()),
    i.Configure: configuring.configure,
    i.SetDemand: lambda state, request: iter([e.DemandSet(request.model)]),
    i.Call: calls.answer_call,
    i.Quote: calls.answer_quote,
    i.Change: changes.change,
    i.SetStanding: standing.set_standing,
    i.EndStanding: standing.end_standing,
    i.Cancel: riders.cancel,
    i.NoShow: riders.no_show,
    i.Assign: riders.assign,
    i.AddVehicles: vehicles.add_vehicles,
    i.RemoveVehicle: vehicles.remove_vehicle,
    i.Breakdown: breakdowns.break_down,
    i.Resume: breakdowns.resume,
    i.Undo: undoing.undo,
    i.PositionReport: positions.position,
    i.ArrivalReport: arrivals.arrival,
    i.PickupReport: reports.pickup,
    i.DropoffReport: reports.dropoff,
}
_FREEING = (i.AddVehicles, i.Cancel, i.Change, i.NoShow, i.SetStanding, i.EndStanding)


def _start(state: State | None, request: i.Configure) -> Events:
    if state is not None and state.settings.clock == "wall" and state.rides.open:
        raise RejectionError("a live service cannot be reset while it has open rides; cancel them first", "conflict")
    yield e.ServiceConfigured(request.settings, reset=True)
    yield e.ClockAdvanced(to_time(to_ms(request.at)))


def decide(state: State | None, request: i.Input | i.Unusable, networks: NetworkSource | None) -> Events:
    """Yield the events that answer an input. Each must be applied to the state before the next is asked for."""
    try:
        if isinstance(request, i.Unusable):
            raise RejectionError(request.reason, "malformed", request.ride)
        if isinstance(request, i.Configure):
            network_of(request.settings, networks)
            if request.settings.policy == "predictive":
                load_matcher()
            if state is None or request.reset:
                yield from _start(state, request)
                return
        if state is None:
            raise RejectionError("the service has not been configured", "not_configured", ride_of(request))
        yield from keep_time(state, request)
        yield from _RULES[type(request)](state, request)
        if state.rides.returns:
            yield from keep_returns_in_order(state)
        if state.standing and isinstance(request, _FREEING):
            yield from standing.use_freed_room(state, request)
    except RejectionError as rejection:
        yield rejection.event
    except MissingNetworkError as error:
        yield e.InputRejected(str(error), "unsupported")
