"""Brokers that are away, stale, or stricter than Kafka's defaults."""

import asyncio
import socket
from dataclasses import replace

import pytest

from streams import brokers
from streams.brokers import BrokerLostError, Refusal
from streams.client import Publisher
from streams.errors import ForerideError
from streams.processes import LOOPBACK
from streams.recovery import load_service
from streams.snapshots import Checkpoint, checkpoint_entry
from streams.topics import open_cluster, topic_warnings
from tests.streams.front import fronted_broker
from tests.streams.records import Past, read_topic, write_topic
from tests.streams.rig import decisions, own_topics, publish
from tests.streams.workload import City

NOT_LEADER = 6


@pytest.fixture
def front(tmp_path):
    with fronted_broker(tmp_path) as front:
        yield front


@pytest.fixture
def kafka(front):
    return own_topics(front.address, partitions=1)


def refusing(code, when=lambda batch: True):
    def produce(request):
        ((topic, ((partition, batch),)),) = request.topics
        return ([(topic, [(partition, code, -1, -1, -1)])], 0) if when(batch) else None

    return produce


def test_a_broker_that_is_dead_or_silent_does_not_stand_in_the_way_of_the_next(kafka):
    with socket.socket() as dead, socket.create_server((LOOPBACK, 0)) as silent:
        dead.bind((LOOPBACK, 0))
        others = [f"{LOOPBACK}:{each.getsockname()[1]}" for each in (silent, dead)]
        assert publish(replace(kafka, broker=",".join([*others, kafka.broker])), "a", City().calls(2)) == [0, 1]


def test_one_stale_end_offset_is_not_taken_for_lost_records(front, kafka):
    past, stale = Past("a", City().opening(), snapshot_after=2).write(kafka), [0, 0, 0]

    def thawed_leader(request):
        if request.topics == [(kafka.decisions_topic, [(0, -1)])] and stale:
            return 0, [(kafka.decisions_topic, [(0, 0, -1, stale.pop())])]
        return None

    front.offsets = thawed_leader
    assert asyncio.run(load_service(kafka, "a")).dispatcher.snapshot() == past.dispatcher.snapshot()
    assert stale == []


def test_a_publisher_fails_all_that_waited_out_its_patience_and_then_writes_again(front, kafka, monkeypatch):
    monkeypatch.setattr(brokers, "PATIENCE_S", 0.5)
    calls = City().calls(3)

    async def write():
        async with Publisher(kafka) as publisher:
            front.produce = refusing(NOT_LEADER)
            first = asyncio.create_task(publisher.publish("a", calls[0]))
            await asyncio.sleep(0.05)
            failures = await asyncio.gather(first, publisher.publish("a", calls[1]), return_exceptions=True)
            front.produce = None
            return failures, await publisher.publish("a", calls[2])

    failures, offset = asyncio.run(write())
    assert ([type(failure) for failure in failures], offset) == ([BrokerLostError] * 2, 0)
    assert f"{kafka.inputs_topic} partition 0: NotLeader" in str(failures[0])


@pytest.mark.parametrize(
    ("code", "allowed", "warnings"),
    [(Refusal.UNSUPPORTED_COMPRESSION_TYPE, (0, 1), 1), (Refusal.UNSUPPORTED_FOR_MESSAGE_FORMAT, (0,), 2)],
)
def test_a_compression_that_is_forbidden_is_given_up_with_a_warning(front, kafka, caplog, code, allowed, warnings):
    front.produce = refusing(code, lambda batch: batch[22] & 7 not in allowed)
    assert publish(kafka, "a", City().calls(19)) == list(range(19))
    assert next(line for line in caplog.messages if "--compression" in line).startswith("The broker refuses zstd")
    publish(replace(kafka, compression="none"), "a", City().calls(19))
    assert sum("--compression" in line for line in caplog.messages) == warnings


def test_a_batch_that_is_too_large_is_split_and_a_record_that_is_gets_one_line(front, kafka):
    front.produce = refusing(Refusal.MESSAGE_TOO_LARGE, lambda batch: len(batch) > 1000)
    kafka = replace(kafka, compression="none")
    assert publish(kafka, "a", City().calls(19)) == list(range(19))
    with pytest.raises(ForerideError, match=r"inputs refused a record of .* raise its max\.message\.bytes"):
        publish(kafka, "a", City(vehicles=50).opening())


def test_topics_are_created_with_the_settings_that_a_managed_kafka_allows(front, kafka):
    def policy(request):
        ((topic, *_, settings),) = request.create_topic_requests
        settings = dict(settings)
        forbidden = "unclean.leader.election.enable" in settings or int(settings.get("segment.bytes", 1e9)) < 50e6
        if forbidden or int(settings.get("max.message.bytes", 0)) > 2**23:
            return 0, [(topic, Refusal.POLICY_VIOLATION, "not on this plan")]
        return (0, [(topic, 0, None)]) if request.validate_only else None

    front.create = policy
    asyncio.run(open_cluster(kafka))
    assert [warning.partition(", so")[0] for warning in asyncio.run(topic_warnings(kafka))] == [
        f"topic {kafka.decisions_topic} has max.message.bytes=8388608",
        f"topic {kafka.fleet_topic} has segment.bytes=67108864",
    ]


def test_with_no_offsets_of_its_group_a_worker_fetches_nothing_before_its_checkpoint(front, kafka, start_worker):
    old, asked = 3000, set()
    write_topic(kafka, kafka.inputs_topic, [(b"gone", b"{}")] * old)
    write_topic(kafka, kafka.fleet_topic, checkpoint_entry(0, Checkpoint(old, 0, 0, 1)).items())
    front.fetch = lambda request: asked.update(
        place[2] for topic, places in request.topics for place in places if topic == kafka.inputs_topic and place[4] > 1
    )
    start_worker(kafka)
    publish(kafka, "a", City().opening())
    assert [decision.input_offset for decision in decisions(kafka, "a", 2)] == [old, old + 1]
    assert min(asked) == old
    assert len(read_topic(kafka, kafka.decisions_topic)) == 2
