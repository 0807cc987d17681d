"""`foreride broker` and `foreride worker`, as a person at a terminal meets them."""

import os
import signal
import socket
import subprocess
from contextlib import contextmanager

import pytest

from streams.broker import EmbeddedBroker, answers
from streams.connection import Kafka
from streams.errors import ForerideError
from streams.processes import LOOPBACK, free_port
from streams.worker_process import FORERIDE
from tests.streams.records import read_topic
from tests.streams.rig import DEADLINE_S, logged, publish, run_foreride, wait_for
from tests.streams.workload import City


@contextmanager
def broker_command(port, folder):
    command = [*FORERIDE, "broker", "--port", str(port), "--data-dir", str(folder)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, start_new_session=True) as process:
        try:
            assert f"ready at {LOOPBACK}:{port}" in process.stdout.readline()
            yield process
        finally:
            process.kill()


def only_line(result):
    assert (result.returncode, result.stdout) == (1, "")
    (line,) = result.stderr.splitlines()
    return line


@pytest.mark.parametrize("command", ["broker", "worker"])
def test_a_busy_port_gets_one_line(command, tmp_path):
    with socket.create_server((LOOPBACK, 0)) as taken:
        port = taken.getsockname()[1]
        line = only_line(run_foreride(command, "--port", port, "--data-dir", tmp_path))
    assert f"port {port}" in line
    assert "--port" in line


def test_an_unreachable_broker_gets_one_line_and_a_flag_beats_its_variable(tmp_path):
    with socket.socket() as closed:
        closed.bind((LOOPBACK, 0))
        address = f"{LOOPBACK}:{closed.getsockname()[1]}"
        flags = ["--broker", address, "--port", free_port(), "--data-dir", tmp_path]
        result = run_foreride("worker", *flags, FORERIDE_BROKER="overruled")
    assert f"cannot reach a Kafka broker at {address}" in only_line(result)


def test_ctrl_c_stops_the_broker_and_its_records_are_kept(tmp_path):
    port = free_port()
    kafka = Kafka(f"{LOOPBACK}:{port}")
    with broker_command(port, tmp_path) as process:
        publish(kafka, "a", City().calls(3))
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(DEADLINE_S) == 0
        assert not answers(port)
    with EmbeddedBroker(tmp_path, port):
        assert len(read_topic(kafka, kafka.inputs_topic)) == 3


def test_the_broker_does_not_outlive_a_command_that_is_killed(tmp_path):
    port = free_port()
    with broker_command(port, tmp_path) as process:
        assert answers(port)
        process.kill()
    wait_for(lambda: not answers(port), "the broker to end")


def test_two_brokers_cannot_share_a_folder(tmp_path):
    with EmbeddedBroker(tmp_path), pytest.raises(ForerideError, match="another broker is using"):
        EmbeddedBroker(tmp_path).start()


@pytest.mark.broker
def test_ctrl_c_stops_a_worker_cleanly(kafka, start_worker):
    worker = start_worker(kafka)
    os.killpg(worker.process.pid, signal.SIGINT)
    wait_for(lambda: worker.process.exit_code is not None, "the worker to end")
    assert worker.process.exit_code == 0
    assert logged(worker)[-1]["message"] == "Stopped"
    with pytest.raises(ProcessLookupError):
        os.killpg(worker.process.pid, 0)
