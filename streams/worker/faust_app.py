"""Faust, set up for this worker: one agent, one table, and the few places where its defaults do not serve.

This overrides private parts of Faust and aiokafka, which are pinned for that reason.
"""

import asyncio
from collections.abc import AsyncIterable, Mapping
from pathlib import Path
from typing import Any, Protocol

import faust
from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import KafkaError
from faust.exceptions import ProducerSendError
from faust.tables.manager import TableManager
from faust.transport.drivers import aiokafka as driver
from faust.types import TP, Message

from streams.reading import PATIENCE_S, broker_errors
from streams.topics import Cluster
from streams.worker.lease import HEARTBEAT_S, SESSION_TIMEOUT_S, Lease

_BUFFER_RECORDS = 1024


class Member(Protocol):
    """What the worker does with what Faust brings it."""

    async def offer(self, message: Message) -> None: ...
    async def release(self) -> None: ...
    def take_over(self, partitions: set[int]) -> None: ...
    def fail(self, error: BaseException) -> None: ...


class DispatchApp(faust.App):
    inbound: asyncio.Queue[faust.EventT]
    """What has been fetched and the agent has yet to take."""

    def __init__(self, cluster: Cluster, data_dir: Path, lease: Lease, member: Member) -> None:
        kafka = cluster.kafka
        self.cluster, self.lease, self._member = cluster, lease, member
        self._inputs: set[int] | None = None
        super().__init__(
            kafka.group,
            broker="kafka://",
            datadir=str(data_dir),
            store="memory://",
            key_serializer="raw",
            value_serializer="raw",  # A record that Faust fails to decode would be committed and lost.
            web_enabled=False,
            topic_allow_declare=False,
            topic_disable_leader=True,
            table_standby_replicas=0,
            stream_wait_empty=False,
            stream_buffer_maxsize=_BUFFER_RECORDS,
            broker_commit_interval=1.0,
            broker_session_timeout=SESSION_TIMEOUT_S,
            broker_request_timeout=PATIENCE_S,
            TableManager=_Tables,
            loop=asyncio.get_running_loop(),
        )
        changelog = self.topic(kafka.fleet_topic, key_type=bytes, value_type=bytes, acks=False, allow_empty=True)
        self.fleet = self.Table(
            "fleet", key_type=bytes, value_type=bytes, changelog_topic=changelog, recovery_buffer_size=16
        )

        @self.agent(self.topic(kafka.inputs_topic, allow_empty=True), name="dispatch")
        async def dispatch(stream: Any) -> None:
            self.inbound = stream.channel.queue
            events: AsyncIterable[faust.EventT] = stream.events()
            async for event in events:
                # Faust's stream costs a turn of the event loop for each record, so those waiting are taken with it.
                while True:
                    event.ack()
                    await member.offer(event.message)
                    if self.inbound.empty():
                        break
                    event = self.inbound.get_nowait()

    async def on_first_start(self) -> None:
        """Nothing reads the statistics that Faust would keep of every record."""
        await super().on_first_start()
        self.sensors.remove(self.monitor)

    def input_end(self, partition: int) -> int:
        """Where a partition of the inputs ended at the last fetch, or 0 if that is not known yet."""
        try:
            return self.consumer.highwater(TP(self.cluster.kafka.inputs_topic, partition)) or 0
        except (AssertionError, AttributeError):  # It has just been revoked, on the consumer's thread.
            return 0

    def table_progress(self) -> int:
        """A number that grows while Faust reads the table's changelog."""
        return sum(filter(None, self.tables.recovery.active_offsets.values()))  # type: ignore[attr-defined]

    async def write(self, topic: str, partition: int, records: Mapping[bytes, bytes | None]) -> list[int]:
        """Send values by key while the lease holds, and return their offsets once the broker has them."""
        receipts = []
        with broker_errors(self.cluster):
            for key, value in records.items():
                await self.lease.wait()
                try:
                    receipts.append(await self.producer.send(topic, key, value, partition, None, None))
                except ProducerSendError as error:
                    raise (error.__cause__ or error) from None
            return [receipt.offset for receipt in await asyncio.gather(*receipts)]

    async def leave_group(self) -> None:
        """Hand the partitions on now, not after a session timeout. Faust's own `stop` can hang, and saves nothing."""
        await self.consumer.commit()
        thread = self.consumer._thread  # type: ignore[attr-defined]
        await thread.call_thread(thread._ensure_consumer()._coordinator.close)

    async def _on_agent_error(self, _agent: object, error: BaseException) -> None:
        self._member.fail(error)

    async def _on_partitions_revoked(self, revoked: set[TP]) -> None:
        self._inputs = None
        await self._member.release()
        await super()._on_partitions_revoked(revoked)

    async def _on_partitions_assigned(self, assigned: set[TP], generation_id: int = 0) -> None:
        self.lease.end()
        self._inputs = {place.partition for place in assigned if place.topic == self.cluster.kafka.inputs_topic}
        await super()._on_partitions_assigned(assigned, generation_id)

    def on_rebalance_end(self) -> None:
        """Faust has read the table's changelog to its end."""
        super().on_rebalance_end()
        partitions, self._inputs = self._inputs, None
        if partitions is not None:
            self._member.take_over(partitions)

    def _new_transport(self) -> driver.Transport:
        return _Transport(self.conf.broker_consumer, self)


class _Tables(TableManager):
    async def on_start(self) -> None:
        """As Faust does it, without first sleeping for a second."""
        await self._update_channels()
        await self.recovery.start()


class _ConsumerThread(driver.AIOKafkaConsumerThread):
    app: DispatchApp

    def _create_worker_consumer(self, transport: driver.Transport) -> AIOKafkaConsumer:
        cluster = self.app.cluster
        return AIOKafkaConsumer(
            **cluster.kafka.client_options(),
            group_id=cluster.kafka.group,
            group_instance_id=cluster.quirks.instance_id,
            partition_assignment_strategy=[self.app.assignor],
            enable_auto_commit=False,
            auto_offset_reset="earliest",
            # Small fetches, so that one partition's backlog does not hold up the others for long.
            max_partition_fetch_bytes=256 * 1024,
            max_poll_interval_ms=3_600_000,
            fetch_max_wait_ms=cluster.quirks.fetch_wait_ms,
            request_timeout_ms=int(PATIENCE_S * 1000),
            session_timeout_ms=int(SESSION_TIMEOUT_S * 1000),
            heartbeat_interval_ms=int(HEARTBEAT_S * 1000),
        )

    async def on_start(self) -> None:
        await super().on_start()
        consumer = self._ensure_consumer()
        self.app.cluster.quirks.adapt(consumer)
        coordinator = consumer._coordinator
        heartbeat = coordinator._do_heartbeat

        async def heartbeat_for_lease() -> bool:
            sent_at = Lease.now()
            accepted = await heartbeat()
            if accepted and not coordinator._rejoin_needed_fut.done():
                self.app.lease.renew(sent_at)
            return accepted

        coordinator._do_heartbeat = heartbeat_for_lease

    async def _commit(self, offsets: Mapping[TP, int]) -> bool:
        """Recovery does not rely on commits, so one that fails is no reason to crash, as Faust would."""
        try:
            await self._ensure_consumer().commit({TopicPartition(*place): at for place, at in offsets.items()})
        except KafkaError as error:
            self.log.info("Offsets were not committed: %r", error)
            return False
        return True

    def verify_event_path(self, now: float, tp: TP) -> None:
        """Faust's warnings of slow streams take an idle partition for a stuck one. /healthz watches instead."""


class _Consumer(driver.Consumer):
    app: DispatchApp

    def __post_init__(self) -> None:
        self._fetching = asyncio.Lock()

    def _new_consumer_thread(self) -> _ConsumerThread:
        return _ConsumerThread(self, loop=self.loop, beacon=self.beacon)

    async def _getmany(self, active_partitions: set[TP] | None, timeout: float) -> Any:
        """Faust lends aiokafka a set that it empties in a rebalance, and aiokafka takes an empty set to mean all.

        Changelog records fetched that way would be dropped, and Faust would wait for them for ever.
        """
        async with self._fetching:
            return await super()._getmany(set(active_partitions), timeout) if active_partitions else {}

    async def seek_wait(self, partitions: Mapping[TP, int]) -> None:
        """A fetch from before the rebalance must end first, or it could swallow the records that are sought."""
        async with self._fetching:
            await super().seek_wait(partitions)

    @property
    def _settled(self) -> bool:
        return self.flow_active and not self.app.rebalancing

    async def wait_first(self, *waits: Any, timeout: Any = None) -> Any:
        """Faust starts four tasks to queue one record, in case that blocks. When it cannot block, none is needed."""
        if self._settled and self.app.inbound.full():
            while self._settled and self.app.inbound.qsize() > _BUFFER_RECORDS // 2:
                await asyncio.sleep(0.005)
        if not self._settled:
            return await super().wait_first(*waits, timeout=timeout)
        queue_record, flow_suspended = waits
        flow_suspended.close()
        return await queue_record

    async def _wait_next_records(self, timeout: float) -> Any:
        """Faust waits a second at a time, twice in each rebalance, and does not wake when partitions resume."""
        if not self.flow_active or not self._get_active_partitions():
            await asyncio.sleep(0.02)
            return None, None
        return await super()._wait_next_records(0.2)


class _Producer(driver.Producer):
    app: DispatchApp

    def _settings_auth(self) -> Mapping[str, Any]:
        return self.app.cluster.kafka.client_options()

    def _settings_extra(self) -> Mapping[str, Any]:
        return {"acks": "all", "request_timeout_ms": int(PATIENCE_S * 1000)}


class _Transport(driver.Transport):
    Consumer = _Consumer
    Producer = _Producer
