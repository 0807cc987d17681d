"""Several workers in one consumer group."""

import signal

import pytest

from tests.streams.audit import audit
from tests.streams.rig import decisions, group_broker, metric, own_topics, publish, samples, wait_for
from tests.streams.workload import City

pytestmark = pytest.mark.broker


class Cities:
    def __init__(self, kafka, count):
        self.kafka = kafka
        self.all = {f"city-{number}": City(number, vehicles=3) for number in range(count)}
        self.sent = sum(len(publish(kafka, name, city.opening())) for name, city in self.all.items())

    def call(self):
        self.sent += sum(len(publish(self.kafka, name, city.calls(8))) for name, city in self.all.items())

    def wait_for_decisions(self):
        decisions(self.kafka, None, self.sent)

    def wait_until_shared_by(self, *workers):
        """Each has gauges for some of the services, and no two for the same."""

        def shared():
            shares = [[each.labels["service"] for each in samples(one, "foreride_occupancy_ratio")] for one in workers]
            return all(shares) and sorted(name for share in shares for name in share) == sorted(self.all)

        wait_for(lambda: all(worker.is_ready() for worker in workers) and shared(), "the services to be shared")


@pytest.fixture
def kafka(tmp_path):
    with group_broker(tmp_path) as address:
        yield own_topics(address, partitions=4)


def test_twenty_services_spread_over_two_workers_and_move_when_one_dies(kafka, start_worker):
    cities, first = Cities(kafka, 20), start_worker(kafka)
    cities.wait_until_shared_by(first)
    second = start_worker(kafka, wait=False)
    cities.call()
    cities.wait_until_shared_by(first, second)
    cities.call()
    first.process.kill()
    cities.call()
    cities.wait_until_shared_by(second)
    cities.wait_for_decisions()
    assert audit(kafka).flaws == {}


def test_a_frozen_worker_wakes_after_its_partitions_moved_and_the_other_leaves(kafka, start_worker):
    cities = Cities(kafka, 8)
    sleeper, other = start_worker(kafka, wait=False), start_worker(kafka, wait=False)
    cities.wait_until_shared_by(sleeper, other)
    cities.call()
    sleeper.process.signal(signal.SIGSTOP)
    cities.call()
    cities.wait_until_shared_by(other)
    cities.wait_for_decisions()

    sleeper.process.signal(signal.SIGCONT)
    cities.call()
    cities.wait_until_shared_by(sleeper, other)
    cities.wait_for_decisions()
    assert sum(metric(each, "foreride_inputs_total") for each in (sleeper, other)) <= cities.sent

    other.stop()
    assert other.process.exit_code == 0
    cities.call()
    cities.wait_for_decisions()
    assert audit(kafka).flaws == {}
