"""Load tests through a real broker: against a real worker, and against one that misbehaves on purpose."""

import asyncio
import json
import os
import subprocess
import time
from contextlib import asynccontextmanager
from datetime import UTC, datetime

import pytest
from aiokafka import AIOKafkaProducer

from controller.dispatcher import Dispatcher
from controller.messages.inputs import Configure
from generator.load.plan import LoadPlan
from generator.load.run import run_load_test
from streams.errors import ForerideError
from streams.reading import TopicReader
from streams.topics import open_cluster
from streams.wire import decode_input, encode_decision
from streams.worker_process import FORERIDE
from tests.streams.rig import DEADLINE_S, embedded_broker, own_topics, publish
from tests.streams.workload import City

pytestmark = pytest.mark.broker

SMALL = {"rate": 40, "duration_s": 0.5, "vehicles": 5, "policy": "myopic", "timeout_s": DEADLINE_S}


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with embedded_broker(tmp_path_factory.mktemp("load")) as address:
        yield address


@pytest.fixture
def kafka(broker):
    return own_topics(broker, partitions=1)


@asynccontextmanager
async def faulty_worker(kafka, tamper, dispatchers):
    """Decides with the real dispatcher, and publishes whatever `tamper` makes of each input and its decision."""

    async def work():
        while True:
            for record in await reader.poll(0.1):
                name, value = record.key.decode(), decode_input(record.value)
                decision = dispatchers.setdefault(name, Dispatcher(name)).handle(value, record.offset)
                for raw in tamper(value, encode_decision(decision)):
                    await producer.send(kafka.decisions_topic, raw, record.key)

    async with (
        TopicReader(await open_cluster(kafka), kafka.inputs_topic, [0]) as reader,
        AIOKafkaProducer(**kafka.client_options()) as producer,
    ):
        reader.seek(0, 0)
        working = asyncio.create_task(work())
        try:
            yield
        finally:
            working.cancel()


def load(kafka, tamper=lambda value, raw: [raw], watch=lambda *_: None, dispatchers=None, **options):
    async def run():
        async with faulty_worker(kafka, tamper, {} if dispatchers is None else dispatchers):
            return await run_load_test(kafka, LoadPlan(**SMALL | options), watch)

    return asyncio.run(run())


def loadtest_command(*arguments):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("FORERIDE_")}
    command = [*FORERIDE, "loadtest", *map(str, arguments)]
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=900, check=False)


def test_the_command_times_every_call_of_a_rising_rate_on_a_real_worker(tmp_path):
    options = "--embedded --rate 10 --ramp-to 20 --steps 2 --duration-s 2 --services 3 --vehicles 20 --policy myopic"
    done = loadtest_command(*options.split(), "--timeout-s", DEADLINE_S, "--out", tmp_path)

    assert done.returncode == 0, done.stderr
    assert "0 lost, 0 repeated, 0 contradictory" in done.stdout
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert [step["calls"] for step in summary["steps"]] == [10, 20]
    assert sum(summary["outcomes"].values()) == 30
    assert summary["outcomes"]["accepted"] > 15
    assert 0 < summary["latency_ms"]["p50"] <= summary["latency_ms"]["max"]
    assert "3 services of 20 vehicles" in (tmp_path / "report.html").read_text()


def test_the_command_counts_lost_repeated_and_contradictory_decisions_and_fails(kafka, tmp_path):
    def tamper(value, raw):
        other = raw.replace(b'"ride_accepted"', b'"ride_refused"')
        faults = {"c1": [raw, other], "c3": [], "c4": [raw, raw], "c8": [raw] * 3, "c19": []}
        return faults.get(value.get("id"), [raw])

    async def run():
        options = [f"--{name.replace('_', '-')}={value}" for name, value in SMALL.items()]
        options += ["--services=2", "--vehicles=50", f"--broker={kafka.broker}", f"--topic-prefix={kafka.topic_prefix}"]
        async with faulty_worker(kafka, tamper, {}):
            return await asyncio.to_thread(loadtest_command, *options, "--out", tmp_path)

    done = asyncio.run(run())
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert [summary[name] for name in ("calls", "lost", "repeated", "contradictory")] == [20, 2, 3, 1]
    assert summary["sustained_per_s"] is None
    assert done.returncode == 1
    assert "2 lost, 3 repeated, 1 contradictory" in done.stdout


def test_calls_go_out_with_no_answers_coming_and_a_swamped_rate_stops_rising(kafka):
    held = []

    def hold_until_the_end(value, raw):
        if value.get("id", "").startswith("c"):
            held.append(raw)
            return []
        return [*held, raw]

    result = load(kafka, hold_until_the_end, ramp_to=80, steps=5, duration_s=1)
    assert [step.per_s for step in result.steps] == [40, 50]
    assert (len(result.latency_s), result.lost, result.sustained_per_s) == (18, 0, None)
    assert (result.due_s + result.latency_s >= 0.4).all()
    assert "stopped rising" in result.notes[0]


def test_a_call_that_is_sent_late_is_timed_from_when_it_was_due(kafka):
    stalls = [1.0]

    def stall_the_tester(stage, done, total):
        if stage == "Offering calls" and stalls:
            time.sleep(stalls.pop())

    result = load(kafka, watch=stall_the_tester)
    assert result.latency_s[-1] > result.send_delay_s[-1] > 0.5


def test_each_service_gets_its_share_and_is_left_empty_for_the_next_test(kafka):
    dispatchers = {}
    assert load(kafka, services=4, warm_up_s=0, dispatchers=dispatchers).lost == 0
    # A reset, the fleet, five calls and a reset.
    assert {name: (each.seq, each.vehicles()) for name, each in dispatchers.items()} == {
        f"loadtest-{number}": (8, []) for number in (1, 2, 3, 4)
    }


def test_a_live_service_of_the_same_name_is_left_alone(kafka):
    city, dispatchers = City(start=datetime.now(UTC), clock="wall"), {}
    publish(kafka, "loadtest-1", city.opening() + city.calls(1))
    with pytest.raises(ForerideError, match=r"loadtest-1 would not start afresh.*open rides"):
        load(kafka, dispatchers=dispatchers)
    assert (len(dispatchers["loadtest-1"].vehicles()), dispatchers["loadtest-1"].open_rides) == (10, 1)


def test_a_reset_by_another_test_voids_the_figures(kafka):
    dispatchers, city = {}, City()

    def reset_midway(value, raw):
        if value.get("id") != "c5":
            return [raw]
        dispatcher = dispatchers["loadtest-1"]
        reset = dispatcher.handle(Configure(at=city.now, settings=city.settings, reset=True), dispatcher.input_offset)
        return [raw, encode_decision(reset)]

    with pytest.raises(ForerideError, match="configured by something else"):
        load(kafka, reset_midway, dispatchers=dispatchers)


def test_no_worker_gets_one_line(kafka):
    done = loadtest_command("--broker", kafka.broker, "--topic-prefix", kafka.topic_prefix, "--timeout-s", 0.2)
    assert done.returncode == 1
    (line,) = done.stderr.splitlines()
    assert "no worker decided anything" in line
