"""Kafka's own compaction and retention, at work on a live service."""

import asyncio

import pytest

from streams.reading import TopicReader
from streams.topics import open_cluster
from tests.apache.outsiders import set_topic
from tests.streams.records import Past, read_topic
from tests.streams.rig import decisions, metric, publish, wait_for
from tests.streams.workload import City

pytestmark = pytest.mark.apache


def first_and_end(kafka, topic):
    async def ask():
        async with TopicReader(await open_cluster(kafka), topic, [0]) as reader:
            return (await reader.first_offsets())[0], (await reader.end_offsets())[0]

    return asyncio.run(ask())


def test_a_service_goes_on_the_same_after_compaction_and_retention_took_all_they_may(kafka, start_worker, foreride):
    city, worker = City(), start_worker(kafka)
    eager = {"segment.ms": 100, "min.compaction.lag.ms": 0, "delete.retention.ms": 0, "min.cleanable.dirty.ratio": 0}
    set_topic(kafka, kafka.fleet_topic, eager)
    inputs = city.opening()
    publish(kafka, "a", inputs)

    def compacted():
        inputs.extend(calls := city.calls(100))
        publish(kafka, "a", calls)
        decisions(kafka, "a", len(inputs))
        kept = read_topic(kafka, kafka.fleet_topic)
        return kept and kept[0].offset > 4

    wait_for(compacted, "old snapshots to be dropped")
    worker.stop()
    for topic in (kafka.inputs_topic, kafka.decisions_topic):
        set_topic(kafka, topic, {"retention.ms": 1})
        wait_for(lambda topic=topic: first_and_end(kafka, topic) == (len(inputs),) * 2, "retention to empty it")
        set_topic(kafka, topic, {"retention.ms": -1})
    verify = "replay", "a", "--verify", "--broker", kafka.broker, "--topic-prefix", kafka.topic_prefix
    status, _, error = foreride(*verify)
    assert (status, "nothing of service a could be verified" in error) == (1, True)

    set_topic(kafka, kafka.fleet_topic, {"min.compaction.lag.ms": 3_600_000})
    worker = start_worker(kafka)
    inputs.extend(calls := city.calls(19))
    publish(kafka, "a", calls)
    wait_for(lambda: metric(worker, "foreride_inputs_total") == len(calls), "the new calls to be decided")
    worker.stop()
    in_peace = Past("a", inputs).journal[-len(calls) :]
    assert [(record.key, record.value) for record in read_topic(kafka, kafka.decisions_topic)] == in_peace
    status, out, _ = foreride(*verify)
    assert (status, f"{len(calls)} after the snapshot at seq {len(inputs) - len(calls)}, each" in out) == (0, True)
