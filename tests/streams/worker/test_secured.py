import asyncio
from dataclasses import replace

import pytest
import trustme

from streams.connection import Kafka
from streams.errors import ForerideError
from streams.processes import LOOPBACK, free_port
from streams.topics import open_cluster
from tests.streams.records import read_topic
from tests.streams.rig import decisions, logged, publish, tansu
from tests.streams.worker.secured_broker import secured_front
from tests.streams.workload import City

PASSWORD = 'correct "horse" battery'
TOKEN = "a-token-of-some-length"


@pytest.fixture(scope="module")
def kafka(tmp_path_factory):
    folder, authority, port = tmp_path_factory.mktemp("secured"), trustme.CA(), free_port()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    authority.issue_cert("worker").private_key_and_cert_chain_pem.write_to_path(folder / "client.pem")
    with tansu(folder, advertised_port=port) as inner, secured_front(port, inner, authority, "ana", PASSWORD):
        yield Kafka(
            f"{LOOPBACK}:{port}",
            partitions=1,
            tls_ca=folder / "ca.pem",
            tls_cert=folder / "client.pem",
            sasl_mechanism="PLAIN",
            sasl_username="ana",
            sasl_password=PASSWORD,
        )


def test_a_worker_set_up_by_variables_signs_in_over_tls_and_logs_no_secret(kafka, start_worker):
    worker = start_worker(kafka, environment={"FORERIDE_LOG_LEVEL": "debug", "FORERIDE_TOKEN": TOKEN})
    city = City()
    decisions(kafka, "a", len(publish(kafka, "a", city.opening() + city.calls(3))))
    worker.stop()
    assert worker.process.exit_code == 0
    assert read_topic(kafka, kafka.fleet_topic)
    assert any("Authenticated as ana" in line["message"] for line in logged(worker))
    assert "horse" not in worker.log.read_text()
    assert TOKEN not in worker.log.read_text()


def test_a_wrong_password_is_told_from_an_absent_broker(kafka):
    with pytest.raises(ForerideError, match=r"refused.*Invalid username or password") as caught:
        asyncio.run(open_cluster(replace(kafka, sasl_password="tr0ub4dor")))
    assert "tr0ub4dor" not in str(caught.value)


def test_a_broker_whose_certificate_is_not_trusted_is_not_used(kafka):
    with pytest.raises(ForerideError, match=r"certificate .* is not trusted.*--tls-ca"):
        asyncio.run(open_cluster(replace(kafka, tls_ca=None)))
