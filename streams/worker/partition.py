"""One partition in one worker's hands: recover it, then decide its inputs in order until it is given up."""

import asyncio
import contextlib
import logging
import time
from collections import deque
from dataclasses import dataclass
from datetime import UTC, datetime

from controller.messages.inputs import Tick
from controller.network import NetworkSource
from streams.errors import ForerideError
from streams.reading import BrokerLostError, TopicReader
from streams.recovery import Recovered, recover
from streams.wire import encode_input
from streams.worker.checkpoints import Saver
from streams.worker.faust_app import DispatchApp
from streams.worker.fleet_table import FleetTable
from streams.worker.journal import Journal, JournalInDoubtError
from streams.worker.metrics import Metrics
from streams.worker.services import InputRecord, Services

TICK_S = 1.0
_INBOX_RECORDS = 500
_TURN_S = 0.005
"""How long to decide before HTTP and the other partitions get a turn."""
_BACKLOG_RECORDS = 50
_CHORES_S = 0.25
_FETCH_PATIENCE_S = 0.5
_CATCH_UP_RECORDS = 2000

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outfit:
    """What the partitions of a worker share."""

    app: DispatchApp
    table: FleetTable
    networks: NetworkSource
    metrics: Metrics


class Partition:
    """Its one task does all the deciding, so giving a partition up is cancelling that task."""

    def __init__(self, number: int, outfit: Outfit) -> None:
        self.number = number
        self.state: Recovered | None = None
        """None while it recovers."""
        self.moved_at = time.monotonic()
        """When it last got on with its inputs, or had none to get on with."""
        self._outfit, self._cluster = outfit, outfit.app.cluster
        self._next_input = 0
        self._inbox: deque[InputRecord] = deque()
        self._offered_at = time.monotonic()
        self._wake, self._room = asyncio.Event(), asyncio.Event()
        self._draining = False
        self.task = asyncio.create_task(self._run(), name=f"partition {number}")
        self.task.add_done_callback(lambda _: self._room.set())

    @property
    def lag(self) -> int:
        return max(0, self._outfit.app.input_end(self.number) - self._next_input)

    async def offer(self, record: InputRecord) -> None:
        """Records may come twice or not at all: their offsets put that right."""
        self._inbox.append(record)
        self._wake.set()
        if len(self._inbox) >= _INBOX_RECORDS and not self.task.done():
            self._room.clear()
            await self._room.wait()

    def drain(self) -> None:
        """Take no more inputs, publish what is decided, save the state and end."""
        self._draining = True
        self._wake.set()
        if self.state is None:
            self.task.cancel()

    async def _run(self) -> None:
        while not self._draining:
            try:
                await self._serve(await self._recover())
            except* (BrokerLostError, JournalInDoubtError) as doubts:
                self.state = None
                self._inbox.clear()
                self._room.set()
                cause = doubts.exceptions[0]
                log.warning("Partition %d starts over: %s", self.number, cause, extra={"partition": self.number})
                await asyncio.sleep(0.5)

    async def _recover(self) -> Recovered:
        started = time.monotonic()
        outfit, topic = self._outfit, self._cluster.kafka.inputs_topic
        state = await recover(self._cluster, self.number, outfit.table.entries(self.number), outfit.networks)
        async with TopicReader(self._cluster, topic, [self.number]) as reader:
            first, end = (await reader.first_offsets())[self.number], (await reader.end_offsets())[self.number]
        if any(dispatcher.input_offset >= end for dispatcher in state.dispatchers.values()):
            raise ForerideError(
                f"{topic} partition {self.number} ends before inputs that were decided: it was made anew, "
                "or the broker lost records; start again under another --topic-prefix"
            )
        if state.checkpoint is not None:
            self._next_input = state.checkpoint.next_input
        else:
            self._next_input = first if state.next_decision == 0 else 0
        took_s = time.monotonic() - started
        outfit.metrics.recovered(took_s)
        facts = {"partition": self.number, "services": len(state.dispatchers), "seconds": round(took_s, 3)}
        log.info("Recovered partition %d", self.number, extra=facts)
        return state

    async def _serve(self, state: Recovered) -> None:
        outfit, partitions = self._outfit, self._cluster.partitions
        self._services = Services(self.number, partitions, state)
        self._journal = Journal(self._cluster, outfit.app.lease, self.number, state.next_decision)
        self._saver = Saver(self.number, partitions, state, self._journal, outfit.table, outfit.metrics)
        self._turn_ends = self._chores_at = self._decided_at = self._offered_at = self.moved_at = time.monotonic()
        async with self._journal, asyncio.TaskGroup() as self._tasks:
            writing = self._tasks.create_task(self._journal.run(lambda: self.lag > 0, outfit.metrics.published))
            ticking = self._tasks.create_task(self._tick(state))
            self.state = state
            while not self._draining:
                await self._step()
            ticking.cancel()
            await self._saver.save(self._next_input, self._tasks)
            await self._saver.finish()
            await self._journal.wait_for(self._journal.next_offset)
            writing.cancel()

    async def _step(self) -> None:
        if self._inbox:
            record = self._inbox.popleft()
            if len(self._inbox) < _INBOX_RECORDS // 2:
                self._room.set()
            if record.offset > self._next_input:
                await self._read_gap(record.offset)
            if record.offset == self._next_input:
                await self._decide(record)
            self._offered_at = self.moved_at = time.monotonic()
            return
        if self.lag > _BACKLOG_RECORDS:
            await asyncio.sleep(0.002)  # The agent brings one record at a time, and waking for each is dear.
            if self._inbox:
                return
        self._wake.clear()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_CHORES_S):
                await self._wake.wait()
                return
        if self.lag and time.monotonic() - self._offered_at > _FETCH_PATIENCE_S:
            # Faust's position is ahead of ours, and no later record has come to show it.
            await self._read_gap(self._next_input + min(self.lag, _CATCH_UP_RECORDS))
        self.moved_at = time.monotonic()
        await self._save_if_due()

    async def _read_gap(self, stop: int) -> None:
        async with TopicReader(self._cluster, self._cluster.kafka.inputs_topic, [self.number]) as reader:
            async for record in reader.between(self.number, self._next_input, stop):
                await self._decide(InputRecord(record.offset, record.key, record.value, record.timestamp))
                if self._draining:
                    return
        self._next_input = stop

    async def _decide(self, record: InputRecord) -> None:
        decided = self._services.decide(record)
        self._next_input = record.offset + 1
        now = self.moved_at = time.monotonic()
        if decided is not None:
            self._decided_at = now
            await self._journal.append(decided)
        if now > self._chores_at:
            await self._save_if_due()
        if now > self._turn_ends:
            await asyncio.sleep(0)
            self._turn_ends = time.monotonic() + _TURN_S

    async def _save_if_due(self) -> None:
        self._chores_at = time.monotonic() + _CHORES_S
        if self._saver.is_due(idle_s=time.monotonic() - self._decided_at):
            await self._saver.save(self._next_input, self._tasks)

    async def _tick(self, state: Recovered) -> None:
        """Ticks go through the log like any input. One that is still waiting there is not joined by another."""
        last_tick = -1
        while True:
            await asyncio.sleep(TICK_S)
            keys = [
                service.encode()
                for service, dispatcher in state.dispatchers.items()
                if dispatcher.settings is not None and dispatcher.settings.clock == "wall"
            ]
            if keys and self._next_input > last_tick:
                ticks = dict.fromkeys(keys, encode_input(Tick(at=datetime.now(UTC))))
                last_tick = max(await self._outfit.app.write(self._cluster.kafka.inputs_topic, self.number, ticks))
