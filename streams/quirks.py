"""Where two small Kafka-compatible brokers differ from Kafka. A broker is known by its cluster id.

This reaches into aiokafka, which is pinned for that reason. Apache Kafka gets the defaults and no patch.
"""

import asyncio
import time
from dataclasses import dataclass
from typing import Any

from aiokafka import AIOKafkaConsumer

_BUSY_PAUSE_S = 0.005
_IDLE_PAUSE_S = 0.03
_IDLE_AFTER_S = 1.0


@dataclass(frozen=True)
class Quirks:
    idempotent_producer: bool = True
    fetch_wait_ms: int = 100
    """Short even for Kafka: one fetch is in flight to a broker at a time, so a waiting one holds up a seek."""
    polled: bool = False
    """An empty fetch comes back at once or nearly so, and a consumer must pause or it spins."""
    instance_id: str | None = None
    """The broker never evicts a dead member, so every worker takes this one's place: the newest runs alone."""

    def adapt(self, consumer: AIOKafkaConsumer) -> None:
        """Call once the consumer has started."""
        if not self.polled:
            return
        fetch = consumer._fetcher._proc_fetch_request
        last_records_at = time.monotonic()

        async def paced_fetch(*request: Any) -> bool:
            nonlocal last_records_at
            try:
                if await fetch(*request):
                    last_records_at = time.monotonic()
                    return True
                task = asyncio.current_task()
                if task is not None and not task.cancelling():
                    idle = time.monotonic() - last_records_at > _IDLE_AFTER_S
                    await asyncio.sleep(_IDLE_PAUSE_S if idle else _BUSY_PAUSE_S)
            except asyncio.CancelledError:
                pass  # aiokafka awaits the fetches that it cancels, and would never finish closing.
            return False

        consumer._fetcher._proc_fetch_request = paced_fetch


_BY_CLUSTER_ID: dict[str | None, Quirks] = {
    # noida-db, the embedded broker.
    "MkU3OEVBNTctOEUyRi00": Quirks(polled=True, instance_id="foreride-worker"),
    # Tansu holds a fetch for its whole wait, even when records arrive meanwhile.
    "tansu_cluster": Quirks(idempotent_producer=False, fetch_wait_ms=10, polled=True),
}


def quirks_of(cluster_id: str | None) -> Quirks:
    return _BY_CLUSTER_ID.get(cluster_id, Quirks())
