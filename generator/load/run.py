"""Running a load test against whichever workers serve the topics."""

import asyncio
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Literal

import numpy as np

from controller.messages.inputs import Input
from generator.load.city import City
from generator.load.plan import LoadPlan, Step
from generator.load.result import LoadResult
from generator.load.tally import Tally, ride_id
from streams.client import DecisionFeed, Publisher
from streams.connection import Kafka
from streams.errors import ForerideError

Stage = Literal["Warming up", "Offering calls", "Waiting for decisions"]
Watcher = Callable[[Stage, int, int], None]
"""Told how many of a stage's calls are done, and of how many."""

_POLL_S = 0.1
_BURST_CALLS = 20
"""How many overdue calls are sent before the reader gets a turn."""
_SWAMPED_STEPS = 2


async def run_load_test(kafka: Kafka, plan: LoadPlan, watch: Watcher = lambda *_: None) -> LoadResult:
    async with DecisionFeed(kafka) as feed, Publisher(kafka) as publisher:
        test = _LoadTest(plan, feed, publisher, watch)
        await test.warm_up()
        return await test.measure()


class _LoadTest:
    def __init__(self, plan: LoadPlan, feed: DecisionFeed, publisher: Publisher, watch: Watcher) -> None:
        self._plan, self._feed, self._publisher, self._watch = plan, feed, publisher, watch
        self._cities = {name: City(plan, number) for number, name in enumerate(plan.service_names)}
        self._due_s = plan.schedule()
        self._sent_s = np.full(len(self._due_s), np.nan)
        self._offered = 0
        self._tally = Tally(self._cities, 0)
        self._heard_at = time.monotonic()

    async def warm_up(self) -> None:
        """Start each service afresh and make its fleet busy, since an empty fleet is quick to decide for."""
        total = self._plan.warm_up_calls * len(self._cities)
        self._watch("Warming up", 0, total)
        resets = await self._send_all((name, city.reset()) for name, city in self._cities.items())
        await self._require(resets, lambda: None)
        if refused := [name for name, offset in resets.items() if (name, offset) not in self._tally.resets]:
            raise ForerideError(
                f"service {refused[0]} would not start afresh ({self._tally.rejection}); give another --service-prefix"
            )
        await self._require(
            await self._send_all(self._opening()),
            lambda: self._watch("Warming up", min(self._tally.decisions, total), total),
        )

    async def measure(self) -> LoadResult:
        # A new tally, so that what an earlier test left undecided is not taken for this one's.
        tally = self._tally = Tally(self._cities, len(self._due_s))
        began = time.monotonic()
        offering = asyncio.create_task(self._offer(began))
        try:
            while not offering.done():
                await self._read()
                self._watch("Offering calls", self._offered, len(self._due_s))
            steps, resets = await offering
        finally:
            offering.cancel()
        await self._reach(resets, lambda: self._watch("Waiting for decisions", tally.decided, self._offered))
        if meddled := tally.resets - set(resets.items()):
            raise ForerideError(
                f"service {min(meddled)[0]} was configured by something else during the test; "
                "give tests that run side by side a --service-prefix each"
            )
        due_s = self._due_s[: self._offered]
        return LoadResult(
            plan=self._plan,
            steps=steps,
            due_s=due_s,
            send_delay_s=self._sent_s[: self._offered] - due_s,
            latency_s=tally.decided_at[: self._offered] - began - due_s,
            outcomes=dict(tally.outcomes),
            repeated=tally.repeated,
            contradictory=tally.contradictory,
        )

    def _opening(self) -> Iterator[tuple[str, Input]]:
        for name, city in self._cities.items():
            yield from ((name, vehicles) for vehicles in city.fleet())
        for number in range(self._plan.warm_up_calls):
            yield from ((name, city.call(f"w{number}")) for name, city in self._cities.items())

    async def _offer(self, began: float) -> tuple[list[Step], dict[str, int]]:
        """Send each call when it is due, then empty the services. A call undecided by that reset is lost for good."""
        cities, steps, swamped = list(self._cities.items()), [], 0
        for step in self._plan.timetable:
            for call in step.calls:
                early_s = began + self._due_s[call] - time.monotonic()
                if early_s > 0 or call % _BURST_CALLS == 0:
                    await asyncio.sleep(early_s)
                name, city = cities[call % len(cities)]
                await self._publisher.send(name, city.call(ride_id(call)))
                self._sent_s[call] = time.monotonic() - began
                self._offered = call + 1
            await asyncio.sleep(began + step.end_s - time.monotonic())
            steps.append(step)
            swamped = swamped + 1 if self._offered - self._tally.decided > len(step.calls) / 2 else 0
            if swamped == _SWAMPED_STEPS:
                break
        return steps, await self._send_all((name, city.reset()) for name, city in cities)

    async def _send_all(self, inputs: Iterable[tuple[str, Input]]) -> dict[str, int]:
        """Return the offset of each service's last input."""
        offsets = {name: await self._publisher.send(name, value) for name, value in inputs}
        await self._publisher.flush()
        return {name: offset.result() for name, offset in offsets.items()}

    async def _require(self, offsets: dict[str, int], on_read: Callable[[], None]) -> None:
        if silent := await self._reach(offsets, on_read):
            raise ForerideError(
                f"no worker decided anything for service {silent[0]} in {self._plan.timeout_s:g} s; "
                "run `foreride worker` with the same --broker and --topic-prefix, or pass --embedded"
            )

    async def _reach(self, offsets: dict[str, int], on_read: Callable[[], None]) -> list[str]:
        """Read until these inputs are decided, or decisions stop coming. Return the services that fell short."""
        self._heard_at, waiting = time.monotonic(), list(offsets)
        while waiting := [name for name in waiting if self._tally.reached[name] < offsets[name]]:
            if time.monotonic() - self._heard_at > self._plan.timeout_s:
                break
            await self._read()
            on_read()
        return waiting

    async def _read(self) -> None:
        records = await self._feed.poll_records(_POLL_S)
        now = time.monotonic()
        for record in records:
            if record.service in self._cities:
                self._tally.count(record.service, record.value, now)
                self._heard_at = now
        if records:
            await asyncio.sleep(0)  # With a backlog to read, polling never waits, and the sender must not starve.
