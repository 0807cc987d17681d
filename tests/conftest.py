import os
import tempfile
from pathlib import Path

import pytest

from controller.dispatcher import warm_up
from foreride.cli import main


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail a test that would be skipped")
    parser.addoption("--apache-kafka", metavar="VERSION", help="run on this release, or on that of `compose`")
    parser.addoption("--nodes", type=int, default=1, help="of the Apache Kafka that the broker tests share")


def pytest_ignore_collect(collection_path, config):
    if collection_path == Path(__file__).with_name("apache") and not config.getoption("--apache-kafka"):
        return True
    return None


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Fill the kernel cache once, before parallel test runners and the workers they start all want it."""
    if not hasattr(session.config, "workerinput"):
        warm_up()
        if version := session.config.getoption("--apache-kafka"):
            _start_apache_kafka(session.config, version, session.config.getoption("--nodes"))


def _start_apache_kafka(config, version, nodes):
    """Test runners and commands find it through the environment."""
    from tests.apache.cluster import ApacheKafka

    if version != "compose":
        os.environ["FORERIDE_TEST_KAFKA"] = version
    folder = tempfile.TemporaryDirectory(prefix="foreride-kafka-")
    config.add_cleanup(folder.cleanup)
    cluster = ApacheKafka(Path(folder.name), nodes).__enter__()
    config.add_cleanup(cluster.__exit__)
    os.environ.update(FORERIDE_TEST_BROKER=cluster.address, FORERIDE_TEST_REPLICATION=str(nodes))


def _failed_if_skipped(report, config):
    if report.skipped and config.getoption("--no-skips"):
        report.outcome, report.longrepr = "failed", f"skipped under --no-skips: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return _failed_if_skipped((yield), item.config)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _failed_if_skipped((yield), collector.config)


@pytest.fixture(scope="session")
def data_dir():
    """The folder of public trips and roads, which are not part of the project."""
    folder = os.environ.get("FORERIDE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs outside data: set FORERIDE_DATA to the folder of public trips and roads")
    return Path(folder).resolve()


@pytest.fixture
def foreride(capsys):
    """Run a command in this process, and give its status, output and errors."""

    def run(*arguments):
        with pytest.raises(SystemExit) as ending:
            main(list(map(str, arguments)))
        return (ending.value.code, *capsys.readouterr())

    return run
