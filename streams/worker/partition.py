"""One partition in one worker's hands: recover it, then decide its inputs in order until it is given up."""

import asyncio
import contextlib
import logging
import time
from collections import deque
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial

from controller.messages.inputs import Tick
from controller.network import NetworkSource
from streams.batches import Record
from streams.brokers import BrokerLostError, Brokers
from streams.errors import ForerideError
from streams.reading import TopicReader
from streams.recovery import Recovered, recover
from streams.wire import encode_input, unrouted_service
from streams.worker.checkpoints import Saver
from streams.worker.faust_app import DispatchApp
from streams.worker.fleet_table import FleetTable
from streams.worker.forwarder import Forwarder
from streams.worker.group_client import is_placeholder
from streams.worker.journal import Journal, JournalInDoubtError
from streams.worker.metrics import Metrics
from streams.worker.services import Services
from streams.writing import Appender, Entry

TICK_S = 1.0
_INBOX_RECORDS = 2000
_INBOX_BYTES = 32 * 2**20
_TURN_S = 0.005
"""How long to decide before HTTP and the other partitions get a turn."""
_BACKLOG_RECORDS = 200
_CHORES_S = 0.25
_SILENCE_S = 2.0
"""When the agent has brought nothing for this long, the broker is asked whether that is right."""

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outfit:
    """What the partitions of a worker share."""

    app: DispatchApp
    brokers: Brokers
    table: FleetTable
    networks: NetworkSource
    metrics: Metrics


class Partition:
    """Its one task does all the deciding, so giving a partition up is cancelling that task.

    The agent brings new inputs as they come. A backlog, and whatever the agent missed, it reads for itself.
    """

    def __init__(self, number: int, outfit: Outfit) -> None:
        self.number = number
        self.state: Recovered | None = None
        """None while it recovers."""
        self.moved_at = time.monotonic()
        """When it last got on with its inputs, or had none to get on with."""
        self.next_input = 0
        self._outfit, self._cluster = outfit, outfit.app.cluster
        self._topic = self._cluster.kafka.inputs_topic
        self._end = 0
        self._inbox: deque[Record] = deque()
        self._inbox_bytes = 0
        self._following = False
        self._too_large: set[int] = set()
        """Inputs whose decisions the journal has refused."""
        self._wake = asyncio.Event()
        self._draining = False
        self.task = asyncio.create_task(self._run(), name=f"partition {number}")

    @property
    def lag(self) -> int:
        return max(0, max(self._end, self._outfit.app.input_end(self.number)) - self.next_input)

    def offer(self, record: Record) -> None:
        """Records may come twice or not at all: their offsets put that right. So no partition holds the agent up."""
        if self._following:
            self._inbox.append(record)
            self._inbox_bytes += len(record.value or b"")
            self._wake.set()
            if len(self._inbox) >= _INBOX_RECORDS or self._inbox_bytes > _INBOX_BYTES:
                self._stop_following()

    def drain(self) -> None:
        """Take no more inputs, publish what is decided, save the state and end."""
        self._draining = True
        self._wake.set()
        if self.state is None:
            self.task.cancel()

    async def _run(self) -> None:
        while not self._draining:
            try:
                async with TopicReader(self._cluster, self._topic, [self.number]) as self._reader:
                    await self._serve(await self._recover())
            except* (BrokerLostError, JournalInDoubtError) as doubts:
                self.state = None
                self._stop_following()
                self._inbox.clear()
                self._inbox_bytes = 0
                cause = doubts.exceptions[0]
                log.warning("Partition %d starts over: %s", self.number, cause, extra={"partition": self.number})
                await asyncio.sleep(0.2)

    async def _recover(self) -> Recovered:
        started, outfit = time.monotonic(), self._outfit
        state = await recover(self._cluster, self.number, await outfit.table.load(self.number), outfit.networks)
        first, checkpoint = (await self._reader.first_offsets())[self.number], state.checkpoint
        if checkpoint is None:
            self.next_input = first if state.next_decision == 0 else 0
        elif checkpoint.forwarded is None and checkpoint.next_input == first - 1:
            log.warning(
                "Retention has removed offset %d of %s partition %d, which is taken for a transaction's marker: "
                "the release before did not checkpoint past one",
                *(checkpoint.next_input, self._topic, self.number),
            )
            self.next_input = first
        else:
            self.next_input = checkpoint.next_input
        decided = [dispatcher.input_offset + 1 for dispatcher in state.dispatchers.values()]
        await self._check_inputs_reach(max([self.next_input, *decided]))
        took_s = time.monotonic() - started
        outfit.metrics.recovered(took_s)
        facts = {"partition": self.number, "services": len(state.dispatchers), "seconds": round(took_s, 3)}
        log.info("Recovered partition %d", self.number, extra=facts)
        return state

    async def _check_inputs_reach(self, offset: int) -> None:
        self._end = await self._reader.end_at_least(self.number, offset, committed=False)
        if self._end < offset:
            raise ForerideError(
                f"{self._topic} partition {self.number} ends before inputs that were decided: it was made anew, "
                "or the broker lost records; start again under another --topic-prefix"
            )

    async def _serve(self, state: Recovered) -> None:
        outfit, kafka, number, metrics = self._outfit, self._cluster.kafka, self.number, self._outfit.metrics
        self._services = Services(self._cluster, number, state, self._too_large, metrics.failed.inc)
        self._forwarder = Forwarder(self._topic, partial(self._appender, self._topic), metrics.forwarded.inc)
        decisions, changelog = self._appender(kafka.decisions_topic, number), self._appender(kafka.fleet_topic, number)
        self._journal = Journal(decisions, outfit.app.lease, state.next_decision, self._too_large)
        self._saver = Saver(
            number, self._cluster.partitions, state, self._services, self._journal, outfit.table, changelog, metrics
        )
        self._turn_ends = self._chores_at = self._decided_at = self._heard_at = self.moved_at = time.monotonic()
        async with asyncio.TaskGroup() as self._tasks:
            writing = self._tasks.create_task(self._journal.run(self._more_coming, metrics.published))
            ticking = self._tasks.create_task(self._tick(state))
            self.state = state
            while not self._draining:
                await self._step()
            ticking.cancel()
            await self._save()
            await self._saver.finish()
            await self._journal.wait_for(self._journal.next_offset)
            writing.cancel()

    def _appender(self, topic: str, partition: int) -> Appender:
        return Appender(self._outfit.brokers, topic, partition, permit=lambda: self._outfit.app.lease.held)

    def _more_coming(self) -> bool:
        return bool(self._inbox) or not self._following

    def _stop_following(self) -> None:
        self._following = False
        self._outfit.app.follow(self.number, None)

    async def _step(self) -> None:
        if self._inbox:
            record = self._inbox.popleft()
            self._inbox_bytes -= len(record.value or b"")
            if record.offset == self.next_input and not is_placeholder(record):
                await self._take(record)
            elif record.offset >= self.next_input:
                await self._catch_up()
            self._heard_at = self.moved_at = time.monotonic()
            return
        await self._forward()
        if not self._following:
            if await self._catch_up() < _BACKLOG_RECORDS:
                self._following = True
                self._outfit.app.follow(self.number, self.next_input)
            return
        self._wake.clear()
        if self._inbox or self._draining:
            return
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_CHORES_S):
                await self._wake.wait()
                return
        if self.lag or time.monotonic() - self._heard_at > _SILENCE_S:
            await self._catch_up()
        self.moved_at = time.monotonic()
        await self._save_if_due()

    async def _catch_up(self) -> int:
        """Read and take all that the partition holds now, and return how many offsets that was."""
        start, stop = self.next_input, (await self._reader.end_offsets())[self.number]
        self._heard_at, self._end = time.monotonic(), max(self._end, stop)
        if stop < start:
            await self._check_inputs_reach(start)
            return 0
        async with contextlib.aclosing(self._reader.between(self.number, start, stop)) as records:
            async for record in records:
                if self._draining:
                    return 0
                await self._take(record)
        self.next_input = stop
        return stop - start

    async def _take(self, record: Record) -> None:
        if (home := self._services.home_of(record)) is not None:
            self._forwarder.waiting[home].append(record)
        else:
            service, value = self._services.route(record)
            if service == unrouted_service(self.number):
                await self._forward()
            await self._decide(record, service, value)
        self.next_input = record.offset + 1
        now = self.moved_at = time.monotonic()
        if now > self._chores_at:
            await self._save_if_due()
        if now > self._turn_ends:
            await self._forward()
            await asyncio.sleep(0)
            self._turn_ends = time.monotonic() + _TURN_S

    async def _decide(self, record: Record, service: str, value: object) -> None:
        if (outcome := self._services.decide(record, service, value)) is not None:
            self._decided_at = time.monotonic()
            await self._journal.append(*outcome)

    async def _forward(self) -> None:
        if self._forwarder.waiting:
            await self._outfit.app.lease.wait()
            for record in await self._forwarder.flush():
                await self._decide(record, *self._services.route(record))

    async def _save_if_due(self) -> None:
        self._chores_at = time.monotonic() + _CHORES_S
        if self._saver.is_due(self.next_input, idle_s=time.monotonic() - self._decided_at):
            await self._save()

    async def _save(self) -> None:
        await self._forward()
        await self._saver.save(self.next_input, self._tasks)

    async def _tick(self, state: Recovered) -> None:
        """Ticks go through the log like any input. One that is still waiting there is not joined by another."""
        appender, last_tick = self._appender(self._topic, self.number), -1
        while True:
            await asyncio.sleep(TICK_S)
            await self._outfit.app.lease.wait()
            keys = [
                service.encode()
                for service, dispatcher in state.dispatchers.items()
                if dispatcher.settings is not None and dispatcher.settings.clock == "wall"
            ]
            if keys and self.next_input > last_tick:
                tick = encode_input(Tick(at=datetime.now(UTC)))
                last_tick = await appender.append_all([Entry(key, tick) for key in keys])
