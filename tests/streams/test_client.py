import asyncio
from dataclasses import replace

import pytest

from streams.client import DecisionFeed
from streams.errors import ForerideError
from streams.wire import encode_input, partition_for
from tests.streams.records import Past, read_topic, write_topic
from tests.streams.rig import DEADLINE_S, decisions, publish
from tests.streams.workload import City

pytestmark = pytest.mark.broker


def journal_of(service):
    city = City()
    return Past(service, city.opening() + city.calls(3)).journal


def test_inputs_go_in_order_to_the_partition_of_their_service(kafka):
    inputs = City().calls(30)
    assert publish(replace(kafka, partitions=5), "santiago", inputs) == list(range(len(inputs)))
    records = read_topic(kafka, kafka.inputs_topic)
    assert [record.value for record in records] == [encode_input(value) for value in inputs]
    assert {(record.key, record.partition) for record in records} == {(b"santiago", partition_for("santiago", 5))}


def test_a_name_that_no_service_can_have_is_refused(kafka):
    with pytest.raises(ForerideError, match="cannot name a service"):
        publish(kafka, "my city", City().calls(1))


def test_a_feed_drops_repeats_and_other_services(kafka):
    ours = journal_of("ours")
    write_topic(kafka, kafka.decisions_topic, ours[:3] + journal_of("theirs") + ours[1:])
    assert [(each.service, each.seq) for each in decisions(kafka, "ours", 5)] == [("ours", n) for n in range(1, 6)]


def test_a_feed_starts_at_the_end_unless_told_otherwise(kafka):
    journal = journal_of("ours")
    write_topic(kafka, kafka.decisions_topic, journal[:3])

    async def first_heard():
        async with asyncio.timeout(DEADLINE_S), DecisionFeed(kafka, "ours") as feed:
            await asyncio.to_thread(write_topic, kafka, kafka.decisions_topic, journal[3:])
            return await anext(aiter(feed))

    assert asyncio.run(first_heard()).seq == 4
