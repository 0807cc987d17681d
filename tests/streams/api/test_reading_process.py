"""The process that has a worker's port: it lives as long as the worker, and no longer."""

import gzip
import os
import signal
from contextlib import suppress
from pathlib import Path

import pytest

from streams.worker_process import WorkerProcess
from tests.streams.api.town import Client, Town, tick, trip
from tests.streams.rig import decisions, metric, own_topics, publish, wait_for

pytestmark = [pytest.mark.broker, pytest.mark.skipif(not Path("/proc").is_dir(), reason="needs /proc")]


def processes():
    """The parent of each process that has not ended."""
    parents = {}
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            state, parent, *_ = (folder / "stat").read_text().rpartition(")")[2].split()
            if state != "Z":
                parents[int(folder.name)] = int(parent)
    return parents


def children(worker):
    return [pid for pid, parent in processes().items() if parent == worker.process.pid]


def test_deciding_goes_on_without_the_reading_process_which_is_started_again(api_broker, tmp_path):
    kafka = own_topics(api_broker)
    with WorkerProcess(kafka, tmp_path) as worker:
        town = Town(kafka, worker.port)
        (reader,) = children(worker)
        os.kill(reader, signal.SIGSTOP)
        try:
            publish(kafka, town.name, [tick(5)])
            assert decisions(kafka, town.name, 3)[-1].seq == 3
        finally:
            os.kill(reader, signal.SIGKILL)
        wait_for(lambda: reader not in processes(), "it to end")
        assert town.api.post("/rides", trip()).status == 201
        assert metric(worker, "foreride_reader_restarts_total") == 1
        (reader,) = children(worker)
    assert (worker.process.exit_code, reader in processes()) == (0, False)


@pytest.mark.parametrize("moment", ["starting", "serving"])
def test_a_killed_worker_leaves_no_process_behind(api_broker, tmp_path, moment):
    worker = WorkerProcess(own_topics(api_broker), tmp_path)
    worker.start(wait=moment == "serving")
    try:
        (reader,) = wait_for(lambda: children(worker), "the reading process")
    finally:
        worker.process.kill()
    wait_for(lambda: reader not in processes(), "it to end", deadline_s=10)


def test_metrics_come_in_the_form_that_a_scraper_asks_for(api_worker):
    asked = {"Accept": "application/openmetrics-text; version=1.0.0", "Accept-Encoding": "gzip"}
    reply = Client(api_worker.port).get("/metrics?name[]=foreride_reader_restarts_total", asked)
    assert reply.headers.get_content_type() == "application/openmetrics-text"
    assert gzip.decompress(reply.body).splitlines()[2:] == [b"foreride_reader_restarts_total 0.0", b"# EOF"]
