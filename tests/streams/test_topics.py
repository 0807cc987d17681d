import asyncio
from dataclasses import replace

import pytest
from aiokafka.admin import AIOKafkaAdminClient, NewTopic

from streams.errors import ForerideError
from streams.topics import open_cluster, topic_warnings
from tests.streams.rig import logged

pytestmark = pytest.mark.broker


def create_by_hand(kafka, *topics):
    async def create():
        admin = AIOKafkaAdminClient(**kafka.client_options())
        await admin.start()
        try:
            await admin.create_topics(topics)
            while not {topic.name for topic in topics} <= set(await admin.list_topics()):
                await asyncio.sleep(0.05)
        finally:
            await admin.close()

    asyncio.run(create())


def test_missing_topics_are_created_with_all_that_recovery_needs(kafka):
    assert asyncio.run(open_cluster(replace(kafka, partitions=3))).partitions == 3
    assert asyncio.run(topic_warnings(kafka)) == []


def test_a_topic_that_exists_sets_the_partitions_of_the_others(kafka):
    create_by_hand(kafka, NewTopic(kafka.inputs_topic, 4, 1))
    assert asyncio.run(open_cluster(kafka)).partitions == 4


def test_topics_that_disagree_on_partitions_are_refused(kafka):
    create_by_hand(kafka, NewTopic(kafka.inputs_topic, 2, 1), NewTopic(kafka.decisions_topic, 3, 1))
    with pytest.raises(ForerideError, match=r"same number of partitions.*decisions has 3.*inputs has 2"):
        asyncio.run(open_cluster(kafka))


def test_a_reader_creates_nothing_under_a_mistyped_prefix(kafka):
    for _ in range(2):
        with pytest.raises(ForerideError, match="--topic-prefix"):
            asyncio.run(open_cluster(kafka, create=False))


def test_a_worker_warns_of_topics_that_would_lose_what_recovery_needs(kafka, start_worker):
    create_by_hand(
        kafka,
        NewTopic(kafka.inputs_topic, 1, 1, topic_configs={"retention.ms": "3600000"}),
        NewTopic(kafka.decisions_topic, 1, 1, topic_configs={"cleanup.policy": "compact"}),
        NewTopic(kafka.fleet_topic, 1, 1, topic_configs={"cleanup.policy": "delete"}),
    )
    warnings = "\n".join(line["message"] for line in logged(start_worker(kafka)) if line["level"] == "warning")
    assert f"{kafka.inputs_topic} has retention.ms=3600000" in warnings
    assert f"{kafka.decisions_topic} has cleanup.policy=compact" in warnings
    assert f"{kafka.fleet_topic} has cleanup.policy=delete" in warnings
