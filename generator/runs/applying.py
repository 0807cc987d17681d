"""Sending a service file to a live service."""

from collections.abc import Sequence
from datetime import UTC, datetime
from time import monotonic

from controller.messages import events as e
from controller.messages.events import Decision, InputRejected
from controller.messages.inputs import Input, RemoveVehicle, SetStanding
from generator.runs.streamed import PATIENCE_S
from generator.scenarios.scenario import setting_up
from generator.scenarios.service import Service
from streams.client import DecisionFeed, Publisher
from streams.connection import Kafka
from streams.errors import ForerideError


async def unlisted_vehicles(service: Service, kafka: Kafka) -> list[str]:
    from streams.recovery import load_service  # It brings the dispatcher, which applying a file can do without.

    network = service.network
    loaded = await load_service(kafka, service.name, None if network is None else {network.digest: network}.get)
    listed = {vehicle.id for vehicle in service.vehicles}
    return [vehicle.id for vehicle in loaded.dispatcher.vehicles() if not (vehicle.id in listed or vehicle.retiring)]


async def apply_service(service: Service, kafka: Kafka, reset: bool, leaving: Sequence[str]) -> list[Decision] | None:
    """The decisions, or None if no worker answers and the inputs wait for one. Nothing follows a rejected input."""
    decisions: list[Decision] | None = []
    async with Publisher(kafka) as publisher, DecisionFeed(kafka, service.name) as feed:
        now = datetime.now(UTC)
        inputs: list[Input] = setting_up(now, service.settings, service.model, service.vehicles, reset)
        inputs += (RemoveVehicle(at=now, vehicle=vehicle) for vehicle in leaving)
        inputs += (SetStanding(at=now, standing=ride) for ride in service.standing)
        for request in inputs:
            offset = await publisher.publish(service.name, request)
            if decisions is not None and (decision := await _answer(feed, offset)) is not None:
                _check(service, decision, first=not decisions)
                decisions.append(decision)
            else:
                decisions = None
    return decisions


def left_flagged(decisions: Sequence[Decision]) -> tuple[list[str], list[str]]:
    """The rides that these decisions put at risk, and the days of standing rides that they could not book."""
    at_risk, unplaced = set[str](), set[str]()
    for event in (event for decision in decisions for event in decision.events):
        match event:
            case e.RideAtRisk():
                at_risk.add(event.ride)
            case e.RideBackOnTime() | e.RideCancelled() | e.RideNoShow() | e.RideDroppedOff():
                at_risk.discard(event.ride)
            case e.StandingUnplaced():
                unplaced.add(event.ride)
            case e.RideAccepted() | e.RideChanged():
                unplaced.discard(event.ride)
    return sorted(at_risk), sorted(unplaced)


async def _answer(feed: DecisionFeed, offset: int) -> Decision | None:
    deadline = monotonic() + PATIENCE_S
    while monotonic() < deadline:
        for decision in await feed.poll(0.5):
            if decision.input_offset == offset:
                return decision
    return None


def _check(service: Service, decision: Decision, first: bool) -> None:
    for event in decision.events:
        if isinstance(event, InputRejected) and event.code != "unknown_vehicle":  # One to remove has left meanwhile.
            outcome = "is unchanged" if first else "took the settings, but not all of the rest"
            hint = "; to start it afresh on today's clock, add --reset" if event.code == "clock" else ""
            raise ForerideError(f"the service {service.name} {outcome}: {event.reason}{hint}")
