"""A compacted topic of one partition, as a table in memory. Nothing of it is written to the worker's disk.

A key is `SERVICE/ID`. A value is `{"version": 1, "value": ...}` in JSON, or a tombstone.
"""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import Awaitable, Callable, Mapping
from contextlib import AsyncExitStack
from typing import Generic, TypeVar

import msgspec

from streams.errors import ForerideError
from streams.reading import BrokerLostError, Record, TopicReader
from streams.readmodel.freshness import Freshness
from streams.topics import Cluster, ensure_table

VERSION = 1
_REREAD_AFTER_S = 3600.0
"""Compaction removes tombstones in time, so a copy that was left alone for long could miss one."""

Value = TypeVar("Value")
Rows = defaultdict[str, dict[str, Value]]
Put = Callable[[str, bytes, bytes | None], Awaitable[object]]
"""Writes a key and its value to a topic."""

log = logging.getLogger(__name__)


class _Stored(msgspec.Struct):
    version: int
    value: msgspec.Raw


class Table(Generic[Value]):
    def __init__(self, cluster: Cluster, topic: str, kind: type[Value], put: Put, patience_s: float) -> None:
        self._cluster, self._topic, self._put, self._patience_s = cluster, topic, put, patience_s
        self._decoder = msgspec.json.Decoder(kind)
        self._rows: Rows[Value] = defaultdict(dict)
        self._next_offset, self._read_at = 0, float("-inf")
        self._freshness = Freshness(self._read)
        self._closing = AsyncExitStack()
        self._reader: TopicReader | None = None

    async def rows(self, max_age_s: float = 0.0) -> Mapping[str, Mapping[str, Value]]:
        """By service and id, with everything that any worker wrote before now."""
        try:
            await asyncio.wait_for(self._freshness.catch_up(max_age_s), self._patience_s)
        except TimeoutError:
            raise BrokerLostError("the Kafka broker does not answer") from None
        return self._rows

    async def of(self, service: str) -> Mapping[str, Value]:
        return (await self.rows()).get(service, {})

    async def write(self, service: str, name: str, value: Value | None) -> None:
        """None erases."""
        if self._reader is None:
            await self.rows()  # The first reading creates the topic.
        try:
            await asyncio.wait_for(
                self._put(self._topic, f"{service}/{name}".encode(), _encode(value)), self._patience_s
            )
        except TimeoutError:
            raise BrokerLostError("Kafka did not confirm the change, which may yet be made") from None
        await self.rows()

    async def close(self) -> None:
        await self._freshness.stop()
        await self._closing.aclose()

    async def _read(self) -> None:
        if self._reader is None:
            await ensure_table(self._cluster, self._topic)
            reader = TopicReader(self._cluster, self._topic, [0])
            self._reader = await self._closing.enter_async_context(reader)
        began, rows, start = time.time(), self._rows, self._next_offset
        end = await self._reader.end_at_least(0, start)
        if end < start or began - self._read_at > _REREAD_AFTER_S:
            rows, start = defaultdict(dict), (await self._reader.first_offsets())[0]
        async for record in self._reader.between(0, start, end):
            self._enter(rows, record)
        self._rows, self._next_offset, self._read_at = rows, end, began

    def _enter(self, rows: Rows[Value], record: Record) -> None:
        service, _, name = (record.key or b"").decode(errors="replace").partition("/")
        rows[service].pop(name, None)
        if not record.value:
            return
        try:
            stored = msgspec.json.decode(record.value, type=_Stored)
            if stored.version > VERSION:
                raise ForerideError(
                    f"{self._topic} holds format {stored.version}, and this release reads {VERSION}; upgrade Foreride"
                )
            rows[service][name] = self._decoder.decode(stored.value)
        except (msgspec.DecodeError, UnicodeError, RecursionError):  # The error could quote a rider's details.
            log.warning("Passed over offset %d of %s, which no worker wrote", record.offset, self._topic)


def _encode(value: object) -> bytes | None:
    return None if value is None else msgspec.json.encode({"version": VERSION, "value": value})
