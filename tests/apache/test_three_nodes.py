"""Three nodes, one of which fails. benchmarks.soak measures how long the pauses are."""

import asyncio
import time
from dataclasses import replace

import pytest

from streams.brokers import PATIENCE_S
from streams.topics import open_cluster, topic_warnings
from tests.apache.cluster import ApacheKafka
from tests.apache.outsiders import create_on
from tests.deploy.files import ROOT
from tests.streams.api.town import Client, Town, trip
from tests.streams.audit import audit
from tests.streams.rig import decisions, logged, metric, own_topics, publish, run_foreride, wait_for
from tests.streams.workload import City

pytestmark = pytest.mark.apache


@pytest.fixture(scope="module")
def nodes(tmp_path_factory):
    with ApacheKafka(tmp_path_factory.mktemp("three"), nodes=3) as cluster:
        yield cluster


@pytest.fixture
def kafka(nodes):
    nodes.wait_until_whole()
    return own_topics(nodes.address, partitions=3, replication=3)


def test_new_topics_are_known_to_every_node_at_once_and_draw_no_warning(nodes, kafka):
    for _ in range(4):
        fresh = own_topics(nodes.address, replication=3)
        asyncio.run(open_cluster(fresh))
        for node in nodes.nodes.values():
            assert asyncio.run(open_cluster(replace(fresh, broker=node.address), create=False)).partitions == 2
        assert asyncio.run(topic_warnings(fresh)) == []


def test_too_few_replicas_draw_a_warning(kafka):
    create_on(kafka, {"inputs": [1], "decisions": [1, 2, 3], "fleet": [1]}, **{"min.insync.replicas": "1"})
    inputs, journal, fleet = asyncio.run(topic_warnings(kafka))
    assert all("has 1 of the 3 replicas that --replication asks for" in warning for warning in (inputs, fleet))
    assert journal.startswith(f"topic {kafka.decisions_topic} has min.insync.replicas=1")
    assert asyncio.run(topic_warnings(replace(kafka, replication=1))) == [journal]


def test_deciding_goes_on_beside_a_frozen_leader_and_when_it_thaws_during_a_recovery(nodes, kafka, start_worker):
    create_on(kafka, {"inputs": [2, 3, 1], "decisions": [1, 2, 3], "fleet": [1, 3, 2]})
    city, worker = City(), start_worker(kafka)
    sent = len(publish(kafka, "a", city.opening() + city.calls(5)))
    decisions(kafka, "a", sent)
    nodes.nodes[1].freeze()
    try:
        sent += len(publish(kafka, "a", city.calls(200)))
        decisions(kafka, "a", sent)
        assert metric(worker, "foreride_kafka_retries_total") > 0
        worker.stop()
        worker.start(wait=False)
        wait_for(lambda: worker.log.read_text().count("Listening") == 2, "the worker to start")
    finally:
        nodes.nodes[1].thaw()
    sent += len(publish(kafka, "a", city.calls(5)))
    decisions(kafka, "a", sent)
    result = audit(kafka)
    assert (result.flaws, result.inputs) == ({}, sent), "no batch that was sent again is stored twice"


def test_a_dead_node_stops_only_what_has_no_other_replica_and_only_until_it_is_back(nodes, kafka, start_worker):
    asyncio.run(open_cluster(kafka))
    no_inputs, no_fleet = own_topics(nodes.address), own_topics(nodes.address)
    create_on(no_inputs, {"inputs": [1], "decisions": [2], "fleet": [2]})
    create_on(no_fleet, {"inputs": [2], "decisions": [2], "fleet": [1]})
    booking = start_worker(no_inputs)
    town = Town(no_inputs, booking.port)
    assert town.api.post("/rides", trip(id="before")).status == 201
    publish(no_fleet, "a", City().opening())

    nodes.nodes[1].process.kill()
    try:
        back_at = time.monotonic() + PATIENCE_S + 15
        waiting, served = start_worker(no_fleet, wait=False), start_worker(kafka, wait=False)
        apply = "service", "apply", ROOT / "examples/service.toml", "--service", "town"
        assert run_foreride(*apply, **kafka.environment()).returncode == 0
        wait_for(lambda: served.is_ready() and Client(served.port).of("town").get().status == 200, "the service")
        assert town.api.post("/rides", trip(id="during")).status == 503
        wait_for(lambda: "has no leader" in waiting.log.read_text(), "the worker to say what it waits for")
        wait_for(lambda: not booking.is_ready(), "the other to own up")
        time.sleep(max(0, back_at - time.monotonic()))
        assert [(each.get("/readyz")[0], each.get("/healthz")[0]) for each in (waiting, booking)] == [(503, 200)] * 2
    finally:
        nodes.nodes[1].start()
    decisions(no_fleet, "a", 2)
    wait_for(lambda: town.api.post("/rides", trip(id="after")).status in (200, 201), "a booking")
    assert [line for each in (waiting, booking, served) for line in logged(each) if "Stopped" in line["message"]] == []
