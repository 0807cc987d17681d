"""A service's store, kept up with its journal. All work on the file is done on a thread of its own."""

import asyncio
import hashlib
import logging
import sqlite3
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

import msgspec

from controller.dispatcher import Dispatcher
from streams.errors import ForerideError
from streams.reading import Record, TopicReader
from streams.readmodel.fold import Fold
from streams.readmodel.freshness import Freshness
from streams.readmodel.store import Store, to_ms
from streams.topics import Cluster
from streams.wire import decode_decision, is_stray, partition_for

_BATCH_RECORDS = 2000
_BATCH_BYTES = 4 * 2**20

Result = TypeVar("Result")

log = logging.getLogger(__name__)


class NotCaughtUpError(ForerideError):
    """The store is still being filled, and will go on with that."""


class Archive:
    def __init__(self, cluster: Cluster, service: str, folder: Path) -> None:
        self._cluster, self._service, self._folder = cluster, service, folder
        self._partition = partition_for(service, cluster.partitions)
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="store")
        self._freshness = Freshness(self._read)
        self._opened: tuple[Store, Fold] | None = None
        self._share_read, self._has_read = 0.0, False

    async def catch_up(self, state: Dispatcher, patience_s: float) -> None:
        """Enter every decision published so far. `state` must be from before this call."""
        assert state.now is not None
        try:
            await asyncio.wait_for(self._freshness.catch_up(), patience_s)
        except TimeoutError:
            raise NotCaughtUpError(
                f"this worker is reading the past of service {self._service} from the journal, "
                f"and has {self._share_read:.0%} of it; try again shortly"
            ) from None
        progress = await self.query(lambda store: store.progress)
        if not progress.adopted and (progress.since is not None or progress.seq == 0):
            present = state.rides(), state.fleet(), to_ms(state.now)
            await self._run(lambda _, fold: fold.adopt(*present))

    async def follow(self) -> None:
        await self._freshness.catch_up()

    async def query(self, question: Callable[[Store], Result]) -> Result:
        def ask(store: Store, _: Fold) -> Result:
            if not store.progress.next_offset:
                raise NotCaughtUpError("this worker is reading the service's past anew; try again shortly")
            return question(store)

        return await self._run(ask)

    async def close(self, *, discard: bool = False) -> None:
        await self._freshness.stop()
        await asyncio.get_running_loop().run_in_executor(self._thread, lambda: self._close(discard=discard))
        self._thread.shutdown(wait=False)

    async def _read(self) -> None:
        async with TopicReader(self._cluster, self._cluster.kafka.decisions_topic, [self._partition]) as reader:
            start, last_record = await self._run(
                lambda store, _: (store.progress.next_offset, store.progress.last_record)
            )
            first, end = (await reader.first_offsets())[self._partition], (await reader.end_offsets())[self._partition]
            if end < start and self._has_read:  # As against a store that was left by another journal.
                end = await reader.end_at_least(self._partition, start)
            goes_on = first < start <= end and await self._holds(reader, start - 1, last_record)
            if start and not goes_on and not first == start == end:
                await self._run(lambda *_: self._close(discard=True))
                start = 0
            batch: list[Record] = []
            size = 0
            async for record in reader.between(self._partition, max(start, first), end):
                batch.append(record)
                size += len(record.value or b"")
                if len(batch) == _BATCH_RECORDS or size > _BATCH_BYTES:
                    await self._enter(batch)
                    batch, size, self._share_read = [], 0, (record.offset - first) / (end - first)
        if batch:
            await self._enter(batch)
        if start < first == end:
            await self._run(lambda _, fold: fold.enter((), end))
        await self._run(lambda store, _: store.forget_before(first))
        self._has_read = True

    async def _holds(self, reader: TopicReader, offset: int, digest: bytes) -> bool:
        return [_digest(record) async for record in reader.between(self._partition, offset, offset + 1)] == [digest]

    async def _enter(self, batch: list[Record]) -> None:
        key, last = self._service.encode(), batch[-1]
        decisions = (
            decode_decision(record.value) for record in batch if record.key == key and not is_stray(record.value)
        )
        await self._run(lambda _, fold: fold.enter(decisions, last.offset + 1, _digest(last)))

    async def _run(self, work: Callable[[Store, Fold], Result]) -> Result:
        return await asyncio.get_running_loop().run_in_executor(self._thread, self._guarded, work)

    def _guarded(self, work: Callable[[Store, Fold], Result]) -> Result:
        try:
            if self._opened is None:
                store = Store(self._folder, self._cluster.kafka.topic_prefix, self._service)
                self._opened = store, Fold(store)
            return work(*self._opened)
        except (sqlite3.Error, OSError, msgspec.DecodeError) as error:
            log.warning("The store of service %s is made anew: %s", self._service, error)
            self._close(discard=True)
            raise ForerideError(f"this worker cannot use its store in --data-dir: {error}") from None
        except Exception:
            self._close()  # What it has in memory may be ahead of what was written.
            raise

    def _close(self, *, discard: bool = False) -> None:
        if self._opened is not None:
            (store, _), self._opened = self._opened, None
            store.discard() if discard else store.close()


def _digest(record: Record) -> bytes:
    return hashlib.sha256(b"%d %b" % (record.timestamp, record.value or b"")).digest()[:16]
