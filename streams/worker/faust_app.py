"""Faust, set up for this worker: one agent, one table, and a driver for the places where its defaults do not serve.

The driver extends Faust's own, and gives aiokafka's consumer another client. Both are pinned for that reason.
"""

import asyncio
from collections.abc import AsyncIterable, AsyncIterator, Coroutine, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol, TypeVar

import faust
from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import ConsumerStoppedError, KafkaError
from faust.app import BootStrategy
from faust.tables.manager import TableManager
from faust.transport.consumer import Fetcher
from faust.transport.drivers import aiokafka as driver
from faust.transport.producer import Producer
from faust.types import TP, Message

from streams.batches import Record
from streams.topics import Cluster
from streams.worker.group_client import GroupClient
from streams.worker.lease import HEARTBEAT_S, SESSION_TIMEOUT_S, Lease
from streams.worker.metrics import Metrics

_BUFFER_RECORDS = 4096
_COMMIT_PATIENCE_S = 2.0

T = TypeVar("T")


class Member(Protocol):
    """What the worker does with what Faust brings it."""

    metrics: Metrics

    def offer(self, record: Record) -> None: ...
    async def release(self) -> None: ...
    def take_over(self, partitions: set[int]) -> None: ...
    def fail(self, error: BaseException) -> None: ...


class _Boot(BootStrategy):
    enable_kafka_producer = False
    enable_sensors = False

    def tables(self) -> Iterable[Any]:
        """Faust would start fetching only after a recovery of its own."""
        return [Fetcher(self.app, loop=self.app.loop, beacon=self.app.beacon)]


class DispatchApp(faust.App):
    BootStrategy = _Boot
    inbound: asyncio.Queue[faust.EventT]
    """What has been fetched and the agent has yet to take."""
    thread: "_ConsumerThread"

    def __init__(self, cluster: Cluster, data_dir: Path, lease: Lease, member: Member) -> None:
        kafka = cluster.kafka
        self.cluster, self.lease, self.member = cluster, lease, member
        self._committed: Mapping[int, int] = {}
        super().__init__(
            kafka.group,
            broker="kafka://",
            datadir=str(data_dir),
            store="memory://",
            key_serializer="raw",
            value_serializer="raw",
            web_enabled=False,
            topic_allow_declare=False,
            topic_disable_leader=True,
            table_standby_replicas=0,
            stream_wait_empty=False,
            stream_buffer_maxsize=_BUFFER_RECORDS,
            broker_session_timeout=SESSION_TIMEOUT_S,
            TableManager=_Tables,
            loop=asyncio.get_running_loop(),
        )
        self.transport = self.producer_transport = _Transport(self.conf.broker, self)
        changelog = self.topic(kafka.fleet_topic, key_type=bytes, value_type=bytes, acks=False, allow_empty=True)
        self.fleet = self.Table("fleet", key_type=bytes, value_type=bytes, changelog_topic=changelog)
        self.on_partitions_revoked.connect(self._release)
        self.on_partitions_assigned.connect(self._take_over)

        @self.agent(self.topic(kafka.inputs_topic, acks=False, allow_empty=True), name="dispatch")
        async def dispatch(stream: Any) -> None:
            self.inbound = stream.channel.queue
            events: AsyncIterable[faust.EventT] = stream.events()
            async for event in events:
                # Faust's stream costs a turn of the event loop for each record, so those waiting are taken with it.
                member.offer(_record(event.message))
                while not self.inbound.empty():
                    member.offer(_record(self.inbound.get_nowait().message))

    async def on_first_start(self) -> None:
        """Nothing reads the statistics that Faust would keep of every record."""
        await super().on_first_start()
        self.sensors.remove(self.monitor)

    def on_rebalance_return(self) -> None:
        """With no recovery of Faust's to follow, the rebalance is over."""
        self.rebalancing = False

    def input_end(self, partition: int) -> int:
        """Where a partition of the inputs ended at the agent's last fetch, or 0 if that is not known."""
        try:
            return self.consumer.highwater(TP(self.cluster.kafka.inputs_topic, partition)) or 0
        except (AssertionError, AttributeError):  # It has just been revoked, on the consumer's thread.
            return 0

    def follow(self, partition: int, offset: int | None) -> None:
        """Have the agent bring a partition's inputs from this offset on, or with None no more."""
        place = TopicPartition(self.cluster.kafka.inputs_topic, partition)
        self.thread.thread_loop.call_soon_threadsafe(self.thread.follow, place, offset)

    async def commit_offsets(self, offsets: Mapping[int, int]) -> None:
        """Only for Kafka's own tools to show lag. Recovery does not use them, so a commit may fail."""
        if offsets and offsets != self._committed and self.lease.held:
            places = {TopicPartition(self.cluster.kafka.inputs_topic, number): at for number, at in offsets.items()}
            with suppress(KafkaError, TimeoutError):
                await asyncio.wait_for(self.thread.run(self.thread.kafka.commit(places)), _COMMIT_PATIENCE_S)
                self._committed = offsets

    async def leave_group(self, offsets: Mapping[int, int]) -> None:
        """Hand the partitions on now, not after a session timeout. Faust's own `stop` can hang, and saves nothing."""
        if hasattr(self.thread, "kafka"):
            await self.commit_offsets(offsets)
            await self.thread.run(self.thread.kafka.stop())

    async def _release(self, *_: object, **__: object) -> None:
        await self.member.release()

    async def _take_over(self, *sender_and_partitions: Any, **_: Any) -> None:
        assigned: set[TP] = sender_and_partitions[1]
        self.lease.end()
        self.flow_control.resume()
        self.consumer.resume_flow()
        self.member.take_over({place.partition for place in assigned if place.topic == self.cluster.kafka.inputs_topic})


def _record(message: Message) -> Record:
    stamp_ms = round((message.timestamp or 0) * 1000)
    return Record(message.partition, message.offset, stamp_ms, message.key, message.value, message.headers)  # type: ignore[arg-type]


class _Tables(TableManager):
    """Faust would recover all partitions of the table as one, so that each waited for the slowest. See `FleetTable`."""

    async def wait_until_tables_registered(self) -> None:
        pass

    async def on_rebalance(self, *_: Any, **__: Any) -> None:
        pass


class _ConsumerThread(driver.AIOKafkaConsumerThread):
    """Heartbeats go on here, however long a decision takes."""

    app: DispatchApp
    kafka: AIOKafkaConsumer

    def _create_worker_consumer(self, transport: driver.Transport) -> AIOKafkaConsumer:
        app, cluster = self.app, self.app.cluster
        self.kafka = AIOKafkaConsumer(
            group_id=cluster.kafka.group,
            group_instance_id=cluster.quirks.instance_id,
            partition_assignment_strategy=[app.assignor],
            enable_auto_commit=False,
            isolation_level="read_committed",
            # Small fetches, so that one partition's backlog does not hold up the others for long.
            max_partition_fetch_bytes=256 * 1024,
            max_poll_interval_ms=2**31 - 1,
            fetch_max_wait_ms=cluster.quirks.fetch_wait_ms,
            session_timeout_ms=int(SESSION_TIMEOUT_S * 1000),
            heartbeat_interval_ms=int(HEARTBEAT_S * 1000),
        )

        def refused(error: Exception) -> None:
            app.loop.call_soon_threadsafe(app.member.fail, error)

        self.kafka._client = GroupClient(cluster, app.lease, refused, app.member.metrics.retries.inc)
        return self.kafka

    async def run(self, work: Coroutine[Any, Any, T]) -> T:
        """Faust's own way to this thread does two things at a time, and a fetch and a commit can both be slow."""
        return await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(work, self.thread_loop))

    async def on_partitions_assigned(self, assigned: set[TP], generation_id: int = 0) -> None:
        for place in self.kafka.assignment():
            self.kafka.pause(place)
            self.kafka.seek(place, 0)
        await super().on_partitions_assigned(assigned, generation_id)

    def follow(self, place: TopicPartition, offset: int | None) -> None:
        if place not in self.kafka.assignment():
            return
        if offset is None:
            self.kafka.pause(place)
        else:
            self.kafka.seek(place, offset)
            self.kafka.resume(place)

    def verify_event_path(self, now: float, tp: TP) -> None:
        """Faust's warnings of slow streams take an idle partition for a stuck one. /healthz watches instead."""


class _Consumer(driver.Consumer):
    app: DispatchApp

    def _new_consumer_thread(self) -> _ConsumerThread:
        self.app.thread = _ConsumerThread(self, loop=self.loop, beacon=self.beacon)
        return self.app.thread

    async def subscribe(self, topics: Iterable[str]) -> None:
        """With the changelog, whose partitions a worker of the first release must be given beside its inputs."""
        await super().subscribe({*topics, self.app.cluster.kafka.fleet_topic})

    async def getmany(self, timeout: float) -> AsyncIterator[tuple[TP, Message]]:
        thread = self.app.thread
        try:
            batches = await thread.run(thread.kafka.getmany(timeout_ms=int(timeout * 1000), max_records=500))
        except (KafkaError, ConsumerStoppedError) as error:
            self.log.info("Nothing was fetched: %r", error)
            await asyncio.sleep(0.2)
            return
        for place, records in batches.items():
            for record in records:
                yield (
                    place,
                    Message(
                        *(
                            record.topic,
                            record.partition,
                            record.offset,
                            record.timestamp / 1000,
                            record.timestamp_type,
                        ),
                        *(record.headers, record.key, record.value, None),
                        generation_id=self.app.consumer_generation_id,
                    ),
                )

    async def wait_first(self, *waits: Any, timeout: Any = None) -> Any:
        """Faust starts four tasks to queue one record, in case that blocks. One that would block is dropped instead."""
        queue_record, flow_suspended = waits
        flow_suspended.close()
        if self.flow_active and not self.app.rebalancing and not self.app.inbound.full():
            return await queue_record
        return queue_record.close()

    def on_buffer_full(self, tp: TP) -> None:
        """A partition stops its own flow, through `follow`."""


class _Transport(driver.Transport):
    Consumer = _Consumer
    Producer = Producer
