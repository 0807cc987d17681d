"""Reading a topic by offset, outside any consumer group."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import contextmanager
from typing import Self, TypeAlias

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition, errors

from streams.errors import ForerideError
from streams.topics import Cluster, unreachable

PATIENCE_S = 30.0
_MAX_RECORDS = 500

Record: TypeAlias = ConsumerRecord[bytes, bytes]


class BrokerLostError(ForerideError):
    """The broker stopped answering. Trying again later may work."""


@contextmanager
def broker_errors(cluster: Cluster) -> Iterator[None]:
    """Turn what aiokafka raises into one clear line."""
    try:
        yield
    except errors.OffsetOutOfRangeError as error:
        ((place, offset),) = error.args[0].items()
        raise ForerideError(
            f"offset {offset} of {place.topic} partition {place.partition} is not on the broker: "
            "retention has removed it, or the broker lost records"
        ) from None
    except (errors.KafkaError, OSError) as error:
        refused = isinstance(error, errors.BrokerResponseError) and not error.retriable
        raise (ForerideError if refused else BrokerLostError)(str(unreachable(cluster.kafka, error))) from None


class TopicReader:
    """An async context manager over some partitions of one topic."""

    def __init__(self, cluster: Cluster, topic: str, partitions: Iterable[int]) -> None:
        self._cluster = cluster
        self._places = {partition: TopicPartition(topic, partition) for partition in partitions}
        self._consumer = AIOKafkaConsumer(
            **cluster.kafka.client_options(),
            auto_offset_reset="none",
            enable_auto_commit=False,
            fetch_max_wait_ms=cluster.quirks.fetch_wait_ms,
            request_timeout_ms=int(PATIENCE_S * 1000),
        )

    async def __aenter__(self) -> Self:
        try:
            with broker_errors(self._cluster):
                await self._consumer.start()
        except BaseException:
            await self.__aexit__()
            raise
        self._cluster.quirks.adapt(self._consumer)
        self._consumer.assign(list(self._places.values()))
        self._consumer.pause(*self._places.values())
        for place in self._places.values():
            self._consumer.seek(place, 0)
        return self

    async def __aexit__(self, *_: object) -> None:
        # aiokafka can let a cancellation of its own escape from `stop`; in a task, that is not mistaken for ours.
        await asyncio.wait([asyncio.ensure_future(self._consumer.stop())], timeout=PATIENCE_S)

    async def first_offsets(self) -> dict[int, int]:
        with broker_errors(self._cluster):
            offsets = await self._consumer.beginning_offsets(list(self._places.values()))
        return {place.partition: offset for place, offset in offsets.items()}

    async def end_offsets(self) -> dict[int, int]:
        """The offset that each partition's next record will get."""
        with broker_errors(self._cluster):
            offsets = await self._consumer.end_offsets(list(self._places.values()))
        return {place.partition: offset for place, offset in offsets.items()}

    def seek(self, partition: int, offset: int) -> None:
        self._consumer.seek(self._places[partition], offset)
        self._consumer.resume(self._places[partition])

    async def poll(self, timeout_s: float) -> list[Record]:
        """The next records of the partitions that were sought, or none if none come in time."""
        with broker_errors(self._cluster):
            batches = await self._consumer.getmany(timeout_ms=int(timeout_s * 1000), max_records=_MAX_RECORDS)
        return [record for batch in batches.values() for record in batch]

    async def everything(self, partition: int) -> AsyncIterator[Record]:
        """The records that the partition holds now."""
        start, stop = (await self.first_offsets())[partition], (await self.end_offsets())[partition]
        async for record in self.between(partition, start, stop):
            yield record

    async def between(self, partition: int, start: int, stop: int) -> AsyncIterator[Record]:
        """The records from `start` up to `stop`, giving other tasks a turn now and then."""
        if start >= stop:
            return
        self.seek(partition, start)
        position, heard_at = start, time.monotonic()
        while position < stop:
            records = await self.poll(0.2)
            for record in records:
                if record.offset >= stop:
                    break
                yield record
                if time.monotonic() - heard_at > 0.01:
                    await asyncio.sleep(0)
                    heard_at = time.monotonic()
            if not records and time.monotonic() - heard_at > PATIENCE_S:
                with broker_errors(self._cluster):
                    raise TimeoutError
            position = await self._consumer.position(self._places[partition])
        self._consumer.pause(self._places[partition])
