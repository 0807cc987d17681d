"""A run through Kafka: the world publishes its inputs on time, and follows the decisions."""

import asyncio
from collections import deque
from contextlib import AsyncExitStack
from datetime import datetime, timedelta
from time import perf_counter
from typing import NamedTuple, Protocol, Self

from controller.messages.events import Decision, ServiceConfigured
from controller.messages.inputs import Input, Tick
from generator.runs.ledger import check_accepted
from generator.runs.record import Run
from generator.runs.world import LONG_GAP, World, ticks_across
from generator.scenarios.scenario import Scenario
from generator.tables.times import moment
from streams.client import DecisionFeed, Publisher
from streams.connection import Kafka
from streams.errors import ForerideError

PATIENCE_S = 15.0
"""With no decision for this long, no worker is taken to be running."""
_IN_FLIGHT = 400
"""Enough unanswered inputs to keep a worker busy, and few enough that a call from an app need not queue for long."""
_TICK_EVERY_S = 0.25
_POLL_S = 0.5


class Audience(Protocol):
    def decided(self, decision: Decision) -> None: ...
    def waiting(self, silent_s: float) -> None:
        """Called now and then while no decision comes. It may raise, to end the run."""


class _Sent(NamedTuple):
    request: Input
    offset: asyncio.Future[int]
    at: float


class Player:
    """An async context manager that plays one scenario. A `speedup` of 0 is as fast as the worker can go."""

    def __init__(self, scenario: Scenario, kafka: Kafka, service: str, speedup: float, audience: Audience) -> None:
        self._scenario, self._service, self._speedup, self._audience = scenario, service, speedup, audience
        self._publisher, self._feed = Publisher(kafka), DecisionFeed(kafka, service)
        self._world = World(scenario)
        self._longest_jump = timedelta(seconds=scenario.settings.max_clock_jump_s)
        self._unanswered: deque[_Sent] = deque()
        self._clock = scenario.start
        self._setting_up = 0
        self._begun = False
        self._heard_at = perf_counter()

    async def __aenter__(self) -> Self:
        async with AsyncExitStack() as closing:
            await closing.enter_async_context(self._publisher)
            await closing.enter_async_context(self._feed)
            self._closing = closing.pop_all()
        return self

    async def __aexit__(self, *error: object) -> None:
        await self._closing.__aexit__(*error)  # type: ignore[arg-type]

    @property
    def unanswered(self) -> int:
        return len(self._unanswered)

    async def play(self, needs_worker: bool = True) -> Run | None:
        """Play to the end of the last ride.

        Unless it `needs_worker`, a scenario whose inputs do not depend on decisions is published even if nobody
        answers. Then there is no record.
        """
        insist = needs_worker or self._world.needs_decisions
        started, opening = perf_counter(), self._scenario.opening()
        self._setting_up = len(opening)
        for request in opening:
            await self._send(request)
            await self._catch_up(0, insist)
        self._anchor(self._clock)
        while True:
            listens = self._world.listens
            if not await self._catch_up(0 if listens else _IN_FLIGHT, insist) and listens:
                await self._send(Tick(at=self._latest_pickup() + LONG_GAP / 2))
                return None
            if not (inputs := self._world.next_inputs()):
                return self._world.ledger.close(perf_counter() - started, through_kafka=True)
            await self._send_on_time(inputs)

    async def linger(self) -> None:
        """After the end, keep the clock and the drivers going for ever."""
        self._speedup = self._speedup or 1.0
        self._anchor(self._clock)
        while True:
            await self._send_on_time(self._world.idle_inputs())
            await self._catch_up(0, insist=True)

    def _latest_pickup(self) -> datetime:
        booked_ms = int(self._scenario.calls.booked_ms.max(initial=0))
        return max(self._clock, moment(booked_ms))

    def _anchor(self, at: datetime) -> None:
        self._origin, self._origin_s = at, perf_counter()

    async def _send_on_time(self, inputs: list[Input]) -> None:
        """Meanwhile tick, so that the service reports its pickups and drop-offs as they happen."""
        at = inputs[0].at
        if at - self._clock > LONG_GAP:
            self._anchor(at)
        due = self._origin_s + (at - self._origin).total_seconds() / self._speedup if self._speedup else 0.0
        next_tick = perf_counter() + _TICK_EVERY_S
        while (now := perf_counter()) < due:
            if now >= next_tick:
                next_tick = now + _TICK_EVERY_S
                present = self._origin + timedelta(milliseconds=int((now - self._origin_s) * self._speedup * 1000))
                if not self._unanswered and self._clock < present < at:
                    await self._send(Tick(at=present))
            await self._listen(min(due, next_tick) - now)
        for request in inputs:
            await self._send(request)

    async def _send(self, request: Input) -> None:
        leap = request.at - self._clock > self._longest_jump
        if not self._unanswered:
            self._heard_at = perf_counter()
        for each in (*(ticks_across(self._clock, request.at, self._longest_jump) if leap else ()), request):
            sent_at = perf_counter()
            self._unanswered.append(_Sent(each, await self._publisher.send(self._service, each), sent_at))
        self._clock = max(self._clock, request.at)

    async def _catch_up(self, most: int, insist: bool) -> bool:
        """Listen until at most so many inputs are unanswered. False if we gave up on the worker instead."""
        while len(self._unanswered) > most:
            if not insist and perf_counter() - self._heard_at > PATIENCE_S:
                # One more look now and then, since a worker may have come since.
                if len(self._unanswered) % _IN_FLIGHT and most:
                    return False
                if not await self._listen(_POLL_S / 10):
                    return False
            else:
                await self._listen(_POLL_S)
        return True

    async def _listen(self, timeout_s: float) -> bool:
        decisions = await self._feed.poll(max(timeout_s, 0.001))
        now = perf_counter()
        for decision in decisions:
            await self._take(decision, now)
        if decisions:
            self._heard_at = now
        else:
            self._audience.waiting(now - self._heard_at if self._unanswered else 0.0)
        return bool(decisions)

    async def _take(self, decision: Decision, now: float) -> None:
        """A decision answers our oldest open input, or somebody else's. Those before our first are of another run."""
        if self._unanswered and await self._unanswered[0].offset == decision.input_offset:
            sent, self._begun = self._unanswered.popleft(), True
            if self._setting_up:
                self._setting_up -= 1
                check_accepted(decision)
            self._world.observe(decision, sent.request, now - sent.at)
        elif self._begun:
            _check_undisturbed(decision)
            self._world.observe(decision)
        else:
            return
        self._audience.decided(decision)


def _check_undisturbed(decision: Decision) -> None:
    if any(isinstance(event, ServiceConfigured) and event.reset for event in decision.events):
        raise ForerideError(f"somebody else has reset the service {decision.service}; choose another with --service")
