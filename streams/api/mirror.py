"""A service as its journal tells it, whichever worker holds it."""

import asyncio
from collections import deque
from collections.abc import AsyncGenerator
from contextlib import AsyncExitStack, aclosing
from itertools import islice

from controller.dispatcher import Dispatcher
from controller.messages.events import Decision
from controller.network import MissingNetworkError, NetworkSource
from streams.api import limits
from streams.api.history import Entry, read_history
from streams.api.limits import Quota
from streams.errors import ForerideError
from streams.reading import BrokerLostError, TopicReader
from streams.readmodel.freshness import LEAST_GAP_S, Freshness
from streams.recovery import load_service
from streams.topics import Cluster
from streams.wire import decode_decision, is_stray, partition_for

_RECENT_BYTES = 4 * 2**20
_LONGEST_POLL_GAP_S = 0.1


class Mirror:
    """Reads the journal only when someone asks, so between requests it costs the worker nothing."""

    def __init__(
        self, cluster: Cluster, service: str, networks: NetworkSource | None, loads: asyncio.Semaphore, replays: Quota
    ) -> None:
        self.service = service
        self.dispatcher = Dispatcher(service, networks)
        self.broken = False
        """It can no longer follow the journal, and must be replaced."""
        self._cluster, self._networks, self._loads, self._replays = cluster, networks, loads, replays
        self._partition = partition_for(service, cluster.partitions)
        self._closing = AsyncExitStack()
        self._reader: TopicReader | None = None
        self._freshness = Freshness(self._read)
        self._next_offset = 0
        self._recent: deque[Entry] = deque()
        self._recent_bytes = 0

    async def catch_up(self, max_age_s: float = 0.0) -> None:
        """Fold all that the journal held `max_age_s` ago. Callers that come together share one reading."""
        await self._freshness.catch_up(max_age_s)

    async def decision_for(self, input_offset: int) -> Decision | None:
        """Wait for an input's decision. None if so many came after it that it is no longer at hand."""
        gap_s = LEAST_GAP_S
        while self.dispatcher.input_offset < input_offset:
            await asyncio.sleep(gap_s)
            await self.catch_up(gap_s)
            gap_s = min(gap_s * 1.3, _LONGEST_POLL_GAP_S)
        entry = next((entry for entry in reversed(self._recent) if entry.input_offset == input_offset), None)
        return decode_decision(entry.record.value) if entry else None

    async def entries_after(self, seq: int) -> AsyncGenerator[Entry]:
        """The decisions after `seq` that have been folded so far, in order and each once."""
        missing = self.dispatcher.seq - seq
        if missing <= len(self._recent):
            for entry in reversed(list(islice(reversed(self._recent), max(missing, 0)))):
                yield entry
            return
        seqs = range(seq + 1, self.dispatcher.seq + 1)
        with self._replays.hold():
            async with aclosing(read_history(self._cluster, self.service, seqs, self._next_offset)) as entries:
                async for entry in entries:
                    yield entry

    async def close(self) -> None:
        self.broken = True
        await self._freshness.stop()
        await self._closing.aclose()

    async def _read(self) -> None:
        if self.broken:
            raise ForerideError(f"this worker lost track of service {self.service}; try again")
        try:
            reader = self._reader or await self._load()
            async with asyncio.timeout(limits.BROKER_TIMEOUT_S):
                end = await reader.end_at_least(self._partition, self._next_offset)
            if end < self._next_offset:
                raise ForerideError("the journal has become shorter: the broker lost records")
            key = self.service.encode()
            async for record in reader.between(self._partition, self._next_offset, end):
                if record.key == key and not is_stray(record.value):
                    decision = decode_decision(record.value)
                    self._fold(decision, Entry(decision.seq, decision.input_offset, record))
                self._next_offset = record.offset + 1
        except TimeoutError:
            raise BrokerLostError("the Kafka broker does not answer") from None
        except Exception as error:
            self.broken = not isinstance(error, BrokerLostError)
            raise

    async def _load(self) -> TopicReader:
        kafka = self._cluster.kafka
        async with self._loads:
            self.dispatcher, self._next_offset = await load_service(kafka, self.service, self._networks)
        reader = TopicReader(self._cluster, kafka.decisions_topic, [self._partition])
        self._reader = await self._closing.enter_async_context(reader)
        return reader

    def _fold(self, decision: Decision, entry: Entry) -> None:
        if decision.seq <= self.dispatcher.seq:
            return
        try:
            self.dispatcher.apply(decision)
        except (MissingNetworkError, ValueError) as error:
            raise ForerideError(f"service {self.service}: {error}") from None
        self._recent.append(entry)
        self._recent_bytes += entry.size
        while self._recent_bytes > _RECENT_BYTES and len(self._recent) > 1:
            self._recent_bytes -= self._recent.popleft().size
