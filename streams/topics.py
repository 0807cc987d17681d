"""The topics: what recovery needs of them, creating those that are missing, and checking those that are not."""

import asyncio
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import partial

from aiokafka import errors
from aiokafka.admin.config_resource import ConfigResourceType
from aiokafka.protocol.admin import CreateTopicsRequest, DescribeConfigsRequest

from streams.brokers import REQUEST_S, Address, Brokers, PassingError, Refusal, RefusedError, connect
from streams.connection import Kafka
from streams.errors import ForerideError
from streams.quirks import Quirks

HOUR_MS = 3_600_000
DAY_MS = 24 * HOUR_MS
RETENTION_MS = 30 * DAY_MS
LEAST_RETENTION_MS = 7 * DAY_MS
MAX_INPUT_BATCH_BYTES = 8 * 2**20
MAX_DECISION_BATCH_BYTES = 16 * 2**20
MAX_FLEET_BATCH_BYTES = 1_000_000

_CONNECT_GRACE_S = 2.0
"""A broker that was started a moment ago gets a moment more."""
_SETTING_REFUSED = (Refusal.INVALID_CONFIG, Refusal.POLICY_VIOLATION)


@dataclass(frozen=True)
class Cluster:
    """A Kafka that answered, and has the topics."""

    kafka: Kafka
    partitions: int
    quirks: Quirks
    addresses: tuple[Address, ...] = ()


def topic_settings(kafka: Kafka, replicas: int | None = None) -> dict[str, dict[str, str]]:
    """The settings that the three topics of dispatching are created with."""
    durable = _durable(replicas or kafka.replication)
    log = durable | {
        "cleanup.policy": "delete",
        "retention.ms": str(RETENTION_MS),
        "retention.bytes": "-1",
        "message.timestamp.type": "LogAppendTime",
    }
    return {
        kafka.inputs_topic: log | {"max.message.bytes": str(MAX_INPUT_BATCH_BYTES)},
        kafka.decisions_topic: log | {"max.message.bytes": str(MAX_DECISION_BATCH_BYTES)},
        kafka.fleet_topic: durable
        | {
            "cleanup.policy": "compact",
            "max.message.bytes": str(MAX_FLEET_BATCH_BYTES),
            # Kafka never compacts the segment being written, and a recovering worker reads all that is left.
            "segment.bytes": str(32 * 2**20),
            "segment.ms": str(600_000),
            # Every snapshot leaves a tombstone, and a reader that misses one only keeps an old entry a while longer.
            "delete.retention.ms": str(600_000),
            # A reader half-way through a snapshot must not lose the rest of it.
            "min.compaction.lag.ms": str(120_000),
        },
    }


def _table_settings(replicas: int) -> dict[str, str]:
    """Kafka drops what a tombstone has erased within a day or so."""
    return _durable(replicas) | {
        "cleanup.policy": "compact",
        "segment.ms": str(HOUR_MS),
        "max.compaction.lag.ms": str(DAY_MS),
        "delete.retention.ms": str(DAY_MS),
    }


def _durable(replicas: int) -> dict[str, str]:
    return {"min.insync.replicas": "2" if replicas >= 3 else "1", "unclean.leader.election.enable": "false"}


async def open_cluster(kafka: Kafka, *, create: bool = True, needed: Collection[str] = ()) -> Cluster:
    """Reach Kafka, and create the topics that it lacks. Access is wanted only to those `needed`, by default all."""
    settings = topic_settings(kafka)
    needed = needed or settings.keys()
    async with connect(kafka) as brokers:
        await brokers.retry(brokers.refresh, None if brokers.nodes else _CONNECT_GRACE_S)
        if missing := await _missing(brokers, needed):
            if not create:
                raise ForerideError(f"the broker at {kafka.broker} has no topic {missing[0]}; check --topic-prefix")
            existing = [len(brokers.topics[topic]) for topic in settings if topic in brokers.topics]
            wanted = settings.keys() - brokers.topics.keys() - brokers.forbidden
            await _create(
                brokers, {topic: settings[topic] for topic in wanted}, max(existing, default=kafka.partitions)
            )
        counts = {topic: len(brokers.topics[topic]) for topic in settings if topic in brokers.topics}
        if len(set(counts.values())) > 1:
            found = ", ".join(f"{topic} has {count}" for topic, count in sorted(counts.items()))
            raise ForerideError(f"the topics must have the same number of partitions, but {found}")
        return Cluster(kafka, max(counts.values()), brokers.quirks, tuple(brokers.nodes.values()))


async def ensure_table(cluster: Cluster, topic: str) -> None:
    """Create a compacted topic of one partition, with as many replicas as the journal, unless it exists."""
    kafka = cluster.kafka
    async with connect(kafka, cluster.addresses) as brokers:
        await brokers.retry(brokers.refresh)
        if await _missing(brokers, [topic]):
            replicas = _replicas(brokers, kafka.decisions_topic) or kafka.replication
            await _create(brokers, {topic: _table_settings(replicas)}, 1, replicas)


async def topic_warnings(kafka: Kafka) -> list[str]:
    """What existing topics lack, of the settings that recovery relies on."""
    warnings = []
    async with connect(kafka) as brokers:
        for topic in topic_settings(kafka):
            try:
                actual = await brokers.retry(partial(_describe, brokers, topic), REQUEST_S)
            except ForerideError as error:
                warnings.append(f"the settings of topic {topic} could not be checked: {error}")
                continue
            replicas = _replicas(brokers, topic) or kafka.replication
            if replicas < kafka.replication:
                warnings.append(
                    f"topic {topic} has {replicas} of the {kafka.replication} replicas that --replication asks for, "
                    "so it is lost with fewer brokers; add replicas with kafka-reassign-partitions"
                )
            warnings += [
                f"topic {topic} has {name}={actual[name]}, so {harm}; set it to {value}"
                for name, value in topic_settings(kafka, replicas)[topic].items()
                if actual.get(name) is not None and (harm := _harm(name, actual[name], value))
            ]
    return warnings


def _harm(name: str, actual: str, wanted: str) -> str | None:
    match name:
        case "cleanup.policy" if actual != wanted:
            return "records that recovery needs will be removed"
        case "retention.ms" if 0 <= int(actual) < LEAST_RETENTION_MS:
            return "an outage of less than a week can lose records"
        case "retention.bytes" if int(actual) >= 0:
            return "a burst can push out records that recovery needs"
        case "message.timestamp.type" if actual != wanted:
            return "a producer's wrong clock can hold retention up, or bring it on early"
        case "max.message.bytes" if int(actual) < int(wanted):
            return "a large record will be refused"
        case "segment.bytes" if int(actual) > int(wanted):
            return "compaction comes late and recovery reads more"
        case "unclean.leader.election.enable" if actual != wanted:
            return "acknowledged records can be lost"
        case "min.insync.replicas" if int(actual) < int(wanted):
            return "a record can be acknowledged by one broker alone, and lost with it"
    return None


def _replicas(brokers: Brokers, topic: str) -> int:
    return min((placement.replicas for placement in brokers.topics.get(topic, {}).values()), default=0)


async def _describe(brokers: Brokers, topic: str) -> dict[str, str]:
    response = await brokers.ask_any(DescribeConfigsRequest([(ConfigResourceType.TOPIC, topic, None)]))
    ((code, _, _, _, entries),) = response.resources
    brokers.check(code, "to describe it")
    return {name: value for name, value, *_ in entries}


async def _missing(brokers: Brokers, topics: Collection[str]) -> list[str]:
    """The broker that happened to answer may not have heard of a new topic, so all are asked before one is missed."""
    for topic in sorted(brokers.forbidden.intersection(topics)):
        brokers.check(Refusal.TOPIC_AUTHORIZATION_FAILED, f"access to topic {topic}")
    if any(topic not in brokers.topics for topic in topics):
        await brokers.survey()
    return [topic for topic in topics if topic not in brokers.topics]


async def _create(
    brokers: Brokers, topics: dict[str, dict[str, str]], partitions: int, replicas: int | None = None
) -> None:
    async def create(topic: str, settings: dict[str, str], *, trial: bool) -> None:
        new: tuple = (topic, partitions, replicas or brokers.kafka.replication, [], list(settings.items()))
        request = CreateTopicsRequest([new], round(REQUEST_S * 1000), trial)
        node = brokers.controller if brokers.controller in brokers.nodes else next(iter(brokers.nodes))
        ((_, code, *message),) = (await brokers.send(node, request, 2 * REQUEST_S)).topic_errors
        if code != errors.TopicAlreadyExistsError.errno:
            brokers.check(code, f"to create topic {topic}", *message)

    async def accepts(topic: str, settings: dict[str, str], *, trial: bool) -> bool:
        try:
            await brokers.retry(partial(create, topic, settings, trial=trial))
        except RefusedError as error:
            if error.refusal not in _SETTING_REFUSED:
                raise
            return False
        return True

    async def create_with_what_is_allowed(topic: str, wanted: dict[str, str]) -> None:
        """A managed Kafka forbids some settings. The worker warns of each that it then has to do without."""
        if await accepts(topic, wanted, trial=False):
            return
        allowed = {"cleanup.policy": wanted["cleanup.policy"]}
        for name, value in wanted.items():
            for second_best in _alternatives(name, value):
                if await accepts(topic, allowed | {name: second_best}, trial=True):
                    allowed[name] = second_best
                    break
        await brokers.retry(partial(create, topic, allowed, trial=False))

    async def known_everywhere() -> None:
        views = await brokers.survey()
        if not views or not all(view >= topics.keys() for view in views.values()):
            raise PassingError("the new topics are not known to every broker")

    outcomes = await asyncio.gather(*map(create_with_what_is_allowed, topics, topics.values()), return_exceptions=True)
    for _, outcome in sorted(zip(topics, outcomes, strict=True), key=lambda pair: pair[0]):
        if outcome is not None:
            raise outcome
    await brokers.retry(known_everywhere)


def _alternatives(name: str, value: str) -> Iterator[str]:
    yield value
    if name == "max.message.bytes":
        yield from (str(size * 2**20) for size in (8, 4, 2) if size * 2**20 < int(value))
    elif name == "segment.bytes":
        yield from (str(size * 2**20) for size in (64, 128))
