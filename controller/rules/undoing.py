"""Taking back a pickup, a drop-off or a no-show."""

from controller.clock import to_ms
from controller.kernels.layout import MINUTE_MS, SHIFT_END
from controller.messages import events as e
from controller.messages.inputs import Step, Undo
from controller.rules.lookup import RejectionError, ride_named, vehicle_named
from controller.rules.places_aboard import fits, riders_of
from controller.rules.publishing import Events
from controller.rules.records import enter, noted
from controller.rules.replanning import Replan
from controller.rules.reports import ANSWERED
from controller.rules.timekeeping import AGREEMENT_MS
from controller.state.evidence import Evidence, Record, record_of, standing
from controller.state.rides import Ride
from controller.state.service import State

_STEPS: dict[str, Step] = {"aboard": "pickup", "delivered": "dropoff", "no_show": "no_show"}
_FRESH_FIX_MS = 3 * MINUTE_MS


def _from_the_desk(state: State, ride: Ride, request: Undo) -> Evidence:
    """It means the step that stood at its time, give or take the difference between two clocks."""
    dated, evidence = to_ms(request.at), ride.all_evidence()
    known = [each for each in evidence if each.at <= min(dated, state.now) + AGREEMENT_MS]
    record = record_of(known)
    if record.cause is None or record.status not in _STEPS:
        raise RejectionError("the ride has no pickup, drop-off or no-show to take back", "conflict", ride.id)
    if request.step not in (None, step := _STEPS[record.status]):
        raise RejectionError(f"the ride's last step is its {step}, not its {request.step}", "conflict", ride.id)
    at = max(min(dated, state.now), *(each.at for each in known))
    return Evidence(step, "undo", at, None if step == "no_show" else record.cause.vehicle, dated)


def _from_a_vehicle(state: State, ride: Ride, request: Undo, name: str) -> Evidence:
    """It holds at its own time, whichever reports are still on their way."""
    if name not in state.departures:
        vehicle_named(state, name)
    dated = to_ms(request.at)
    at = max(min(dated, state.now), ride.called_at)
    own = [each for each in standing(ride.all_evidence()) if each.vehicle in (name, None) and each.at <= at]
    step = request.step or next(
        (step for each in reversed(own) for step in _STEPS.values() if step == each.claim), None
    )
    if step is None:
        raise RejectionError("the vehicle has reported nothing of this ride to take back", "conflict", ride.id)
    return Evidence(step, "undo", at, name, dated)


def _check(state: State, ride: Ride, piece: Evidence, after: Record) -> None:
    if piece.claim != "no_show" and not state.settings.vehicle_reports:
        reason = "in this service the clock makes pickups and drop-offs, so only a no-show can be taken back"
        raise RejectionError(reason, "unsupported", ride.id)
    if (
        after.status != "aboard"
        or after.cause is None
        or (ride.status, ride.vehicle) == ("aboard", after.cause.vehicle)
    ):
        return
    vehicle = state.fleet.index.get(after.cause.vehicle or "")
    crew = None if vehicle is None else state.fleet.crew(vehicle)
    if vehicle is None or crew is None or (crew.resting_until > state.now and crew.last_rest == SHIFT_END):
        raise RejectionError("the ride's vehicle is no longer at work; book the rest of it anew", "conflict", ride.id)
    if not fits(state, vehicle, [ride, *riders_of(state, vehicle)]):
        raise RejectionError("others have boarded in the party's place; undo their pickup first", "conflict", ride.id)


def _put_back(replan: Replan, vehicle: int) -> None:
    """A wrong tap moved the vehicle to a stop where it was not."""
    state, crew = replan.state, replan.state.fleet.crew(vehicle)
    if (
        crew.trail
        and not crew.trail[-1].at_stop
        and crew.heard_at - _FRESH_FIX_MS <= crew.trail[-1].at <= crew.heard_at
    ):
        last = crew.trail[-1].position
        if last != crew.heard_from:
            replan.stand(vehicle, state.geography.nearest_place(last), max(state.now, crew.resting_until))


def undo(state: State, request: Undo) -> Events:
    ride, dated = ride_named(state, request.ride, *ANSWERED), to_ms(request.at)
    if any(
        each.source == "undo" and each.dated == dated and request.step in (None, each.claim) for each in ride.evidence
    ):
        yield e.ReportIgnored("the undo is a repeat", request.vehicle, ride.id)
        return
    name = request.vehicle
    piece = _from_the_desk(state, ride, request) if name is None else _from_a_vehicle(state, ride, request, name)
    after, replan = record_of([*ride.all_evidence(), piece]), Replan(state)
    if after == record_of(ride.all_evidence()):
        yield noted(ride, piece)
        yield e.ReportIgnored("nothing in the ride's record rests on that step", name, ride.id)
        return
    _check(state, ride, piece, after)
    yield from enter(replan, ride, piece)
    if piece.vehicle in state.fleet.index:
        _put_back(replan, state.fleet.index[piece.vehicle])
    yield from replan.finish()
