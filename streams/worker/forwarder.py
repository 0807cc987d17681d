"""Passing inputs on to the partitions of their services, for producers that partition in another way."""

from collections import defaultdict
from collections.abc import Callable

from streams.batches import Record
from streams.forwarding import copy_of
from streams.writing import Appender, TooLargeError


class Forwarder:
    def __init__(self, topic: str, appender_to: Callable[[int], Appender], on_forwarded: Callable[[int], None]) -> None:
        self._topic, self._appender_to, self._on_forwarded = topic, appender_to, on_forwarded
        self._appenders: dict[int, Appender] = {}
        self.waiting: defaultdict[int, list[Record]] = defaultdict(list)
        """By the partition that they are for."""

    async def flush(self) -> list[Record]:
        """Write all that waits, and return the records whose copies are too large, in order."""
        refused = []
        while self.waiting:
            home, records = self.waiting.popitem()
            if home not in self._appenders:
                self._appenders[home] = self._appender_to(home)
            copies, done = [copy_of(self._topic, record) for record in records], 0
            while done < len(copies):
                try:
                    stored = len(await self._appenders[home].append(copies[done:]))
                except TooLargeError:
                    refused.append(records[done])
                    done += 1
                else:
                    self._on_forwarded(stored)
                    done += stored
        return sorted(refused, key=lambda record: record.offset)
