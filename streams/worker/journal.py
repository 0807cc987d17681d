"""Writing one partition's decisions: in order, with no holes, and only while the partition is ours."""

import asyncio
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple, Self

from aiokafka import AIOKafkaProducer, errors
from aiokafka.producer.message_accumulator import BatchBuilder
from aiokafka.protocol.produce import ProduceRequest

from controller.messages.events import Decision
from streams.errors import ForerideError
from streams.reading import PATIENCE_S, broker_errors
from streams.topics import Cluster
from streams.wire import INPUT_TIME_HEADER, encode_decision
from streams.worker.lease import Lease

_BATCH_BYTES = 512 * 1024
_MAX_BATCHES = 8
_GATHER_S = 0.01


class Decided(NamedTuple):
    decision: Decision
    input_type: str
    input_ms: int
    """The timestamp of the input's record."""
    took_s: float


class JournalInDoubtError(Exception):
    """The journal may not end where this worker believes, so its state must be rebuilt from it."""


class _FencedError(errors.KafkaError):
    """A Kafka error, so that aiokafka fails the batch with it."""


class Journal:
    """An async context manager. A batch leaves only when the one before is acknowledged, and none after a failure.

    So the journal always holds a prefix of what was decided, however and whenever the worker stops.
    """

    def __init__(self, cluster: Cluster, lease: Lease, partition: int, next_offset: int) -> None:
        self._cluster, self._lease, self._partition = cluster, lease, partition
        self.next_offset = next_offset
        """The offset that the next decision to be appended will get."""
        self._acknowledged = next_offset
        self._batches: deque[tuple[BatchBuilder, list[Decided]]] = deque()
        self._appended = asyncio.Event()
        self._progress = asyncio.Condition()
        self._closed = False

    async def __aenter__(self) -> Self:
        self._producer = AIOKafkaProducer(
            **self._cluster.kafka.client_options(),
            acks="all",
            compression_type="zstd",
            max_batch_size=_BATCH_BYTES,
            request_timeout_ms=int(PATIENCE_S * 1000),
        )
        self._fence_producer()
        try:
            with broker_errors(self._cluster):
                await self._producer.start()
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        self._closed = True
        await self._producer.client.close()
        await asyncio.wait([asyncio.ensure_future(self._producer.stop())], timeout=1)

    async def append(self, decided: Decided) -> None:
        """Queue a decision, waiting only if the broker has fallen far behind."""
        record = {
            "key": decided.decision.service.encode(),
            "value": encode_decision(decided.decision),
            "headers": [(INPUT_TIME_HEADER, b"%d" % decided.input_ms)],
            "timestamp": None,
        }
        while not self._batches or self._batches[-1][0].append(**record) is None:
            self._batches.append((self._producer.create_batch(), []))
        self._batches[-1][1].append(decided)
        self.next_offset += 1
        self._appended.set()
        if len(self._batches) > _MAX_BATCHES:
            await self.wait_for(self.next_offset)

    async def wait_for(self, offset: int) -> None:
        """Until the broker has every decision before this offset."""
        async with self._progress:
            await self._progress.wait_for(lambda: self._acknowledged >= offset)

    async def run(self, more_coming: Callable[[], bool], on_published: Callable[[list[Decided]], None]) -> None:
        while True:
            await self._appended.wait()
            if len(self._batches) == 1 and more_coming():
                await asyncio.sleep(_GATHER_S)
            await self._lease.wait()
            batch, contents = self._batches.popleft()
            if not self._batches:
                self._appended.clear()
            offset = await self._send(batch)
            if offset != self._acknowledged:
                raise JournalInDoubtError(f"decisions meant for offset {self._acknowledged} were stored at {offset}")
            on_published(contents)
            async with self._progress:
                self._acknowledged += len(contents)
                self._progress.notify_all()

    async def _send(self, batch: BatchBuilder) -> int:
        topic = self._cluster.kafka.decisions_topic
        with broker_errors(self._cluster):
            try:
                return (await (await self._producer.send_batch(batch, topic, partition=self._partition))).offset
            except _FencedError:
                raise JournalInDoubtError("the lease ran out before a batch could leave") from None
            except (errors.MessageSizeTooLargeError, errors.RecordListTooLargeError):
                raise ForerideError(
                    f"topic {topic} refused {batch.size():,} bytes of decisions; raise its max.message.bytes"
                ) from None

    def _fence_producer(self) -> None:
        """Look at the lease once more with nothing left to await before the socket, and never retry."""
        self._producer._message_accumulator._batch_ttl = 0
        client, send = self._producer.client, self._producer.client.send

        async def fenced_send(node: int, request: object, **options: Any) -> Any:
            if isinstance(request, ProduceRequest):
                await client.ready(node)
                if self._closed or not self._lease.held:
                    raise _FencedError
            return await send(node, request, **options)

        client.send = fenced_send
