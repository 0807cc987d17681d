"""Requests that become an input, and are answered by its decision."""

import asyncio
import re
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from aiohttp import web
from msgspec.structs import asdict, replace

from controller.dispatcher import Dispatcher
from controller.messages import inputs
from controller.messages.events import (
    AssignmentRefused,
    ChangeRefused,
    Decision,
    InputRejected,
    QuoteGiven,
    QuoteRefused,
    RideAccepted,
)
from controller.messages.standing import StandingRide
from controller.messages.values import Vehicle
from streams.api import limits
from streams.api.access import Access, access_of
from streams.api.addresses import named_id, ride_path, service_path
from streams.api.answers import DecidedRide, DecidedStanding, Pending, answer
from streams.api.bodies import Body, Document, checked, read_fields
from streams.api.own_run import own_events, own_input, own_view
from streams.api.problems import ProblemError
from streams.api.reads import clock_of, settings_of, standing_named
from streams.api.services import SERVICES
from streams.errors import ForerideError
from streams.reading import BrokerLostError

CALL = Body((inputs.Call,))
QUOTE = Body((inputs.Quote,))
CANCEL = Body((inputs.Cancel,), from_path="ride")
NO_SHOW = Body((inputs.NoShow,), from_path="ride")
ASSIGN = Body((inputs.Assign,), from_path="ride")
CHANGE = Body((inputs.Change,), from_path="ride")
UNDO = Body((inputs.Undo,), from_path="ride")
STANDING = Document(StandingRide)
VEHICLE = Document(Vehicle)
REPORT = Body(
    (
        inputs.PositionReport,
        inputs.ArrivalReport,
        inputs.PickupReport,
        inputs.DropoffReport,
        inputs.Breakdown,
        inputs.Resume,
    ),
    from_path="vehicle",
)

_CLOCK_SLACK = timedelta(seconds=1)
"""Reports are told apart by their times, even while the service's clock stands still."""
_PREFER_WAIT = re.compile(r"\bwait=([0-9]{1,9})\b")

_Compose = Callable[[Dispatcher, datetime], object]
"""Makes the input, from the service's state and its present."""
_Respond = Callable[[Dispatcher, Decision, str | None, Access], web.Response | None]


async def book_ride(request: web.Request) -> web.Response:
    """Ask for a ride. Sending the same call again, with its id, books once."""
    return await _submit(request, CALL, _respond_with_ride)


async def change_ride(request: web.Request) -> web.Response:
    """Change a waiting ride under its id. If the change cannot be served, the ride stays as it was."""
    return await _submit(request, CHANGE, _respond_with_ride)


async def undo_report(request: web.Request) -> web.Response:
    """Take back the ride's last pickup, drop-off or no-show."""
    return await _submit(request, UNDO, _respond_with_ride)


async def cancel_ride(request: web.Request) -> web.Response:
    """Cancel a ride that has not been picked up."""
    return await _submit(request, CANCEL, _respond_with_ride)


async def report_no_show(request: web.Request) -> web.Response:
    """Say that the rider did not come."""
    return await _submit(request, NO_SHOW, _respond_with_ride)


async def assign_ride(request: web.Request) -> web.Response:
    """Move a waiting ride to a chosen vehicle, and pin it there."""
    return await _submit(request, ASSIGN, _respond_with_ride)


async def quote_ride(request: web.Request) -> web.Response:
    """Ask what a call would get, and book nothing."""
    return await _submit(request, QUOTE, _respond_with_quote)


async def report_vehicle(request: web.Request) -> web.Response:
    """Report a vehicle's position, arrival, pickup, drop-off, breakdown or return to service."""
    return await _submit(request, REPORT, _respond_with_decision)


async def put_standing_ride(request: web.Request) -> web.Response:
    """Start a standing ride, or replace it. Its waiting rides follow."""
    standing = await STANDING.read(request, request.app[SERVICES].uploads)

    def respond(state: Dispatcher, decision: Decision, *_: object) -> web.Response:
        return answer(DecidedStanding(**asdict(standing_named(state, standing.id)), decision=decision))

    return await decide(request, lambda _, now: inputs.SetStanding(at=now, standing=standing), respond)


async def end_standing_ride(request: web.Request) -> web.Response:
    """End a standing ride, and cancel its waiting rides."""
    name = named_id(request)
    return await decide(
        request, lambda state, now: inputs.EndStanding(at=now, standing=standing_named(state, name).standing.id)
    )


async def put_vehicle(request: web.Request) -> web.Response:
    """Add a vehicle, or give one new seats, shifts or a new roster."""
    vehicle = await VEHICLE.read(request, request.app[SERVICES].uploads)
    return await decide(request, lambda _, now: inputs.AddVehicles(at=now, vehicles=(vehicle,)))


async def remove_vehicle(request: web.Request) -> web.Response:
    """The vehicle takes no new rides, hands over those it can, finishes the rest and leaves the fleet."""
    name = named_id(request)
    return await decide(request, lambda _, now: inputs.RemoveVehicle(at=now, vehicle=name))


async def _submit(request: web.Request, body: Body, respond: _Respond) -> web.Response:
    with request.app[SERVICES].uploads.hold():
        fields = await read_fields(request)
    return await decide(request, lambda _, now: body.complete(request, fields, now), respond)


async def decide(request: web.Request, compose: _Compose, respond: _Respond | None = None) -> web.Response:
    """Send an input, and answer with what `respond` makes of its decision, by default the decision itself."""
    services, access = request.app[SERVICES], access_of(request)
    async with services.use(request) as mirror:
        state = mirror.dispatcher
        present = _present(state)
        value = _signed(checked(compose(state, present)), access, present)
        if access.vehicle is not None:
            value = own_input(state, access.vehicle, value)
        ride = value.id if isinstance(value, inputs.Call) else getattr(value, "ride", None)
        decisions = f"{service_path(state.service)}/decisions?after={state.seq}"
        try:
            offset = await asyncio.wait_for(services.publish(state.service, value), limits.BROKER_TIMEOUT_S)
        except (TimeoutError, BrokerLostError):
            advice = f"; send it again with the id {ride!r}, which books once" if isinstance(value, inputs.Call) else ""
            raise ProblemError(
                "unavailable", f"Kafka did not confirm the input, which may yet be decided{advice}"
            ) from None
        decision = None
        # The input is safe in the log, whatever keeps us from its decision.
        with suppress(TimeoutError, ForerideError):
            decision = await asyncio.wait_for(mirror.decision_for(offset), _wait_s(request))
    if decision is not None:
        _raise_rejection(value, decision)
        if access.vehicle is not None:
            decision = own_events(decision, access.vehicle, ride)
        if (response := (respond or _respond_with_decision)(state, decision, ride, access)) is not None:
            return response
    location = decisions if ride is None else ride_path(state.service, ride)
    return answer(Pending("pending", ride, location, decisions, offset), 202, location)


def _signed(value: inputs.Input, access: Access, present: datetime) -> inputs.Input:
    """Only the worker's own token may speak for another role, or move the service's clock ahead."""
    if access.role == "admin":
        return replace(value, by=value.by or access.role)
    return replace(value, by=access.role, at=min(value.at, present + _CLOCK_SLACK))


def _present(state: Dispatcher) -> datetime:
    return datetime.now(UTC) if settings_of(state).clock == "wall" else clock_of(state)


def _wait_s(request: web.Request) -> int:
    """How long the client will wait for the decision (RFC 7240)."""
    match = _PREFER_WAIT.search(request.headers.get("Prefer", ""))
    return min(int(match[1]), limits.MAX_WAIT_S) if match else limits.DEFAULT_WAIT_S


def _raise_rejection(value: inputs.Input, decision: Decision) -> None:
    for event in decision.events:
        if isinstance(event, InputRejected):
            raise ProblemError(event.code, event.reason)
        if isinstance(event, AssignmentRefused):
            raise ProblemError("assignment_refused", event.reason)
        if isinstance(event, ChangeRefused) and isinstance(value, inputs.Change) and event.ride == value.ride:
            raise ProblemError("change_refused", event.reason, refusal=event)


def _respond_with_ride(state: Dispatcher, decision: Decision, name: str | None, access: Access) -> web.Response | None:
    """None for a ride that a fast clock has already carried out of the service's memory."""
    ride = None if name is None else state.ride(name)
    if ride is None:
        return None
    if access.vehicle is not None:
        ride = own_view(ride, access.vehicle)
    decided = DecidedRide(**asdict(ride), decision=decision)
    if any(isinstance(event, RideAccepted) and event.ride == ride.id for event in decision.events):
        return answer(decided, 201, ride_path(state.service, ride.id))
    return answer(decided)


def _respond_with_quote(_state: Dispatcher, decision: Decision, *_: object) -> web.Response:
    return answer(next(event for event in decision.events if isinstance(event, QuoteGiven | QuoteRefused)))


def _respond_with_decision(_state: Dispatcher, decision: Decision, *_: object) -> web.Response:
    return answer(decision)
