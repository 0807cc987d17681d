"""What the consumer of the Faust app talks through, in place of aiokafka's own client.

That one makes every connection wait for the slowest broker, and its consumer dies of any error that it does not know.
"""

import asyncio
import struct
from collections.abc import Callable
from typing import Any

from aiokafka import AIOKafkaClient, errors
from aiokafka.protocol.api import Request
from aiokafka.protocol.coordination import FindCoordinatorRequest
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.protocol.group import HeartbeatRequest, JoinGroupRequest, SyncGroupRequest
from aiokafka.record.default_records import DefaultRecordBatch, DefaultRecordBatchBuilder

from streams.batches import INFLATED_BYTES, Batch, Record, split_batches
from streams.brokers import REQUEST_S, Brokers, PassingError, RefusedError
from streams.quirks import Pacer
from streams.topics import Cluster
from streams.worker.lease import SESSION_TIMEOUT_S, Lease

_HEARTBEAT_S = 2.0
_TIMEOUTS_S: dict[type, float] = {
    HeartbeatRequest: _HEARTBEAT_S,
    JoinGroupRequest: 3 * SESSION_TIMEOUT_S,
    SyncGroupRequest: 2 * SESSION_TIMEOUT_S,
}
_PART_OF_MEMBERSHIP = (
    errors.UnknownMemberIdError.errno,
    errors.IllegalGenerationError.errno,
    errors.RebalanceInProgressError.errno,
    errors.MemberIdRequired.errno,
)
_PLAIN_BYTES = 2**20
_PLACEHOLDER = "foreride_unread"


class GroupClient(AIOKafkaClient):
    def __init__(
        self, cluster: Cluster, lease: Lease, on_refusal: Callable[[Exception], None], on_retry: Callable[[], None]
    ) -> None:
        super().__init__()
        self._kafka, self._lease, self._on_refusal = cluster.kafka, lease, on_refusal
        self._brokers = Brokers(cluster.kafka, cluster.addresses)
        self._brokers.on_metadata, self._brokers.on_retry = self._take_metadata, on_retry
        self._pacer = Pacer()
        self._updating: asyncio.Task[bool] | None = None

    async def bootstrap(self) -> None:
        while not self.cluster.brokers():
            await self.force_metadata_update()

    async def close(self) -> None:
        await self._brokers.close()

    def force_metadata_update(self) -> asyncio.Future[bool]:
        if self._updating is None or self._updating.done():
            self._updating = asyncio.create_task(self._update())
        return asyncio.shield(self._updating)

    async def ready(self, node_id: int, **_: object) -> bool:
        if node_id not in self._brokers.nodes:
            await self.force_metadata_update()
        return node_id in self._brokers.nodes

    async def coordinator_lookup(self, coordinator_type: int, coordinator_key: str) -> int:
        try:
            response = await self._brokers.ask_any(FindCoordinatorRequest(coordinator_key, coordinator_type))
            self._check_group(response.error_code)
        except PassingError as error:
            raise self._passing(error) from None
        return response.coordinator_id

    async def send(self, node_id: int, request: Request, **_: object) -> Any:
        sent_at = Lease.now()
        if self._lease.declined and type(request) in _TIMEOUTS_S:
            await asyncio.sleep(0.2)
            raise errors.KafkaConnectionError(self._lease.declined)
        try:
            response = await self._brokers.send(node_id, request, _TIMEOUTS_S.get(type(request), REQUEST_S))
            if type(request) in _TIMEOUTS_S and response.error_code not in _PART_OF_MEMBERSHIP:
                self._check_group(response.error_code)
        except PassingError as error:
            raise self._passing(error) from None
        if isinstance(request, HeartbeatRequest) and not response.error_code:
            self._lease.renew(sent_at)
        elif isinstance(request, FetchRequest):
            await self._make_safe(response)
        return response

    async def _update(self) -> bool:
        """aiokafka asks again at once for as long as a partition has no leader, so this takes its time."""
        if self.cluster.brokers():
            await asyncio.sleep(0.1)
        if await asyncio.shield(self._brokers.start_refresh()) is None and self.cluster.brokers():
            return True
        await asyncio.sleep(0.2)
        return False

    def _take_metadata(self, metadata: Any) -> None:
        """Not from a broker that has yet to hear of the topics, or the group would share out no partitions."""
        wanted = {self._kafka.inputs_topic, self._kafka.fleet_topic}
        metadata.topics = [topic for topic in metadata.topics if topic[1] in wanted and not topic[0]]
        if len(metadata.topics) == len(wanted):
            self.cluster.update_metadata(metadata)

    def _check_group(self, code: int) -> None:
        try:
            self._brokers.check(code, f"membership of the consumer group {self._kafka.group}")
        except RefusedError as error:
            self._on_refusal(error)
            raise PassingError(str(error)) from None

    def _passing(self, error: PassingError) -> errors.KafkaError:
        self._brokers.on_retry()
        self.force_metadata_update()
        return errors.KafkaConnectionError(str(error))

    async def _make_safe(self, response: Any) -> None:
        """An error is left for the partition's own reader to judge."""
        empty, troubled = True, False
        for _, answers in response.topics:
            for number, (partition, code, *middle, raw) in enumerate(answers):
                empty, troubled = empty and not raw, troubled or bool(code)
                if code:
                    code = errors.NotLeaderForPartitionError.errno
                answers[number] = (partition, code, *middle, plain_part(raw or b""))
        if troubled and empty:
            await asyncio.sleep(0.1)
        elif self._brokers.quirks.polled:
            await self._pacer.after_fetch(empty=empty)


def is_placeholder(record: Record) -> bool:
    """It stands for a batch that the agent cannot bring, and which the partition has to read for itself."""
    return bool(record.headers) and record.headers[0][0] == _PLACEHOLDER


def plain_part(fetched: bytes) -> bytes:
    """The first batches, as many as inflate to a bounded size, with a placeholder for each that is not plain."""
    kept, room = [], INFLATED_BYTES
    for batch in split_batches(fetched):
        size = INFLATED_BYTES if (inflated := batch.inflated()) is None else len(inflated)
        plain = size < _PLAIN_BYTES and not batch.is_transactional and _is_readable(batch)
        kept.append(batch.raw if plain else _placeholder(batch))
        if (room := room - size) <= 0:
            break
    return b"".join(kept)


def _is_readable(batch: Batch) -> bool:
    try:
        for _ in DefaultRecordBatch(batch.raw):
            pass
    except Exception:
        return False
    return True


def _placeholder(batch: Batch) -> bytes:
    builder = DefaultRecordBatchBuilder(2, 0, False, -1, -1, -1, 2**10)
    builder.append(0, 0, None, None, [(_PLACEHOLDER, None)])
    return struct.pack(">q", batch.next_offset - 1) + builder.build()[8:]
