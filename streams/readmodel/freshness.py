"""Keeping a copy of a topic as fresh as its readers need, with one reading for all who ask together."""

import asyncio
import time
from collections.abc import Callable, Coroutine

LEAST_GAP_S = 0.004


class Freshness:
    """`read` brings the copy up to the topic's end. It goes on even if those who wanted it have left."""

    def __init__(self, read: Callable[[], Coroutine[None, None, None]]) -> None:
        self._read = read
        self._reading: asyncio.Task[None] | None = None
        self._complete_as_of = float("-inf")

    async def catch_up(self, max_age_s: float = 0.0) -> None:
        """Wait until the copy has all that the topic held `max_age_s` ago."""
        wanted = time.monotonic() - max_age_s
        while self._complete_as_of < wanted:
            if self._reading is None or self._reading.done():
                self._reading = asyncio.create_task(self._read_once())
                self._reading.add_done_callback(lambda task: task.cancelled() or task.exception())
            reading = self._reading
            await asyncio.wait([reading])
            if not reading.cancelled():
                reading.result()

    async def stop(self) -> None:
        if self._reading is not None:
            self._reading.cancel()
            await asyncio.wait([self._reading])

    async def _read_once(self) -> None:
        await asyncio.sleep(self._complete_as_of + LEAST_GAP_S - time.monotonic())
        began = time.monotonic()
        await self._read()
        self._complete_as_of = began
