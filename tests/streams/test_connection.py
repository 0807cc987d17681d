import pytest

from streams.connection import Kafka
from streams.errors import ForerideError


@pytest.mark.parametrize(
    ("settings", "flag"),
    [
        ({"broker": "localhost"}, "--broker"),
        ({"broker": "localhost:70000"}, "--broker"),
        ({"broker": "kafka://ana:hunter2@localhost:9092"}, "--broker"),
        ({"topic_prefix": "my city"}, "--topic-prefix"),
        ({"partitions": 0}, "--partitions"),
        ({"replication": 0}, "--replication"),
        ({"tls_key": "key.pem"}, "--tls-cert"),
        ({"sasl_mechanism": "MAGIC", "sasl_username": "ana", "sasl_password": "hunter2"}, "--sasl-mechanism"),
        ({"sasl_password": "hunter2"}, "--sasl-username"),
    ],
)
def test_a_wrong_setting_names_its_flag_and_no_password(settings, flag):
    with pytest.raises(ForerideError, match=flag) as caught:
        Kafka(**settings)
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize(
    ("tls", "sasl", "protocol"),
    [(False, False, "PLAINTEXT"), (True, False, "SSL"), (False, True, "SASL_PLAINTEXT"), (True, True, "SASL_SSL")],
)
def test_tls_and_sasl_choose_the_protocol(tls, sasl, protocol):
    sign_in = {"sasl_mechanism": "SCRAM-SHA-512", "sasl_username": "ana", "sasl_password": "hunter2"} if sasl else {}
    kafka = Kafka(tls=tls, **sign_in)
    assert kafka.client_options()["security_protocol"] == protocol
    assert "hunter2" not in repr(kafka)


@pytest.mark.parametrize("setting", ["tls_ca", "tls_cert"])
def test_a_missing_certificate_is_named(setting, tmp_path):
    with pytest.raises(ForerideError, match=r"missing\.pem"):
        Kafka(**{setting: tmp_path / "missing.pem"}).client_options()
