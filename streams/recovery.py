"""Rebuilding services from their snapshots and the journal after them. Nothing here decides anything."""

import asyncio
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from controller.dispatcher import Dispatcher
from controller.messages.events import Decision
from controller.network import MissingNetworkError, NetworkSource
from streams.brokers import RefusedError, connect
from streams.connection import Kafka
from streams.errors import ForerideError
from streams.reading import TopicReader
from streams.snapshots import Checkpoint, is_table_key, latest_checkpoint, latest_snapshots, parse_key
from streams.topics import Cluster, open_cluster
from streams.wire import decode_decision, is_service_name, is_stray, partition_for


@dataclass
class Recovered:
    """The services of one partition, as of the end of its journal."""

    networks: NetworkSource | None
    checkpoint: Checkpoint | None = None
    next_decision: int = 0
    dispatchers: dict[str, Dispatcher] = field(default_factory=dict)
    halted: dict[str, str] = field(default_factory=dict)
    """Services that cannot run here, with the reason."""
    snapshot_seqs: dict[str, int] = field(default_factory=dict)
    snapshot_sizes: dict[str, int] = field(default_factory=dict)

    def restore(self, service: str, snapshot: bytes) -> None:
        try:
            dispatcher = self.dispatchers[service] = Dispatcher.restore(snapshot, self.networks)
        except MissingNetworkError as error:
            self.halted[service] = str(error)
        except ValueError as error:
            raise ForerideError(f"the snapshot of service {service} cannot be opened: {error}") from None
        else:
            self.snapshot_seqs[service], self.snapshot_sizes[service] = dispatcher.seq, len(snapshot)

    def fold(self, decision: Decision) -> None:
        """Apply the next decision of the journal. Of several copies, the first one counts."""
        service = decision.service
        if service in self.halted:
            return
        if service not in self.dispatchers:
            self.dispatchers[service] = Dispatcher(service, self.networks)
        dispatcher = self.dispatchers[service]
        if decision.seq > dispatcher.seq + 1:
            raise ForerideError(
                f"the journal of service {service} goes from seq {dispatcher.seq} to {decision.seq}: "
                "records were removed by retention, or lost by the broker"
            )
        if decision.seq > dispatcher.seq:
            try:
                dispatcher.apply(decision)
            except MissingNetworkError as error:
                self.halt(service, str(error))
            except Exception as error:
                self.halt(service, f"its decision {decision.seq} cannot be applied: {error!r}")

    def check_running(self, service: str) -> None:
        if service in self.halted:
            raise ForerideError(f"service {service}: {self.halted[service]}")

    def halt(self, service: str, reason: str) -> None:
        self.dispatchers.pop(service, None)
        self.halted[service] = reason


class LoadedService(NamedTuple):
    dispatcher: Dispatcher
    """Its `seq` is 0 if the journal knows no such service."""
    journal_offset: int
    """Where to follow the service's decisions from."""


async def load_service(kafka: Kafka, service: str, networks: NetworkSource | None = None) -> LoadedService:
    """Any service's present state, whichever worker holds it."""
    async with connect(kafka):
        cluster = await open_cluster(kafka, create=False, needed=[kafka.decisions_topic])
        partition = partition_for(service, cluster.partitions)
        try:
            entries = await read_fleet(cluster, partition, service)
        except RefusedError:
            # An app may read only the journal, which is enough for as long as it has its start.
            async with TopicReader(cluster, kafka.decisions_topic, [partition]) as reader:
                if (await reader.first_offsets())[partition]:
                    raise
            entries = {}
        recovered = await recover(cluster, partition, entries, networks, only=service)
    recovered.check_running(service)
    dispatcher = recovered.dispatchers.get(service) or Dispatcher(service, networks)
    return LoadedService(dispatcher, recovered.next_decision)


async def list_services(kafka: Kafka) -> list[str]:
    """The names that have a snapshot, which a new service gets within a second or two."""
    cluster = await open_cluster(kafka, create=False)
    names = set()
    async with TopicReader(cluster, kafka.fleet_topic, range(cluster.partitions)) as reader:
        for partition in range(cluster.partitions):
            async for record in reader.everything(partition):
                if is_table_key(record.key) and (key := parse_key(record.key or b"")).kind == "snapshot":
                    names.add(key.owner)
    return sorted(filter(is_service_name, names))


async def read_fleet(cluster: Cluster, partition: int, service: str | None = None) -> dict[bytes, bytes]:
    """The fleet table's entries of a partition, or only its checkpoints and one service's, from the changelog."""
    entries: dict[bytes, bytes] = {}
    async with TopicReader(cluster, cluster.kafka.fleet_topic, [partition]) as reader:
        async for record in reader.everything(partition):
            if not is_table_key(raw := record.key or b""):
                continue
            key = parse_key(raw)
            if record.value is None:
                entries.pop(raw, None)
            elif key.kind == "checkpoint" or service in (None, key.owner):
                entries[raw] = record.value
    return entries


async def recover(
    cluster: Cluster,
    partition: int,
    entries: Mapping[bytes, bytes],
    networks: NetworkSource | None,
    only: str | None = None,
) -> Recovered:
    """Restore the snapshots among a partition's table entries, then fold its journal from the checkpoint on."""
    checkpoint = latest_checkpoint(entries)
    recovered = Recovered(networks, checkpoint)
    snapshots = await asyncio.to_thread(latest_snapshots, entries)
    if checkpoint is not None and checkpoint.partitions != cluster.partitions:
        raise ForerideError(
            f"the topics had {checkpoint.partitions} partitions and now have {cluster.partitions}, "
            "which parts services from their state; start again under another --topic-prefix"
        )
    if checkpoint is not None and only is None and len(snapshots) < checkpoint.services:
        raise ForerideError(
            f"{cluster.kafka.fleet_topic} partition {partition} has lost snapshots; it needs cleanup.policy=compact"
        )
    for service, snapshot in snapshots.items():
        await asyncio.to_thread(recovered.restore, service, snapshot)

    topic = cluster.kafka.decisions_topic
    async with TopicReader(cluster, topic, [partition]) as reader:
        start = checkpoint.next_decision if checkpoint else 0
        recovered.next_decision = await reader.end_at_least(partition, start)
        if recovered.next_decision < start:
            raise ForerideError(f"{topic} partition {partition} ends before its checkpoint: the broker lost records")
        async for record in reader.between(partition, start, recovered.next_decision):
            if (only is None or record.key == only.encode()) and not is_stray(record.value):
                recovered.fold(decode_decision(record.value))
    return recovered
