"""One worker, as the programs around it see it."""

import asyncio
import socket
from datetime import UTC, datetime

import orjson
import pytest
from aiokafka import TopicPartition
from aiokafka.admin import AIOKafkaAdminClient

from controller.messages.events import DECISION_VERSION, InputRejected, RideAccepted, RideDroppedOff, RidePickedUp
from streams.processes import LOOPBACK
from streams.wire import MAX_INPUT_BYTES, partition_for, unrouted_service
from streams.worker_process import WorkerProcess
from tests.streams.records import read_topic, write_topic
from tests.streams.rig import DEADLINE_S, decisions, logged, metric, own_topics, publish, samples, wait_for
from tests.streams.workload import City

pytestmark = pytest.mark.broker


@pytest.fixture(scope="module")
def kafka(broker_address):
    return own_topics(broker_address, partitions=2)


@pytest.fixture(scope="module", autouse=True)
def worker(kafka, tmp_path_factory):
    with WorkerProcess(kafka, tmp_path_factory.mktemp("worker")) as worker:
        yield worker


def write_raw(kafka, service, values):
    write_topic(kafka, kafka.inputs_topic, [(service.encode(), value) for value in values], partition_for(service, 2))


def events_of(found, kind):
    return [event for decision in found for event in decision.events if isinstance(event, kind)]


def test_a_call_in_plain_json_gets_its_decision_under_the_same_key(kafka):
    *_, last_offset = publish(kafka, "santiago", City(max_wait_s=None, max_delay_s=None).opening())
    call = b"""{"type": "call", "id": "r17", "at": "2026-03-02T07:15:00-03:00", "party": 1,
        "origin": {"lat": -33.45, "lon": -70.66}, "destination": {"lat": -33.42, "lon": -70.61}}"""
    write_raw(kafka, "santiago", [call])
    decisions(kafka, "santiago", 3)
    *_, record = (record for record in read_topic(kafka, kafka.decisions_topic) if record.key == b"santiago")
    decision = orjson.loads(record.value)
    assert decision.items() >= {"version": DECISION_VERSION, "service": "santiago", "seq": 3}.items()
    assert decision["input_offset"] == last_offset + 1
    events = {event["type"]: event for event in decision["events"]}
    assert events["ride_accepted"]["ride"] == "r17"
    assert events["route_updated"]["vehicle"] == events["ride_accepted"]["vehicle"]
    assert [(stop["kind"], stop["load"]) for stop in events["route_updated"]["stops"]] == [
        ("pickup", 1),
        ("dropoff", 0),
    ]


def test_poison_and_oversized_records_are_rejected_and_the_next_call_is_served(kafka, worker):
    city, before = City(), metric(worker, "foreride_inputs_rejected_total", code="malformed")
    publish(kafka, "poisoned", city.opening())
    oversized = orjson.dumps({"type": "call", "id": "x" * MAX_INPUT_BYTES})
    poison = [None, b"{", b"\xff\xfe", b"null", b"[" * 5000, b'{"party": NaN}', b'{"type": ["call"]}', oversized]
    write_raw(kafka, "poisoned", poison)
    publish(kafka, "poisoned", city.calls(1))
    *rejected, served = decisions(kafka, "poisoned", 2 + len(poison) + 1)[2:]
    assert [[type(event) for event in decision.events] for decision in rejected] == [[InputRejected]] * len(poison)
    assert "the limit is" in rejected[-1].events[0].reason
    assert events_of([served], RideAccepted)
    wait_for(lambda: metric(worker, "foreride_inputs_rejected_total", code="malformed") == before + 8, "the count")


def test_a_record_that_belongs_to_no_service_is_answered_too(kafka):
    write_topic(kafka, kafka.inputs_topic, [(None, b"{}"), (b"no\nname", b"{}")], partition=1)
    keyless, nameless = decisions(kafka, unrouted_service(1), 2)
    assert "no key" in keyless.events[0].reason
    assert "names no service" in nameless.events[0].reason


def test_pickups_and_dropoffs_are_reported_as_time_passes_and_metrics_agree_with_the_journal(kafka, worker):
    city = City(vehicles=3)
    inputs = city.opening() + city.calls(19) + city.tick(3000)
    publish(kafka, "measured", inputs)
    found = decisions(kafka, "measured", len(inputs))
    accepted, dropped = events_of(found, RideAccepted), events_of(found, RideDroppedOff)
    assert 0 < len(accepted) == len(dropped) < 19

    def value(name, **labels):
        return metric(worker, f"foreride_{name}", service="measured", **labels)

    wait_for(lambda: value("ride_seconds_count") == len(dropped), "the last ride to be counted")
    assert value("calls_total", outcome="accepted") == len(accepted)
    assert value("calls_total", outcome="refused") == value("refusals_total") == 19 - len(accepted)
    assert value("ride_seconds_sum") == pytest.approx(sum(event.ride_s for event in dropped))
    assert value("wait_seconds_sum") == pytest.approx(sum(event.wait_s for event in events_of(found, RidePickedUp)))
    assert value("vehicles", state="idle") == value("vehicles") == 3
    assert [sample.value for sample in samples(worker, "foreride_occupancy_ratio", service="measured")] == [0]
    assert metric(worker, "foreride_call_latency_seconds_count") >= 19
    assert metric(worker, "foreride_decision_seconds_count", type="call") >= 19
    wait_for(lambda: [each.value for each in samples(worker, "foreride_consumer_lag_records")] == [0, 0], "no lag")


def test_offsets_are_committed_for_kafkas_own_tools_to_show_lag(kafka):
    city, place = City(), TopicPartition(kafka.inputs_topic, partition_for("committed", 2))
    *_, last_offset = publish(kafka, "committed", city.opening() + city.calls(100))

    async def committed():
        admin = AIOKafkaAdminClient(**kafka.client_options())
        await admin.start()
        try:
            return (await admin.list_consumer_group_offsets(kafka.group, partitions=[place]))[place].offset
        finally:
            await admin.close()

    wait_for(lambda: asyncio.run(committed()) > last_offset, "the commit")


def test_a_live_service_ticks_by_itself_on_the_wall_clock(kafka):
    started = datetime.now(UTC)
    publish(kafka, "live", City(start=started, clock="wall").opening())
    *_, one, another = decisions(kafka, "live", 4)
    assert started < one.at < another.at <= datetime.now(UTC)
    publish(kafka, "live", City(start=datetime.now(UTC)).opening())


def test_it_says_that_it_is_well_and_logs_in_json(worker):
    assert worker.get("/healthz") == (200, "ok\n")
    wait_for(lambda: worker.get("/readyz") == (200, "ok\n"), "readiness")
    lines = logged(worker)
    assert all(line.keys() >= {"time", "level", "logger", "message"} for line in lines)
    assert {line["partition"] for line in lines if line["message"].startswith("Recovered")} == {0, 1}


def test_a_request_that_is_not_http_stays_out_of_the_log(worker):
    with socket.create_connection((LOOPBACK, worker.port), DEADLINE_S) as connection:
        connection.sendall(b"GET /healthz HTTP/1.1\r\nAuthorization: Bearer hunter2\0\r\n\r\n")
        assert b" 400 " in connection.recv(100)
    assert "hunter2" not in worker.log.read_text()
