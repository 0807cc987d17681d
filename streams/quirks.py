"""Where two small Kafka-compatible brokers differ from Kafka. A broker is known by its cluster id."""

import asyncio
import time
from dataclasses import dataclass

_SHORTEST_PAUSE_S = 0.004
_LONGEST_PAUSE_S = 0.05


@dataclass(frozen=True)
class Quirks:
    idempotent_producer: bool = True
    fetch_wait_ms: int = 100
    """Short even for Kafka: a reader has one fetch in flight to a broker, so a waiting one holds up a seek."""
    polled: bool = False
    """An empty fetch comes back at once or nearly so, and a reader must pause or it spins."""
    instance_id: str | None = None
    """The broker never evicts a dead member, so every worker takes this one's place: the newest runs alone."""
    short_end_offsets: bool = False
    """Asked where a partition ends, the broker answers with the second offset of its last batch."""


class Pacer:
    """The pauses of one reader of a `polled` broker, which grow while nothing comes."""

    def __init__(self) -> None:
        self._last_records_at = time.monotonic()

    async def after_fetch(self, *, empty: bool) -> None:
        if empty:
            quiet_s = time.monotonic() - self._last_records_at
            await asyncio.sleep(min(max(quiet_s / 10, _SHORTEST_PAUSE_S), _LONGEST_PAUSE_S))
        else:
            self._last_records_at = time.monotonic()


_BY_CLUSTER_ID: dict[str | None, Quirks] = {
    # noida-db, the embedded broker.
    "MkU3OEVBNTctOEUyRi00": Quirks(polled=True, instance_id="foreride-worker"),
    # Tansu holds a fetch for its whole wait, even when records arrive meanwhile.
    "tansu_cluster": Quirks(idempotent_producer=False, fetch_wait_ms=10, polled=True, short_end_offsets=True),
}


def quirks_of(cluster_id: str | None) -> Quirks:
    return _BY_CLUSTER_ID.get(cluster_id, Quirks())
