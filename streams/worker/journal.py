"""Writing one partition's decisions: in order, with no holes, and only while the partition is ours."""

import asyncio
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from controller.messages.events import Decision
from streams.worker.lease import Lease
from streams.writing import BATCH_BYTES, Appender, Entry, TooLargeError

_QUEUE_BYTES = 8 * BATCH_BYTES
_GATHER_S = 0.01


class Decided(NamedTuple):
    decision: Decision
    input_type: str
    input_ms: int
    """The timestamp of the input's record."""
    took_s: float


class JournalInDoubtError(Exception):
    """The journal may not end where this worker believes, so its state must be rebuilt from it."""


class Journal:
    """A batch leaves only when the one before is acknowledged, and none after a failure.

    So the journal always holds a prefix of what was decided, however and whenever the worker stops.
    """

    def __init__(self, appender: Appender, lease: Lease, next_offset: int, too_large: set[int]) -> None:
        self._appender, self._lease, self._too_large = appender, lease, too_large
        self.next_offset = next_offset
        """The offset that the next decision to be appended will get."""
        self._acknowledged = next_offset
        self._entries: deque[Entry] = deque()
        self._contents: deque[Decided] = deque()
        self._bytes = 0
        self._appended = asyncio.Event()
        self._progress = asyncio.Condition()

    async def append(self, decided: Decided, entry: Entry) -> None:
        """Queue a decision, waiting only if the broker has fallen far behind."""
        self._entries.append(entry)
        self._contents.append(decided)
        self._bytes += entry.size
        self.next_offset += 1
        self._appended.set()
        if self._bytes > _QUEUE_BYTES:
            await self.wait_for(self.next_offset)

    async def wait_for(self, offset: int) -> None:
        """Until the broker has every decision before this offset."""
        async with self._progress:
            await self._progress.wait_for(lambda: self._acknowledged >= offset)

    async def run(self, more_coming: Callable[[], bool], on_published: Callable[[list[Decided]], None]) -> None:
        while True:
            await self._appended.wait()
            if self._bytes < BATCH_BYTES and more_coming():
                await asyncio.sleep(_GATHER_S)
            await self._lease.wait()
            offsets = await self._send()
            if offsets.start != self._acknowledged:
                raise JournalInDoubtError(
                    f"decisions meant for offset {self._acknowledged} were stored at {offsets[0]}"
                )
            self._bytes -= sum(self._entries.popleft().size for _ in offsets)
            on_published([self._contents.popleft() for _ in offsets])
            if not self._entries:
                self._appended.clear()
            async with self._progress:
                self._acknowledged = offsets.stop
                self._progress.notify_all()

    async def _send(self) -> range:
        try:
            return await self._appender.append(list(self._entries))
        except TooLargeError as error:
            offset = self._contents[0].decision.input_offset
            if offset in self._too_large:  # Not even its rejection fits.
                raise
            self._too_large.add(offset)
            raise JournalInDoubtError(f"the input at offset {offset} will be rejected, since {error}") from None
