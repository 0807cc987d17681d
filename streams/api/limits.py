"""How much one worker's API takes on."""

from collections.abc import Iterator
from contextlib import contextmanager

from streams.api.problems import ProblemError

MAX_BODY_BYTES = 16 * 1024
BODY_TIMEOUT_S = 10.0
MAX_PENDING_REQUESTS = 512
MAX_STREAMS = 128
MAX_REPLAYS = 8
"""Streams that are reading old decisions, each with a Kafka connection of its own."""
MAX_FOLLOWED_SERVICES = 64
BROKER_TIMEOUT_S = 10.0
PROBE_TIMEOUT_S = 8.0
DEFAULT_WAIT_S = 5
MAX_WAIT_S = 30
STORE_PATIENCE_S = 10.0
"""How long a request waits for the store to catch up with the journal."""
MAX_QUERY_CHARS = 200
MAX_DAYS = 366
MAX_LISTED_RIDES = 10_000
MAX_RIDES_SEARCHED_BY_PLACE = 20_000
STREAM_WRITE_TIMEOUT_S = 20.0


class Quota:
    """Counts things in progress, and refuses one more than `limit`."""

    def __init__(self, limit: int, things: str) -> None:
        self._limit = limit
        self._things = things
        self._used = 0

    @contextmanager
    def hold(self) -> Iterator[None]:
        if self._used >= self._limit:
            raise ProblemError("too_busy", f"this worker already has its limit of {self._limit} {self._things}")
        self._used += 1
        try:
            yield
        finally:
            self._used -= 1
