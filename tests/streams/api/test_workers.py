"""The API as `foreride worker` serves it: the token, and two workers that share services."""

import subprocess
from contextlib import ExitStack

import pytest

from streams.processes import free_port
from streams.wire import partition_for
from streams.worker_process import FORERIDE, WorkerProcess
from tests.streams.api.town import Client, opening, read_events, trip
from tests.streams.rig import DEADLINE_S, group_broker, metric, own_topics, publish, wait_for

pytestmark = pytest.mark.broker

TOKEN = "correct-horse-battery-staple"


def test_off_loopback_a_worker_will_not_start_without_a_token(api_broker, tmp_path, monkeypatch):
    for name in ("FORERIDE_TOKEN", "FORERIDE_ALLOW_ANONYMOUS"):
        monkeypatch.delenv(name, raising=False)
    options = ["--broker", api_broker, "--host", "0.0.0.0", "--port", str(free_port()), "--data-dir", str(tmp_path)]
    run = subprocess.run([*FORERIDE, "worker", *options], capture_output=True, text=True, timeout=DEADLINE_S)
    assert run.returncode == 1
    (line,) = run.stderr.splitlines()
    assert "FORERIDE_TOKEN" in line


def test_either_worker_answers_for_every_service_and_a_stream_resumes_on_the_one_that_survives(tmp_path):
    services = {partition_for(name, 2): name for name in "abcdefgh"}.values()
    assert len(services) == 2
    with ExitStack() as running:
        kafka = own_topics(running.enter_context(group_broker(tmp_path)), partitions=2)
        for service in services:
            publish(kafka, service, opening())
        workers = [
            running.enter_context(WorkerProcess(kafka, tmp_path / name, environment={"FORERIDE_TOKEN": TOKEN}))
            for name in ("one", "two")
        ]
        wait_for(lambda: all(metric(worker, "foreride_services") == 1 for worker in workers), "a service each")
        one, two = (Client(worker.port, token=TOKEN) for worker in workers)
        assert Client(one.port).get("/v1/services").problem == (401, "unauthorized")

        for service in services:
            wait_for(lambda service=service: one.of(service).get().json.get("seq") == 2, "the fleet")
            for name, writer, reader in [("r1", one, two), ("r2", two, one)]:
                writer, reader = writer.of(service), reader.of(service)
                assert [api.post("/rides", trip(id=name)).status for api in (writer, reader)] == [201, 200]
                assert reader.post(f"/rides/{name}/cancel").status == 200
                assert writer.get(f"/rides/{name}").json["status"] == "cancelled"

        streams = [running.enter_context(one.of(service).open("GET", "/decisions?after=0")) for service in services]
        seen = [read_events(stream, 5)[-1][0] for stream in streams]
        workers[0].process.kill()
        for service, seq in zip(services, seen, strict=True):
            assert two.of(service).post("/rides", trip(id="r3"), {"Prefer": "wait=0"}).status in (201, 202)
            with two.of(service).open("GET", "/decisions", headers={"Last-Event-ID": str(seq)}) as stream:
                events = read_events(stream, 4)
            assert [seq for seq, _ in events] == [6, 7, 8, 9]
            assert events[-1][1]["events"][0]["ride"] == "r3"
    assert not any(TOKEN in worker.log.read_text() for worker in workers)
