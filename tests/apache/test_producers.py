"""Inputs from clients that we did not write."""

import asyncio
import subprocess
import time
from dataclasses import replace

import pytest

from controller.messages.events import InputRejected, RideAccepted, RideRefused
from controller.messages.inputs import AddVehicles
from streams.recovery import load_service
from streams.snapshots import parse_key
from streams.topics import open_cluster
from streams.wire import encode_input, partition_for
from tests.apache.cluster import java, version
from tests.apache.outsiders import app, set_topic
from tests.streams.audit import audit
from tests.streams.records import Past, expire, read_topic
from tests.streams.rig import DEADLINE_S, decisions, logged, metric, publish, wait_for
from tests.streams.workload import City

pytestmark = pytest.mark.apache


def answered(found):
    return [event.ride for each in found for event in each.events if isinstance(event, RideAccepted | RideRefused)]


def rides(*numbers):
    return [f"r{number}" for number in numbers]


def test_librdkafkas_default_partitioner_is_served_in_order_and_once_across_crashes(kafka, start_worker):
    kafka, sent = replace(kafka, partitions=6), 0
    cities = {f"city-{number}": City(number, vehicles=3) for number in range(12)}
    with app(kafka) as sender:
        sent += sum(sender.send(name, city.opening()) for name, city in cities.items())
        for _ in range(2):
            worker, before = start_worker(kafka), sent
            sent += sum(sender.send(name, city.calls(60)) for name, city in cities.items())
            decisions(kafka, None, before + 100)
            worker.process.kill()
    start_worker(kafka)
    found = decisions(kafka, None, sent)
    for name in cities:
        assert answered(each for each in found if each.service == name) == rides(*range(1, 121))
    assert audit(kafka).flaws == {}
    inputs = read_topic(kafka, kafka.inputs_topic)
    assert len({each.key for each in inputs if each.partition != partition_for(each.key.decode(), 6)}) > 6


def test_kafkas_own_console_producer_is_served(kafka, start_worker):
    kafka, city = replace(kafka, partitions=6), City()
    worker = start_worker(kafka)
    lines = b"".join(b"santiago\t%s\n" % encode_input(value) for value in city.opening() + city.calls(3))
    program = "kafka.tools.ConsoleProducer" if version().startswith("3.") else "org.apache.kafka.tools.ConsoleProducer"
    arguments = ["--bootstrap-server", kafka.broker, "--topic", kafka.inputs_topic, "--property", "parse.key=true"]
    subprocess.run(java(program, *arguments), input=lines, timeout=DEADLINE_S, check=True)
    assert answered(decisions(kafka, "santiago", 5)) == rides(1, 2, 3)
    assert metric(worker, "foreride_inputs_forwarded_total") == 0


def test_any_header_compression_or_size_is_decided_as_it_comes_and_in_a_backlog(kafka, start_worker):
    def send_the_lot():
        for codec in ("none", "gzip", "snappy", "lz4", "zstd"):
            with app(kafka, {"compression.type": codec}) as sender:
                sender.send("a", city.calls(1), headers=[("año".encode("latin-1"), b"\xff"), ("", None)])
                sender.flush()
                sender.send("a", city.calls(1), headers=[("foreride_origin", b"0:9:9:00000000")] * 50)
        with app(kafka, {"compression.type": "zstd", "message.max.bytes": 10**9}) as sender:
            sender.send("a", [bytes(200 * 2**20)])

    city = City()
    publish(kafka, "a", city.opening())
    send_the_lot()
    worker = start_worker(kafka)
    decisions(kafka, "a", 13)
    before = metric(worker, "process_resident_memory_bytes")
    send_the_lot()
    found = decisions(kafka, "a", 25)
    assert answered(found) == rides(*range(1, 21))
    assert [type(event) for event in found[-1].events] == [InputRejected]
    assert "at least 16,777,216 bytes" in found[-1].events[0].reason
    assert metric(worker, "process_resident_memory_bytes") < before + 100e6


def test_only_committed_transactions_are_decided_and_their_markers_cost_no_recovery(kafka, start_worker):
    city, worker = City(), start_worker(kafka)
    publish(kafka, "a", city.opening())
    with app(kafka, transactional=True) as sender:
        for number in range(1, 401):
            sender.transact("a", city.calls(1)[:1], commit=number % 10 != 1)
    assert answered(decisions(kafka, "a", 362)) == rides(*(n for n in range(1, 401) if n % 10 != 1))
    wait_for(lambda: metric(worker, "foreride_consumer_lag_records") == 0, "the last marker to be passed")
    assert metric(worker, "foreride_recoveries_total") == 1


def test_a_worker_starts_when_retention_has_emptied_a_topic_that_ended_in_markers(kafka, start_worker):
    city, worker = City(), start_worker(kafka)
    with app(kafka, transactional=True) as sender:
        sender.transact("a", city.calls(1), commit=False)
        sender.transact("a", city.opening())
    decisions(kafka, "a", 2)
    worker.stop()
    expire(kafka, kafka.inputs_topic, before=5)
    worker = start_worker(kafka)
    publish(kafka, "a", city.calls(1))
    assert decisions(kafka, "a", 3)[-1].input_offset == 5
    assert [line for line in logged(worker) if line["level"] != "info"] == []


def test_so_it_does_from_the_first_releases_checkpoint_which_stands_before_the_marker(kafka, start_worker):
    city = City()
    past = Past("a", city.opening(), snapshot_after=2)
    past.inputs, inputs = [], [raw for _, raw in past.inputs]
    with app(kafka, transactional=True) as sender:
        sender.transact("a", inputs)
    past.write(kafka)
    publish(kafka, "a", city.calls(1))
    expire(kafka, kafka.inputs_topic, before=3)
    worker = start_worker(kafka)
    assert answered(decisions(kafka, "a", 3)) == rides(1)
    assert any("taken for a transaction's marker" in line["message"] for line in logged(worker))


def test_a_producers_clock_has_no_say_in_retention(kafka):
    started_ms = time.time() * 1000
    with app(kafka) as sender:
        for stamp in (int(started_ms * 1000), 1):
            sender.send("a", [b"{}"], timestamp=stamp)
            sender.flush()
    stamps = [record.timestamp for record in read_topic(kafka, kafka.inputs_topic)]
    assert started_ms - 1 <= stamps[0] <= stamps[1] <= time.time() * 1000


def test_an_input_whose_decision_the_journal_cannot_take_is_rejected(kafka, start_worker):
    asyncio.run(open_cluster(kafka))
    for topic in (kafka.decisions_topic, kafka.fleet_topic):
        set_topic(kafka, topic, {"max.message.bytes": 10_000})
    worker, opening = start_worker(kafka), City(vehicles=1000).opening()
    (fleet,) = opening[1:]
    few_at_a_time = [AddVehicles(at=fleet.at, vehicles=fleet.vehicles[n : n + 100]) for n in range(0, 1000, 100)]
    found = decisions(kafka, "a", len(publish(kafka, "a", opening + few_at_a_time)))
    assert "larger than the journal's max.message.bytes" in found[1].events[0].reason
    worker.stop()
    assert worker.process.exit_code == 0
    assert max(parse_key(record.key).parts for record in read_topic(kafka, kafka.fleet_topic)) > 1
    assert len(asyncio.run(load_service(kafka, "a")).dispatcher.vehicles()) == 1000
