"""Records that are not where they belong, and a partition that does not move."""

import orjson
import pytest

from streams.forwarding import copy_of
from streams.snapshots import latest_checkpoint
from streams.wire import encode_input, partition_for
from tests.streams.audit import audit
from tests.streams.records import read_topic, write_topic
from tests.streams.rig import decisions, metric, own_topics, publish, wait_for
from tests.streams.worker import stuck
from tests.streams.workload import City

pytestmark = pytest.mark.broker

HOME = partition_for("a", 2)
AWAY = 1 - HOME


@pytest.fixture
def kafka(broker_address):
    return own_topics(broker_address, partitions=2)


def checkpoint(kafka, partition):
    records = read_topic(kafka, kafka.fleet_topic)
    return latest_checkpoint({each.key: each.value for each in records if each.partition == partition and each.value})


def test_inputs_on_another_partition_are_served_in_order_and_once_whenever_the_worker_ends(kafka, start_worker):
    def write_astray(inputs):
        write_topic(kafka, kafka.inputs_topic, [(b"a", encode_input(value)) for value in inputs], AWAY)

    def forward_by_hand(count):
        originals = [record for record in read_topic(kafka, kafka.inputs_topic) if record.partition == AWAY]
        write_topic(kafka, kafka.inputs_topic, [copy_of(kafka.inputs_topic, each) for each in originals[:count]], HOME)

    city = City()
    write_astray(city.opening() + city.calls(10))
    forward_by_hand(7)  # As by a worker that died before its checkpoint.
    worker = start_worker(kafka)
    decisions(kafka, "a", 12)
    wait_for(lambda: metric(worker, "foreride_inputs_forwarded_total") == 12, "the count")
    worker.stop()
    assert (checkpoint(kafka, AWAY).next_input, checkpoint(kafka, HOME).forwarded) == (12, {AWAY: 11})

    forward_by_hand(12)  # As by one that was frozen, and wakes after the checkpoint.
    write_astray(city.calls(5))
    start_worker(kafka)
    decisions(kafka, "a", 17)
    assert audit(kafka).flaws == {}
    journal = read_topic(kafka, kafka.decisions_topic)
    assert [dict(each.headers)["foreride_origin"] for each in journal] == [b"%d:%d" % (AWAY, n) for n in range(17)]


def test_what_a_producer_wrote_to_the_wrong_topic_is_passed_over(kafka, start_worker):
    city = City()
    sent = len(publish(kafka, "a", city.opening()))
    junk = [(b"a", encode_input(City().calls(1)[0])), (None, None), (b"\xff", b"\xff"), (b"a", b"[]")]
    for topic in (kafka.decisions_topic, kafka.fleet_topic):
        write_topic(kafka, topic, junk[::2] if topic == kafka.fleet_topic else junk, HOME)
    start_worker(kafka)
    sent += len(publish(kafka, "a", city.calls(3)))
    assert decisions(kafka, "a", sent)[-1].input_offset == sent - 1
    assert orjson.loads(read_topic(kafka, kafka.decisions_topic)[len(junk)].value)["seq"] == 1


def test_a_stuck_partition_fails_the_health_check_and_holds_no_other_up(kafka, start_worker):
    worker, other = start_worker(kafka, program=stuck.PROGRAM), next(n for n in "bcdefg" if partition_for(n, 2) == AWAY)
    assert worker.get("/healthz")[0] == 200
    write_topic(kafka, kafka.inputs_topic, [(b"a", stuck.HANGS)] + [(b"a", b"{}")] * 10_000, HOME)
    wait_for(lambda: f"partition {HOME} has been stuck" in worker.get("/healthz")[1], "the health check to fail")
    assert worker.get("/healthz")[0] == 503
    decisions(kafka, other, len(publish(kafka, other, City().opening())))
    assert metric(worker, "foreride_consumer_lag_records", partition=str(HOME)) > 0
