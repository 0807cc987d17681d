"""For programs outside the worker: publish a service's inputs, and follow its decisions."""

import asyncio
import time
from collections import deque
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack
from itertools import islice
from typing import Literal, NamedTuple, Self

from controller.messages.events import Decision
from controller.messages.inputs import Input
from streams.brokers import connect
from streams.connection import Kafka
from streams.reading import Record, TopicReader
from streams.topics import open_cluster
from streams.wire import (
    INPUT_TIME_HEADER,
    check_service_name,
    decode_decision,
    encode_input,
    is_stray,
    partition_for,
    partition_of_key,
)
from streams.writing import BATCH_BYTES, Appender, Entry, TooLargeError

_SILENCE_S = 5.0
_QUEUE_BYTES = 4 * BATCH_BYTES
_BATCH_RECORDS = 2000


class _Lane:
    """What waits to be written to one partition. When a batch fails, so does all behind it: there are no holes."""

    def __init__(self, appender: Appender) -> None:
        self._appender = appender
        self._queue: deque[tuple[Entry, asyncio.Future[int]]] = deque()
        self._bytes = 0
        self._room = asyncio.Event()
        self.writing: asyncio.Task[None] | None = None

    async def add(self, entry: Entry) -> asyncio.Future[int]:
        while self._bytes > _QUEUE_BYTES:
            self._room.clear()
            await self._room.wait()
        offset: asyncio.Future[int] = asyncio.get_running_loop().create_future()
        self._queue.append((entry, offset))
        self._bytes += entry.size
        if self.writing is None or self.writing.done():
            self.writing = asyncio.create_task(self._write())
        return offset

    async def _write(self) -> None:
        while self._queue:
            if self._queue[0][1].cancelled():
                self._settle(-1)
                continue
            try:
                offsets = await self._appender.append([entry for entry, _ in islice(self._queue, _BATCH_RECORDS)])
            except TooLargeError as error:
                self._settle(error)
            except Exception as error:
                while self._queue:
                    self._settle(error)
            else:
                for offset in offsets:
                    self._settle(offset)

    def _settle(self, outcome: int | Exception) -> None:
        entry, offset = self._queue.popleft()
        self._bytes -= entry.size
        self._room.set()
        if not offset.done():
            offset.set_exception(outcome) if isinstance(outcome, Exception) else offset.set_result(outcome)


class Publisher:
    """An async context manager that writes inputs, in order. Leaving it waits for every acknowledgement.

    It stays usable after any failure.
    """

    def __init__(self, kafka: Kafka) -> None:
        self._kafka = kafka
        self._lanes: dict[tuple[str, int], _Lane] = {}
        self._failure: BaseException | None = None

    async def __aenter__(self) -> Self:
        async with AsyncExitStack() as closing:
            self._brokers = await closing.enter_async_context(connect(self._kafka))
            self._cluster = await open_cluster(self._kafka, needed=[self._kafka.inputs_topic])
            self._closing = closing.pop_all()
        return self

    async def __aexit__(self, kind: type[BaseException] | None, *_: object) -> None:
        async with self._closing:
            try:
                if kind is None:
                    await self.flush()
            finally:
                for task in self._writing():
                    task.cancel()
                await asyncio.gather(*self._writing(), return_exceptions=True)

    async def send(self, service: str, value: Input | dict[str, object]) -> asyncio.Future[int]:
        """Queue an input. The future gives its offset once the broker has it, and need not be awaited."""
        return await self.send_raw(check_service_name(service).encode(), encode_input(value))

    async def send_raw(
        self, key: bytes | None, value: bytes | None, partition: int | None = None
    ) -> asyncio.Future[int]:
        """Queue any bytes, unchecked."""
        self._raise_failure()
        if partition is None:
            partition = partition_of_key(key or b"", self._cluster.partitions)
        offset = await self._lane(self._kafka.inputs_topic, partition).add(Entry(key, value))
        offset.add_done_callback(self._note_failure)
        return offset

    async def publish(self, service: str, value: Input | dict[str, object]) -> int:
        """Write an input and return its offset, which its decision will carry as `input_offset`."""
        lane = self._lane(
            self._kafka.inputs_topic, partition_for(check_service_name(service), self._cluster.partitions)
        )
        return await (await lane.add(Entry(service.encode(), encode_input(value))))

    async def put(self, topic: str, key: bytes, value: bytes | None) -> int:
        """Write to a table of `ensure_table`, where None erases the key, and return the offset."""
        return await (await self._lane(topic, 0).add(Entry(key, value)))

    async def flush(self) -> None:
        """Wait until the broker has everything that is queued."""
        if writing := self._writing():
            await asyncio.wait(writing)
        await asyncio.sleep(0)
        self._raise_failure()

    def _lane(self, topic: str, partition: int) -> _Lane:
        if (topic, partition) not in self._lanes:
            self._lanes[topic, partition] = _Lane(Appender(self._brokers, topic, partition))
        return self._lanes[topic, partition]

    def _writing(self) -> list[asyncio.Task[None]]:
        return [lane.writing for lane in self._lanes.values() if lane.writing is not None]

    def _note_failure(self, offset: asyncio.Future[int]) -> None:
        if not offset.cancelled():
            self._failure = offset.exception() or self._failure

    def _raise_failure(self) -> None:
        """Report, once, the failure of a send that nobody may be waiting for."""
        failure, self._failure = self._failure, None
        if failure is not None:
            raise failure


class JournalRecord(NamedTuple):
    service: str
    partition: int
    offset: int
    value: bytes
    latency_ms: int | None
    """From the input's timestamp to its being decided."""

    @classmethod
    def of(cls, record: Record) -> Self:
        input_ms = dict(record.headers).get(INPUT_TIME_HEADER) or b""
        latency_ms = max(0, record.timestamp - int(input_ms)) if input_ms.isdigit() else None
        service = (record.key or b"").decode(errors="replace")
        return cls(service, record.partition, record.offset, record.value or b"", latency_ms)


class DecisionFeed:
    """An async context manager that follows the decisions of one service, or of all.

    It starts at the journal's `end` as of entering, at its `beginning`, or at an offset in the service's partition.
    Iterate over it, or poll it. Decisions up to `after_seq` count as seen already.
    """

    def __init__(
        self,
        kafka: Kafka,
        service: str | None = None,
        start: int | Literal["beginning", "end"] = "end",
        after_seq: int = 0,
    ) -> None:
        if service is None and isinstance(start, int):
            raise ValueError("an offset belongs to one partition, so it needs a service")
        self._kafka, self._service, self._start, self._after_seq = kafka, service, start, after_seq
        self._last_seq: dict[str, int] = {}
        self._closing = AsyncExitStack()

    async def __aenter__(self) -> Self:
        async with AsyncExitStack() as closing:
            await closing.enter_async_context(connect(self._kafka))
            cluster = await open_cluster(self._kafka, needed=[self._kafka.decisions_topic])
            service = self._service
            partitions = range(cluster.partitions) if service is None else [partition_for(service, cluster.partitions)]
            self._reader = await closing.enter_async_context(
                TopicReader(cluster, self._kafka.decisions_topic, partitions)
            )
            if isinstance(self._start, int):
                offsets = dict.fromkeys(partitions, self._start)
            else:
                offsets = await (self._reader.end_offsets() if self._start == "end" else self._reader.first_offsets())
            self._closing = closing.pop_all()
        for partition, offset in offsets.items():
            self._reader.seek(partition, offset)
        self._heard_at = time.monotonic()
        self._probe: asyncio.Task[dict[int, int]] | None = None
        return self

    async def __aexit__(self, *_: object) -> None:
        if self._probe is not None:
            self._probe.cancel()
            await asyncio.gather(self._probe, return_exceptions=True)
        await self._closing.aclose()

    async def __aiter__(self) -> AsyncIterator[Decision]:
        while True:
            for decision in await self.poll(1.0):
                yield decision

    async def poll(self, timeout_s: float) -> list[Decision]:
        """The next decisions, each once. The list may be empty, even before the time is up."""
        decisions = []
        for record in await self.poll_records(timeout_s):
            if is_stray(record.value):
                continue
            decision = decode_decision(record.value)
            if decision.seq > self._last_seq.get(decision.service, self._after_seq):
                self._last_seq[decision.service] = decision.seq
                decisions.append(decision)
        return decisions

    async def poll_records(self, timeout_s: float) -> list[JournalRecord]:
        """The next records as they stand in the journal, repeats included."""
        records = await self._reader.poll(timeout_s)
        if records:
            self._heard_at = time.monotonic()
        else:
            self._check_broker()
        return [record for record in map(JournalRecord.of, records) if self._service in (None, record.service)]

    def _check_broker(self) -> None:
        """A reader waits silently for a broker that has gone, so ask it something now and then."""
        if self._probe is not None and self._probe.done():
            probe, self._probe, self._heard_at = self._probe, None, time.monotonic()
            probe.result()
        elif self._probe is None and time.monotonic() - self._heard_at > _SILENCE_S:
            self._probe = asyncio.create_task(self._reader.end_offsets())
