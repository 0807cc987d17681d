import pytest

from streams.worker_process import WorkerProcess
from tests.streams.api.town import Client, Town, opening
from tests.streams.rig import embedded_broker, own_topics


@pytest.fixture(scope="session")
def api_broker(tmp_path_factory):
    with embedded_broker(tmp_path_factory.mktemp("api-broker")) as address:
        yield address


@pytest.fixture(scope="session")
def api_kafka(api_broker):
    return own_topics(api_broker)


@pytest.fixture(scope="session")
def api_worker(api_kafka, tmp_path_factory):
    with WorkerProcess(api_kafka, tmp_path_factory.mktemp("api-worker")) as worker:
        yield worker


@pytest.fixture
def root(api_worker):
    return Client(api_worker.port)


@pytest.fixture
def new_town(api_kafka, api_worker):
    return lambda name=None, **settings: Town(api_kafka, api_worker.port, name, opening(**settings))


@pytest.fixture
def town(new_town):
    """`near` stands 1 km east and `far` 6 km east."""
    return new_town()
