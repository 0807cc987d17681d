"""The three topics: what recovery needs of them, creating those that are missing, and checking those that are not."""

import asyncio
import logging
import ssl
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass

from aiokafka import errors
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.conn import create_conn

from streams.connection import Kafka
from streams.errors import ForerideError
from streams.quirks import Quirks, quirks_of

DAY_MS = 86_400_000
RETENTION_MS = 30 * DAY_MS
LEAST_RETENTION_MS = 7 * DAY_MS
MAX_INPUT_BATCH_BYTES = 8 * 2**20
MAX_DECISION_BATCH_BYTES = 16 * 2**20
MAX_FLEET_BATCH_BYTES = 1_000_000

_CONNECT_GRACE_S = 2.0
_ADMIN_TIMEOUT_S = 20.0

# aiokafka logs every failed connection, which without this would be printed beside our one line.
logging.getLogger("aiokafka").addHandler(logging.NullHandler())


@dataclass(frozen=True)
class Cluster:
    """A broker that answered, and has the topics."""

    kafka: Kafka
    partitions: int
    quirks: Quirks


def topic_settings(kafka: Kafka) -> dict[str, dict[str, str]]:
    """The settings that each topic is created with."""
    durable = {"min.insync.replicas": "2" if kafka.replication >= 3 else "1", "unclean.leader.election.enable": "false"}
    log = durable | {"cleanup.policy": "delete", "retention.ms": str(RETENTION_MS), "retention.bytes": "-1"}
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


async def open_cluster(kafka: Kafka, *, create: bool = True) -> Cluster:
    """Reach the broker, learn what kind it is, and create the topics that it lacks."""
    async with _admin(kafka) as admin:
        quirks = quirks_of((await admin.describe_cluster()).get("cluster_id"))
        counts = await _partition_counts(admin, kafka)
        missing = [topic for topic in topic_settings(kafka) if topic not in counts]
        if missing and not create:
            raise ForerideError(f"the broker at {kafka.broker} has no topic {missing[0]}; check --topic-prefix")
        if missing:
            await _create(admin, kafka, missing, max(counts.values(), default=kafka.partitions))
        while any(topic not in counts for topic in missing):
            counts = await _partition_counts(admin, kafka)
            await asyncio.sleep(0.02)
    if len(set(counts.values())) > 1:
        found = ", ".join(f"{topic} has {count}" for topic, count in sorted(counts.items()))
        raise ForerideError(f"the topics must have the same number of partitions, but {found}")
    return Cluster(kafka, counts[kafka.inputs_topic], quirks)


async def topic_warnings(kafka: Kafka) -> list[str]:
    """What existing topics lack, of the settings that recovery relies on."""
    warnings = []
    async with _admin(kafka) as admin:
        for topic, wanted in topic_settings(kafka).items():
            (response,) = await admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, topic)])
            (resource,) = response.to_object()["resources"]
            if resource["error_code"]:
                cause = errors.for_code(resource["error_code"]).__name__
                warnings.append(f"the settings of topic {topic} could not be checked: {cause}")
            actual = {entry["config_names"]: entry["config_value"] for entry in resource["config_entries"]}
            warnings += [
                f"topic {topic} has {name}={actual[name]}, so {harm}; set it to {value}"
                for name, value in wanted.items()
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
        case "max.message.bytes" if int(actual) < int(wanted):
            return "a large record will be refused"
        case "unclean.leader.election.enable" if actual != wanted:
            return "acknowledged records can be lost"
    return None


@asynccontextmanager
async def _admin(kafka: Kafka) -> AsyncIterator[AIOKafkaAdminClient]:
    admin = AIOKafkaAdminClient(**kafka.client_options(), request_timeout_ms=10_000)
    try:
        async with asyncio.timeout(_ADMIN_TIMEOUT_S):
            await _start(admin, kafka)
            yield admin
    except (errors.KafkaError, OSError) as error:
        raise unreachable(kafka, error) from None
    finally:
        await admin.close()


async def _start(admin: AIOKafkaAdminClient, kafka: Kafka) -> None:
    """A broker that was started a moment ago gets a moment more."""
    deadline = time.monotonic() + _CONNECT_GRACE_S
    while True:
        try:
            return await admin.start()
        except errors.KafkaConnectionError:
            if time.monotonic() > deadline:
                await _connect_once(kafka)
                raise
            await asyncio.sleep(0.2)


async def _connect_once(kafka: Kafka) -> None:
    """Raise what went wrong, such as a password or a certificate, which aiokafka's clients only log."""
    options = kafka.client_options()
    host, _, port = options.pop("bootstrap_servers")[0].rpartition(":")
    (await create_conn(host.strip("[]"), int(port), request_timeout_ms=5000, **options)).close()


def unreachable(kafka: Kafka, error: BaseException) -> ForerideError:
    """One line for a failure to talk to the broker."""
    if isinstance(error, errors.BrokerResponseError) and not error.retriable:
        return ForerideError(f"the broker at {kafka.broker} refused: {error}")
    if isinstance(error, ssl.SSLCertVerificationError):
        return ForerideError(
            f"the TLS certificate of the broker at {kafka.broker} is not trusted: {error.verify_message}; "
            "check --tls-ca"
        )
    secured = kafka.encrypted or kafka.sasl_mechanism
    advice = "check --broker and the TLS and SASL settings" if secured else "check --broker, or run `foreride broker`"
    return ForerideError(f"cannot reach a Kafka broker at {kafka.broker}; {advice}")


async def _partition_counts(admin: AIOKafkaAdminClient, kafka: Kafka) -> dict[str, int]:
    # Asking for a topic by name would make many brokers create it, with the wrong settings.
    ours = topic_settings(kafka)
    return {
        topic["topic"]: len(topic["partitions"])
        for topic in await admin.describe_topics()
        if topic["topic"] in ours and topic["partitions"]
    }


async def _create(admin: AIOKafkaAdminClient, kafka: Kafka, topics: list[str], partitions: int) -> None:
    settings = topic_settings(kafka)
    response = await admin.create_topics(
        [NewTopic(topic, partitions, kafka.replication, topic_configs=settings[topic]) for topic in topics]
    )
    for topic, code, *message in response.topic_errors:
        if code not in (0, errors.TopicAlreadyExistsError.errno):
            cause = message[0] if message and message[0] else errors.for_code(code).__name__
            raise ForerideError(f"the broker at {kafka.broker} would not create topic {topic}: {cause}")
