"""A worker ends, well or badly, and another takes its place. Each starts with an empty data directory."""

import asyncio
import base64
import json
import random
import time

import pytest
from msgspec.structs import replace

from controller.messages.events import CallRepeated, RideAccepted, RideRefused
from streams.network_file import network_source, save_network
from streams.recovery import load_service
from streams.snapshots import latest_checkpoint, latest_snapshots
from tests.generator.roads.grid import grid_network
from tests.streams import changed_solver
from tests.streams.audit import audit
from tests.streams.formats import record as formats
from tests.streams.records import Past, expire, read_topic, write_topic
from tests.streams.rig import decisions, logged, metric, publish, wait_for
from tests.streams.story import afterwards, morning
from tests.streams.workload import City

pytestmark = pytest.mark.broker


def fleet_table(kafka):
    latest = {record.key: record.value for record in read_topic(kafka, kafka.fleet_topic)}
    return {key: value for key, value in latest.items() if value is not None}


def test_killed_at_random_moments_every_call_has_one_decision(kafka, start_worker):
    city, chance, sent = City(vehicles=20, policy="two-step"), random.Random(1), 0
    sent += len(publish(kafka, "a", city.opening()))
    for _ in range(2):
        worker = start_worker(kafka)
        before, sent = sent, sent + len(publish(kafka, "a", city.calls(400)))
        decisions(kafka, "a", before + 1)
        time.sleep(chance.uniform(0, 0.1))
        worker.process.kill()
    start_worker(kafka)
    events = [event for decision in decisions(kafka, "a", sent) for event in decision.events]
    answered = [event.ride for event in events if isinstance(event, RideAccepted | RideRefused)]
    assert answered == [f"r{number}" for number in range(1, 801)]
    assert audit(kafka).flaws == {}


def test_every_kind_of_input_survives_in_the_journal_and_then_in_the_snapshot_that_sigterm_leaves(kafka, start_worker):
    sent = len(Past("harbour", morning()).write(kafka).inputs)
    worker = start_worker(kafka)
    sent += len(publish(kafka, "harbour", afterwards(14)))
    decisions(kafka, "harbour", sent)
    worker.stop()
    assert worker.process.exit_code == 0
    assert latest_checkpoint(fleet_table(kafka)).next_input == sent
    assert len(fleet_table(kafka)) == 2, "older entries are deleted"

    worker = start_worker(kafka)
    sent += len(publish(kafka, "harbour", afterwards(20)))
    decisions(kafka, "harbour", sent)
    result = audit(kafka)
    assert (result.flaws, result.repeats) == ({}, 0)
    wait_for(lambda: metric(worker, "foreride_inputs_total") >= 4, "the new inputs to be counted")
    assert metric(worker, "foreride_inputs_total") == 4, "recovery counts nothing"
    assert metric(worker, "foreride_calls_total", outcome="accepted") == 1


def test_a_release_with_another_solver_keeps_what_was_published(kafka, start_worker):
    city = City()
    past = Past("a", city.opening() + city.calls(40), snapshot_after=10).write(kafka)
    start_worker(kafka, program=changed_solver.PROGRAM)
    wait_for(lambda: latest_snapshots(fleet_table(kafka)).get("a") == past.dispatcher.snapshot(), "the same state")
    publish(kafka, "a", city.calls(1))
    decisions(kafka, "a", len(past.journal) + 1)
    assert [(record.key, record.value) for record in read_topic(kafka, kafka.decisions_topic)][:-1] == past.journal
    assert audit(kafka).flaws == {"disturbed": 1}, "only the new call is decided the new way"


def test_an_input_that_trips_a_bug_is_rejected_and_the_service_goes_on(kafka, start_worker, foreride):
    city = City()
    publish(kafka, "a", [*city.opening(), replace(city.calls(1)[0], id=changed_solver.FATAL_RIDE), *city.tick(1)])
    worker = start_worker(kafka, program=changed_solver.PROGRAM)
    *_, rejected, tick = decisions(kafka, "a", 4)
    assert "the dispatcher failed on this input with ArithmeticError" in rejected.events[0].reason
    assert tick.at == city.now
    assert metric(worker, "foreride_inputs_failed_total") == 1
    (error,) = (line for line in logged(worker) if line["level"] == "error")
    assert (error["service"], error["offset"]) == ("a", 2)
    assert "a bug in the solver" in error["exception"]
    worker.process.kill()

    start_worker(kafka)
    publish(kafka, "a", city.calls(3))
    assert [decision.input_offset for decision in decisions(kafka, "a", 7)] == list(range(7))
    assert foreride("replay", "a", "--verify", "--broker", kafka.broker, "--topic-prefix", kafka.topic_prefix)[0] == 0


def test_ten_thousand_vehicles_are_snapshotted_and_recovered(kafka, start_worker):
    city, worker = City(vehicles=10_000), start_worker(kafka)
    sent = len(publish(kafka, "large", city.opening() + city.calls(300)))
    decisions(kafka, "large", sent)
    worker.stop()
    assert latest_checkpoint(fleet_table(kafka)).next_decision == sent

    worker = start_worker(kafka)
    wait_for(lambda: metric(worker, "foreride_vehicles") == 10_000, "the whole fleet")
    sent += len(publish(kafka, "large", city.calls(50)))
    decisions(kafka, "large", sent)
    assert audit(kafka).flaws == {}


def test_a_worker_without_the_network_says_so_and_the_inputs_wait_for_one_that_has_it(kafka, start_worker, tmp_path):
    network, path = grid_network(8, 9, south=-33.48, west=-70.68, spacing_m=900), tmp_path / "town.net"
    save_network(network, path)
    roads, lines = City(network=network.digest, snap_m=1000), City()
    past = Past("roads", roads.opening() + roads.calls(5), networks=network_source([path])).write(kafka)

    worker = start_worker(kafka)
    publish(kafka, "roads", roads.calls(5))
    decisions(kafka, "lines", len(publish(kafka, "lines", lines.opening() + lines.calls(5))))
    (complaint,) = {line["message"] for line in logged(worker) if line.get("service") == "roads"}
    assert network.digest in complaint
    assert "--network" in complaint
    wait_for(lambda: metric(worker, "foreride_services_halted") == 1, "the gauge")
    worker.stop()
    assert audit(kafka, network_source([path])).flaws == {"lost": 5}

    start_worker(kafka, arguments=["--network", str(path)])
    decisions(kafka, "roads", len(past.journal) + 5)
    assert audit(kafka, network_source([path])).flaws == {}


def test_inputs_that_retention_removed_before_they_were_decided_stop_the_worker(kafka, start_worker):
    city = City()
    Past("a", city.opening(), snapshot_after=2).write(kafka)
    publish(kafka, "a", city.calls(5))
    expire(kafka, kafka.inputs_topic, before=4)
    worker = start_worker(kafka, wait=False)
    wait_for(lambda: worker.process.exit_code is not None, "the worker to stop")
    assert worker.process.exit_code == 1
    assert f"offset 2 of {kafka.inputs_topic} partition 0" in logged(worker)[-1]["message"]
    assert len(read_topic(kafka, kafka.decisions_topic)) == 2


def test_a_late_write_by_a_former_owner_disturbs_nothing(kafka, start_worker):
    city, worker = City(), start_worker(kafka)
    sent = len(publish(kafka, "a", city.opening() + city.calls(10)))
    decisions(kafka, "a", sent)
    late = [(record.key, record.value) for record in read_topic(kafka, kafka.decisions_topic)[-3:]]
    write_topic(kafka, kafka.decisions_topic, late)
    sent += len(publish(kafka, "a", city.calls(10)))
    wait_for(lambda: metric(worker, "foreride_recoveries_total") >= 2, "the worker to notice")
    decisions(kafka, "a", sent)
    result = audit(kafka)
    assert (result.flaws, result.repeats) == ({}, 3)
    assert asyncio.run(load_service(kafka, "a")).dispatcher.seq == sent


def test_a_worker_takes_over_what_the_first_release_stored(kafka, start_worker):
    folder, key = formats.FOLDER / "1", formats.SERVICE.encode()
    journal = [(key, line) for line in (folder / "journal.jsonl").read_bytes().splitlines()]
    fleet = json.loads((folder / "fleet.json").read_text())
    write_topic(kafka, kafka.inputs_topic, [(key, b"decided before")] * len(journal))
    write_topic(kafka, kafka.decisions_topic, journal)
    write_topic(kafka, kafka.fleet_topic, [(name.encode(), base64.b64decode(value)) for name, value in fleet.items()])
    worker = start_worker(kafka)
    sent = len(journal) + len(publish(kafka, formats.SERVICE, afterwards(14)))
    new, repeated = decisions(kafka, formats.SERVICE, sent)[len(journal) :][:2]
    assert any(isinstance(event, RideAccepted) for event in new.events)
    assert [type(event) for event in repeated.events] == [CallRepeated]
    worker.stop()
    assert latest_checkpoint(fleet_table(kafka)).next_input == sent
    assert len(fleet_table(kafka)) == 2, "its entries are replaced"
