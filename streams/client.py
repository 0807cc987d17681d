"""For programs outside the worker: publish a service's inputs, and follow its decisions."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack
from typing import Literal, NamedTuple, Self

from aiokafka import AIOKafkaProducer

from controller.messages.events import Decision
from controller.messages.inputs import Input
from streams.connection import Kafka
from streams.reading import PATIENCE_S, Record, TopicReader, broker_errors
from streams.topics import MAX_INPUT_BATCH_BYTES, open_cluster
from streams.wire import INPUT_TIME_HEADER, check_service_name, decode_decision, encode_input, partition_for

_SILENCE_S = 5.0


class Publisher:
    """An async context manager that writes inputs, in order. Leaving it waits for every acknowledgement."""

    def __init__(self, kafka: Kafka) -> None:
        self._kafka = kafka
        self._unacknowledged: set[asyncio.Future[int]] = set()
        self._failure: BaseException | None = None

    async def __aenter__(self) -> Self:
        self._cluster = await open_cluster(self._kafka)
        self._producer = AIOKafkaProducer(
            **self._kafka.client_options(),
            acks="all",
            enable_idempotence=self._cluster.quirks.idempotent_producer,
            compression_type="zstd",
            max_batch_size=128 * 1024,
            max_request_size=MAX_INPUT_BATCH_BYTES,
            request_timeout_ms=int(PATIENCE_S * 1000),
        )
        try:
            with broker_errors(self._cluster):
                await asyncio.wait_for(self._producer.start(), PATIENCE_S)
        except BaseException:
            await self._close()
            raise
        return self

    async def __aexit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            if kind is None:
                await self.flush()
        finally:
            await self._close()

    async def send(self, service: str, value: Input | dict[str, object]) -> asyncio.Future[int]:
        """Queue an input. The future gives its offset once the broker has it, and need not be awaited."""
        return await self.send_raw(check_service_name(service).encode(), encode_input(value))

    async def send_raw(
        self, key: bytes | None, value: bytes | None, partition: int | None = None
    ) -> asyncio.Future[int]:
        """Queue any bytes, unchecked."""
        self._raise_failure()
        with broker_errors(self._cluster):
            receipt = await self._producer.send(self._kafka.inputs_topic, value, key, partition)
        offset: asyncio.Future[int] = asyncio.get_running_loop().create_future()
        self._unacknowledged.add(offset)
        receipt.add_done_callback(lambda _: self._settle(receipt, offset))
        return offset

    async def publish(self, service: str, value: Input | dict[str, object]) -> int:
        """Write an input and return its offset, which its decision will carry as `input_offset`."""
        offset = await self.send(service, value)
        try:
            with broker_errors(self._cluster):
                return await asyncio.wait_for(offset, PATIENCE_S)
        finally:
            if offset.done() and not offset.cancelled() and offset.exception() is self._failure:
                self._failure = None

    async def flush(self) -> None:
        """Wait until the broker has everything queued so far."""
        waiting = set(self._unacknowledged)
        while waiting:
            done, waiting = await asyncio.wait(waiting, timeout=PATIENCE_S)
            if not done:
                with broker_errors(self._cluster):
                    raise TimeoutError
        self._raise_failure()

    def _settle(self, receipt: asyncio.Future, offset: asyncio.Future[int]) -> None:
        self._unacknowledged.discard(offset)
        try:
            with broker_errors(self._cluster):
                result = receipt.result().offset
        except (Exception, asyncio.CancelledError) as error:
            if not offset.done():
                offset.set_exception(error)
                self._failure = offset.exception()
        else:
            if not offset.done():
                offset.set_result(result)

    def _raise_failure(self) -> None:
        """Report, once, the failure of a send that nobody may be waiting for."""
        failure, self._failure = self._failure, None
        if failure is not None:
            raise failure

    async def _close(self) -> None:
        # An idempotent producer retries for ever, so it would not stop while the broker is away.
        stopping = asyncio.ensure_future(self._producer.stop())
        await asyncio.wait([stopping], timeout=2)
        if not stopping.done():
            stopping.cancel()
            self._producer._sender.sender_task.cancel()
            await self._producer.client.close()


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
        cluster = await open_cluster(self._kafka)
        partitions = (
            range(cluster.partitions) if self._service is None else [partition_for(self._service, cluster.partitions)]
        )
        async with AsyncExitStack() as closing:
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
        """A consumer waits silently for a broker that has gone, so ask it something now and then."""
        if self._probe is not None and self._probe.done():
            probe, self._probe, self._heard_at = self._probe, None, time.monotonic()
            probe.result()
        elif self._probe is None and time.monotonic() - self._heard_at > _SILENCE_S:
            self._probe = asyncio.create_task(self._reader.end_offsets())
