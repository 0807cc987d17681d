from contextlib import ExitStack

import pytest

from streams.worker_process import WorkerProcess
from tests.streams.rig import embedded_broker, own_topics


@pytest.fixture(scope="session")
def broker_address(tmp_path_factory):
    with embedded_broker(tmp_path_factory.mktemp("broker")) as address:
        yield address


@pytest.fixture
def kafka(broker_address):
    """Topics of the test's own, with one partition, so that offsets can be told by counting."""
    return own_topics(broker_address, partitions=1)


@pytest.fixture
def start_worker(tmp_path):
    """Starts workers, each with an empty data directory, and kills those still running at the end."""
    workers = []

    def start(kafka, wait=True, **options):
        worker = WorkerProcess(kafka, tmp_path / f"worker-{len(workers)}", **options)
        worker.start(wait=wait)
        workers.append(worker)
        running.callback(lambda: worker.process.kill())
        return worker

    with ExitStack() as running:
        yield start
    for worker in workers:
        print(worker.log.read_text())
