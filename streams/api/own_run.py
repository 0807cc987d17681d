"""Keeping a vehicle's link to its own run: which rides it may report on, and what it is shown of the answer."""

from msgspec.structs import replace

from controller.dispatcher import Dispatcher
from controller.messages import inputs
from controller.messages.events import Decision, InputRejected
from controller.messages.views import RideView
from streams.api.problems import ProblemError

_EVIDENCE = (inputs.ArrivalReport, inputs.PickupReport, inputs.DropoffReport, inputs.Undo)


def own_input(state: Dispatcher, vehicle: str, value: inputs.Input) -> inputs.Input:
    """The input as this vehicle may send it."""
    if isinstance(value, inputs.Resume):
        raise ProblemError("forbidden", "only a dispatcher puts a vehicle back in service")
    if isinstance(value, inputs.Breakdown):
        return replace(value, shift_only=True)
    _check_own_ride(state, vehicle, value)
    return replace(value, vehicle=vehicle) if isinstance(value, inputs.NoShow | inputs.Undo) else value


def _check_own_ride(state: Dispatcher, vehicle: str, value: inputs.Input) -> None:
    """A phone that was offline may report on a ride that has been moved since, so what the ride once was counts."""
    if (name := getattr(value, "ride", None)) is None:
        return
    ride = state.ride(name)
    if ride is not None and ride.vehicle == vehicle:
        return
    steps = ride.history if ride is not None else ()
    if isinstance(value, _EVIDENCE) and any(step.vehicle == vehicle for step in steps):
        return
    until_then = [step.vehicle for step in steps if step.at <= value.at]
    if not (isinstance(value, inputs.NoShow) and until_then[-1:] == [vehicle]):
        raise ProblemError("forbidden", f"ride {name!r} is not on this vehicle's run")


def own_events(decision: Decision, vehicle: str, ride: str | None) -> Decision:
    """A decision also tells what time has done to the rest of the fleet."""

    def is_own(event: object) -> bool:
        if hasattr(event, "bids"):
            return False
        if hasattr(event, "vehicle"):
            return event.vehicle == vehicle
        return isinstance(event, InputRejected) or (ride is not None and getattr(event, "ride", None) == ride)

    return replace(decision, events=tuple(filter(is_own, decision.events)))


def own_view(ride: RideView, vehicle: str) -> RideView:
    history = tuple(step for step in ride.history if step.vehicle == vehicle)
    return replace(ride, bids=(), history=history, vehicle=vehicle if ride.vehicle == vehicle else None)
