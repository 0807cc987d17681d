"""Where two small Kafka-compatible brokers differ from Kafka. A broker is known by its cluster id.

This reaches into aiokafka, which is pinned for that reason. Apache Kafka gets the defaults and no patch.
"""

import asyncio
import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.protocol.fetch import FetchRequest

_SHORTEST_PAUSE_S = 0.004
_LONGEST_PAUSE_S = 0.05


@dataclass(frozen=True)
class Quirks:
    idempotent_producer: bool = True
    fetch_wait_ms: int = 100
    """Short even for Kafka: one fetch is in flight to a broker at a time, so a waiting one holds up a seek."""
    polled: bool = False
    """An empty fetch comes back at once or nearly so, and a consumer must pause or it spins."""
    instance_id: str | None = None
    """The broker never evicts a dead member, so every worker takes this one's place: the newest runs alone."""
    short_end_offsets: bool = False
    """Asked where a partition ends, the broker answers with the second offset of its last batch."""

    def adapt(self, consumer: AIOKafkaConsumer) -> None:
        """Call once the consumer has started."""
        if self.polled:
            _pause_after_empty_fetches(consumer)
        if self.short_end_offsets:
            _take_end_offsets_from_fetches(consumer)


def _pause_after_empty_fetches(consumer: AIOKafkaConsumer) -> None:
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
                quiet_s = time.monotonic() - last_records_at
                await asyncio.sleep(min(max(quiet_s / 10, _SHORTEST_PAUSE_S), _LONGEST_PAUSE_S))
        except asyncio.CancelledError:
            pass  # aiokafka awaits the fetches that it cancels, and would never finish closing.
        return False

    consumer._fetcher._proc_fetch_request = paced_fetch


def _take_end_offsets_from_fetches(consumer: AIOKafkaConsumer) -> None:
    listed_ends, client = consumer.end_offsets, consumer._client

    async def end_offsets(places: Iterable[TopicPartition]) -> dict[TopicPartition, int]:
        ends = await listed_ends(places)
        for place, listed in ends.items():
            if listed > 0:
                request = FetchRequest(10, 0, 1, 0, [(place.topic, [(place.partition, listed, 1)])])
                response = await client.send(client.cluster.leader_for_partition(place), request)
                ((_, ((_, _, high_watermark, *_),)),) = response.topics
                ends[place] = max(listed, high_watermark)
        return ends

    consumer.end_offsets = end_offsets


_BY_CLUSTER_ID: dict[str | None, Quirks] = {
    # noida-db, the embedded broker.
    "MkU3OEVBNTctOEUyRi00": Quirks(polled=True, instance_id="foreride-worker"),
    # Tansu holds a fetch for its whole wait, even when records arrive meanwhile.
    "tansu_cluster": Quirks(idempotent_producer=False, fetch_wait_ms=10, polled=True, short_end_offsets=True),
}


def quirks_of(cluster_id: str | None) -> Quirks:
    return _BY_CLUSTER_ID.get(cluster_id, Quirks())
