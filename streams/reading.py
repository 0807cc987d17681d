"""Reading a topic by offset, outside any consumer group."""

import asyncio
import time
from collections import defaultdict
from collections.abc import AsyncGenerator, Iterable
from contextlib import AsyncExitStack, suppress
from functools import partial
from typing import Self

from aiokafka import errors
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.protocol.offset import OffsetRequest

from streams import brokers
from streams.batches import Fetched, Record
from streams.brokers import BrokerLostError, PassingError, connect
from streams.errors import ForerideError
from streams.quirks import Pacer
from streams.topics import Cluster
from streams.wire import MAX_READ_INPUT_BYTES

__all__ = ["BrokerLostError", "Record", "RecordsGoneError", "TopicReader"]

STALE_S = 15.0
"""A leader that was frozen answers as if it still led, until it hears otherwise. So loss must last this long."""

_MAX_RECORDS = 500
_MAX_POLL_BYTES = 8 * 2**20
_PARTITION_BYTES = 2**20
_FETCH_BYTES = 32 * 2**20
_TURN_S = 0.01
_EARLIEST, _LATEST = -2, -1


class RecordsGoneError(ForerideError):
    def __init__(self, topic: str, partition: int, offset: int) -> None:
        super().__init__(
            f"offset {offset} of {topic} partition {partition} is not on the broker: "
            "retention has removed it, or the broker lost records"
        )


class TopicReader:
    """An async context manager over some partitions of one topic. It sees no record of an uncommitted transaction."""

    def __init__(self, cluster: Cluster, topic: str, partitions: Iterable[int]) -> None:
        self._cluster, self._topic, self._partitions = cluster, topic, list(partitions)
        self._most_bytes = MAX_READ_INPUT_BYTES if topic == cluster.kafka.inputs_topic else None
        self._positions: dict[int, int] = {}
        self._fetched: dict[int, Fetched] = {}
        self._fetching: dict[int | None, asyncio.Task[None]] = {}
        self._trouble = PassingError(f"no records of {topic} come")
        self._pacer = Pacer()
        self._closing = AsyncExitStack()

    async def __aenter__(self) -> Self:
        self._brokers = await self._closing.enter_async_context(connect(self._cluster.kafka, self._cluster.addresses))
        return self

    async def __aexit__(self, *_: object) -> None:
        async with self._closing:
            for task in self._fetching.values():
                task.cancel()
            await asyncio.gather(*self._fetching.values(), return_exceptions=True)

    async def first_offsets(self) -> dict[int, int]:
        return await self._offsets(self._partitions, _EARLIEST)

    async def end_offsets(self) -> dict[int, int]:
        """Where each partition's readable records end: at its next offset, or at an open transaction."""
        return await self._offsets(self._partitions, _LATEST)

    async def end_at_least(self, partition: int, offset: int, *, committed: bool = True) -> int:
        """A partition's end. It is below `offset` only if records are really lost."""
        deadline = time.monotonic() + STALE_S
        while (end := (await self._offsets([partition], _LATEST, committed))[partition]) < offset:
            if time.monotonic() > deadline:
                break
            await self._brokers.recover_from(PassingError(f"{self._topic} partition {partition} seems too short"))
        return end

    def seek(self, partition: int, offset: int) -> None:
        self._positions[partition] = offset
        self._fetched.pop(partition, None)

    async def poll(self, timeout_s: float) -> list[Record]:
        """The next records of the partitions that were sought. There may be none, as when Kafka is away."""
        deadline = time.monotonic() + timeout_s
        while not self._fetched:
            self._start_fetches()
            if not self._fetching:
                await asyncio.sleep(timeout_s)
                return []
            left_s = deadline - time.monotonic()
            done, _ = await asyncio.wait(self._fetching.values(), timeout=left_s, return_when=asyncio.FIRST_COMPLETED)
            if not done:
                return []
        return self._take()

    async def everything(self, partition: int) -> AsyncGenerator[Record]:
        """The records that the partition holds now."""
        start, stop = [(await self._offsets([partition], which))[partition] for which in (_EARLIEST, _LATEST)]
        async for record in self.between(partition, start, stop):
            yield record

    async def between(self, partition: int, start: int, stop: int) -> AsyncGenerator[Record]:
        """The records from `start` up to `stop`, giving other tasks a turn now and then."""
        self.seek(partition, start)
        moved_at = turn_at = time.monotonic()
        while (position := self._positions[partition]) < stop:
            for record in await self.poll(0.2):
                if record.offset >= stop:
                    break
                yield record
                if time.monotonic() - turn_at > _TURN_S:
                    await asyncio.sleep(0)
                    turn_at = time.monotonic()
            if self._positions[partition] > position:
                moved_at = time.monotonic()
            elif time.monotonic() - moved_at > brokers.PATIENCE_S:
                raise self._brokers.lost(self._trouble)
        del self._positions[partition]
        self._fetched.pop(partition, None)

    def _take(self) -> list[Record]:
        records: list[Record] = []
        size = 0
        for partition, fetched in list(self._fetched.items()):
            for record in fetched.records:
                records.append(record)
                size += len(record.value or b"")
                if len(records) == _MAX_RECORDS or size > _MAX_POLL_BYTES:
                    self._positions[partition] = fetched.position
                    return records
            self._positions[partition] = fetched.position
            del self._fetched[partition]
        return records

    def _start_fetches(self) -> None:
        """One for each leader, and under None a wait for the partitions that have none."""
        for node in [node for node, task in self._fetching.items() if task.done()]:
            self._fetching.pop(node).result()
        wanted: defaultdict[int | None, dict[int, int]] = defaultdict(dict)
        for partition, position in self._positions.items():
            try:
                wanted[self._brokers.leader(self._topic, partition)][partition] = position
            except PassingError as error:
                wanted[None][partition], self._trouble = position, error
        for node in wanted.keys() - self._fetching.keys():
            self._fetching[node] = asyncio.create_task(self._fetch(node, wanted[node]))

    async def _fetch(self, node: int | None, positions: dict[int, int]) -> None:
        if node is None:
            if self._brokers.nodes:
                return await self._brokers.recover_from(self._trouble)
            with suppress(PassingError):
                return await self._brokers.refresh()
            return await self._brokers.recover_from(self._trouble)
        places = [(partition, position, _PARTITION_BYTES) for partition, position in positions.items()]
        request = FetchRequest(self._cluster.quirks.fetch_wait_ms, 1, _FETCH_BYTES, True, [(self._topic, places)])
        try:
            response = await self._brokers.send(node, request, 2 * brokers.REQUEST_S)
            answers = [answer for _, answers in response.topics for answer in answers]
            for partition, code, *middle, raw in answers:
                position = positions[partition]
                if not code and raw and self._positions.get(partition) == position and partition not in self._fetched:
                    aborted = middle[-2 if response.API_VERSION >= 11 else -1] or ()
                    self._fetched[partition] = Fetched(partition, position, raw, aborted, self._most_bytes)
            for partition, code, *_ in answers:
                if (
                    code == errors.OffsetOutOfRangeError.errno
                    and self._positions.get(partition) == positions[partition]
                ):
                    await self._confirm_gone(partition, positions[partition])
                self._brokers.check(code, f"to read {self._topic} partition {partition}")
        except PassingError as error:
            self._trouble = error
            self._brokers.start_refresh()
            if not self._fetched:
                await self._brokers.recover_from(error)
        else:
            if self._cluster.quirks.polled:
                await self._pacer.after_fetch(empty=not self._fetched)

    async def _confirm_gone(self, partition: int, offset: int) -> None:
        with suppress(BrokerLostError):
            first = (await self._offsets([partition], _EARLIEST))[partition]
            if offset < first or await self.end_at_least(partition, offset, committed=False) < offset:
                raise RecordsGoneError(self._topic, partition, offset)

    async def _offsets(self, partitions: list[int], which: int, committed: bool = True) -> dict[int, int]:
        return await self._brokers.retry(partial(self._ask_offsets, partitions, which, committed))

    async def _ask_offsets(self, partitions: list[int], which: int, committed: bool) -> dict[int, int]:
        by_leader = defaultdict(list)
        for partition in partitions:
            by_leader[self._brokers.leader(self._topic, partition)].append((partition, which))
        offsets = {}
        for node, places in by_leader.items():
            response = await self._brokers.send(node, OffsetRequest(-1, committed, [(self._topic, places)]))
            for partition, code, _, offset, *_ in response.topics[0][1]:
                self._brokers.check(code, f"to read {self._topic} partition {partition}")
                if which == _LATEST and offset > 0 and self._cluster.quirks.short_end_offsets:
                    probe = FetchRequest(10, 0, 1, 0, [(self._topic, [(partition, offset, 1)])])
                    ((_, ((_, _, high_watermark, *_),)),) = (await self._brokers.send(node, probe)).topics
                    offset = max(offset, high_watermark)
                offsets[partition] = offset
        return offsets
