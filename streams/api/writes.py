"""Requests that become an input, and are answered by its decision."""

import asyncio
import re
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime

from aiohttp import web
from msgspec.structs import asdict

from controller.dispatcher import Dispatcher
from controller.messages import inputs
from controller.messages.events import (
    AssignmentRefused,
    Decision,
    InputRejected,
    QuoteGiven,
    QuoteRefused,
    RideAccepted,
)
from streams.api import limits
from streams.api.addresses import ride_path, service_path
from streams.api.answers import DecidedRide, Pending, answer
from streams.api.bodies import Body, read_fields
from streams.api.problems import ProblemError
from streams.api.reads import clock_of, settings_of
from streams.api.services import SERVICES
from streams.errors import ForerideError
from streams.reading import BrokerLostError

CALL = Body((inputs.Call,))
QUOTE = Body((inputs.Quote,))
CANCEL = Body((inputs.Cancel,), from_path="ride")
NO_SHOW = Body((inputs.NoShow,), from_path="ride")
ASSIGN = Body((inputs.Assign,), from_path="ride")
REPORT = Body(
    (inputs.PositionReport, inputs.ArrivalReport, inputs.PickupReport, inputs.DropoffReport, inputs.Breakdown),
    from_path="vehicle",
)

_PREFER_WAIT = re.compile(r"\bwait=([0-9]{1,9})\b")

_Respond = Callable[[Dispatcher, Decision, str | None], web.Response | None]


async def book_ride(request: web.Request) -> web.Response:
    """Ask for a ride. Sending the same call again, with its id, books once."""
    return await _submit(request, CALL, _respond_with_ride)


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
    """Report a vehicle's position, arrival, pickup, drop-off or breakdown."""
    return await _submit(request, REPORT, lambda _state, decision, _ride: answer(decision))


async def _submit(request: web.Request, body: Body, respond: _Respond) -> web.Response:
    services = request.app[SERVICES]
    with services.uploads.hold():
        fields = await read_fields(request)
    async with services.use(request) as mirror:
        state = mirror.dispatcher
        value = body.complete(request, fields, _present(state))
        ride = value.id if isinstance(value, inputs.Call) else getattr(value, "ride", None)
        decisions = f"{service_path(state.service)}/decisions?after={state.seq}"
        try:
            offset = await asyncio.wait_for(services.publish(state.service, value), limits.BROKER_TIMEOUT_S)
        except (TimeoutError, BrokerLostError):
            advice = f"; send it again with the id {ride!r}, which books once" if body is CALL else ""
            raise ProblemError(
                "unavailable", f"Kafka did not confirm the input, which may yet be decided{advice}"
            ) from None
        decision = None
        # The input is safe in the log, whatever keeps us from its decision.
        with suppress(TimeoutError, ForerideError):
            decision = await asyncio.wait_for(mirror.decision_for(offset), _wait_s(request))
    if decision is not None:
        _raise_rejection(decision)
        if (response := respond(state, decision, ride)) is not None:
            return response
    location = decisions if ride is None else ride_path(state.service, ride)
    return answer(Pending("pending", ride, location, decisions, offset), 202, location)


def _present(state: Dispatcher) -> datetime:
    return datetime.now(UTC) if settings_of(state).clock == "wall" else clock_of(state)


def _wait_s(request: web.Request) -> int:
    """How long the client will wait for the decision (RFC 7240)."""
    match = _PREFER_WAIT.search(request.headers.get("Prefer", ""))
    return min(int(match[1]), limits.MAX_WAIT_S) if match else limits.DEFAULT_WAIT_S


def _raise_rejection(decision: Decision) -> None:
    for event in decision.events:
        if isinstance(event, InputRejected):
            raise ProblemError(event.code, event.reason)
        if isinstance(event, AssignmentRefused):
            raise ProblemError("assignment_refused", event.reason)


def _respond_with_ride(state: Dispatcher, decision: Decision, name: str | None) -> web.Response | None:
    """None for a ride that a fast clock has already carried out of the service's memory."""
    ride = None if name is None else state.ride(name)
    if ride is None:
        return None
    decided = DecidedRide(**asdict(ride), decision=decision)
    if any(isinstance(event, RideAccepted) and event.ride == ride.id for event in decision.events):
        return answer(decided, 201, ride_path(state.service, ride.id))
    return answer(decided)


def _respond_with_quote(_state: Dispatcher, decision: Decision, _ride: str | None) -> web.Response:
    return answer(next(event for event in decision.events if isinstance(event, QuoteGiven | QuoteRefused)))
