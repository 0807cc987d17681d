"""TLS, SASL and the documented ACLs."""

import asyncio
import re
import ssl
import subprocess
from dataclasses import replace
from types import SimpleNamespace

import pytest
from confluent_kafka import admin

from streams.errors import ForerideError
from streams.processes import LOOPBACK, free_port
from streams.topics import open_cluster
from tests.apache.cluster import ApacheKafka
from tests.apache.outsiders import administer
from tests.deploy.files import ROOT
from tests.streams.api.town import Client
from tests.streams.rig import decisions, logged, own_topics, publish, run_foreride, wait_for
from tests.streams.workload import City

pytestmark = pytest.mark.apache

PASSWORD = 'correct "horse" battery'
USERS = ("worker", "app", "loner")
SCRAM = {"SCRAM-SHA-256": admin.ScramMechanism.SCRAM_SHA_256, "SCRAM-SHA-512": admin.ScramMechanism.SCRAM_SHA_512}


def make_certificates(folder):
    """As most guides do it, with no thought for extensions."""
    (folder / "names").write_text(f"subjectAltName=IP:{LOOPBACK}\n")
    new_key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
    commands = [f"req -x509 {new_key} -subj /CN=authority -keyout ca.key -out ca.pem"]
    for name in ("broker", "worker"):
        commands.append(f"req {new_key} -subj /CN={name} -keyout {name}.key -out {name}.csr")
        commands.append(f"x509 -req -in {name}.csr -CA ca.pem -CAkey ca.key -extfile names -out {name}.pem")
    for command in commands:
        subprocess.run(["openssl", *command.split()], cwd=folder, check=True, capture_output=True)
    (folder / "keystore.pem").write_text((folder / "broker.key").read_text() + (folder / "broker.pem").read_text())


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    make_certificates(folder := tmp_path_factory.mktemp("secured"))
    listeners = {"SASL": ("SASL_SSL", free_port()), "TLS": ("SSL", free_port())}
    module = "org.apache.kafka.common.security.{}LoginModule required {};".format
    settings = {
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS",
        "sasl.enabled.mechanisms": f"PLAIN,{','.join(SCRAM)}",
        "listener.name.sasl.plain.sasl.jaas.config": module("plain.Plain", f"user_worker='{PASSWORD}'"),
        **{f"listener.name.sasl.{name.lower()}.sasl.jaas.config": module("scram.Scram", "") for name in SCRAM},
        "listener.name.tls.ssl.client.auth": "required",
        "ssl.principal.mapping.rules": "RULE:^CN=(.*)$/$1/",
        **{f"ssl.{store}.type": "PEM" for store in ("keystore", "truststore")},
        "ssl.keystore.location": folder / "keystore.pem",
        "ssl.truststore.location": folder / "ca.pem",
    }
    with ApacheKafka(folder, settings=settings, listeners=listeners) as cluster:
        for mechanism in SCRAM.values():
            info = admin.ScramCredentialInfo(mechanism, 4096)
            users = [admin.UserScramCredentialUpsertion(user, info, PASSWORD.encode()) for user in USERS]
            administer(cluster.address, "alter_user_scram_credentials", users)
        addresses = {name.lower(): f"{LOOPBACK}:{port}" for name, (_, port) in listeners.items()}
        yield SimpleNamespace(folder=folder, open=cluster.address, **addresses)


def signed_in(secured, user, prefix=None, mechanism="SCRAM-SHA-512"):
    sasl = {"sasl_mechanism": mechanism, "sasl_username": user, "sasl_password": PASSWORD}
    kafka = own_topics(secured.sasl, tls_ca=secured.folder / "ca.pem", **sasl)
    return replace(kafka, topic_prefix=prefix or kafka.topic_prefix)


def allow(secured, user, prefix, as_documented_for, kinds=("topic", "group")):
    """Give a user the rights of one role in the table of docs/deployment.md."""
    rows = re.findall(r"^\| (\w+) \| (topic|group) (.+?) \| (.+?) \|$", (ROOT / "docs/deployment.md").read_text(), re.M)
    bindings = [
        admin.AclBinding(kind, f"{prefix}.{name}", "literal", f"User:{user}", "*", operation.upper(), "allow")
        for role, kind, names, operations in rows
        for name in re.findall(r"`NAME\.(\w+)`", names)
        for operation in operations.replace("DescribeConfigs", "describe_configs").split(", ")
        if role == as_documented_for and kind in kinds
    ]
    administer(secured.open, "create_acls", bindings)


def test_a_worker_and_an_app_need_only_the_documented_rights(secured, start_worker):
    kafka = signed_in(secured, "worker")
    allow(secured, "worker", kafka.topic_prefix, "Worker")
    allow(secured, "app", kafka.topic_prefix, "App")
    worker = start_worker(kafka, environment={"FORERIDE_LOG_LEVEL": "debug"})
    as_app = signed_in(secured, "app", kafka.topic_prefix, "SCRAM-SHA-256").environment()
    for command in (
        ("service", "apply", ROOT / "examples/service.toml", "--service", "town", "--prune"),
        ("generate", "paper-four", "--policy", "myopic", "--set", "calls=10", "--speedup", 0),
    ):
        done = run_foreride(*command, **as_app)
        assert (done.returncode, "for a worker" in done.stderr, "No worker" in done.stdout) == (0, False, False), done
    assert Client(worker.port).of("town").get("/vehicles").status == 200
    refused = run_foreride("replay", "town", **as_app)
    assert (refused.returncode, f"access to topic {kafka.fleet_topic}" in refused.stderr) == (1, True)
    worker.stop()
    assert worker.process.exit_code == 0
    assert [line for line in logged(worker) if line["level"] != "info" and line["logger"].startswith("streams.t")] == []
    assert "horse" not in worker.log.read_text()


def test_a_worker_with_no_right_to_its_group_exits_and_names_it(secured, start_worker):
    kafka = signed_in(secured, "loner")
    allow(secured, "loner", kafka.topic_prefix, "Worker", kinds=["topic"])
    worker = start_worker(kafka, wait=False)
    wait_for(lambda: worker.process.exit_code is not None, "the worker to stop")
    assert worker.process.exit_code == 1
    assert f"consumer group {kafka.group}: GROUP_AUTHORIZATION_FAILED" in logged(worker)[-1]["message"]


def test_a_client_certificate_signs_in_under_the_strict_checks_of_python_3_13(secured, start_worker, monkeypatch):
    def strict_context(*arguments, make=ssl.create_default_context, **options):
        context = make(*arguments, **options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", strict_context)
    files = {"tls_ca": "ca.pem", "tls_cert": "worker.pem", "tls_key": "worker.key"}
    kafka = own_topics(secured.tls, **{setting: secured.folder / name for setting, name in files.items()})
    allow(secured, "worker", kafka.topic_prefix, "Worker")
    start_worker(kafka)
    assert len(decisions(kafka, "a", len(publish(kafka, "a", City().opening())))) == 2


@pytest.mark.parametrize("mechanism", ["PLAIN", *SCRAM])
def test_a_wrong_password_is_told_from_a_missing_right(secured, mechanism):
    kafka = signed_in(secured, "worker", mechanism=mechanism)
    with pytest.raises(ForerideError, match=r"refused access to topic .*TOPIC_AUTHORIZATION_FAILED"):
        asyncio.run(open_cluster(kafka))
    with pytest.raises(ForerideError, match=r"refused: .*Authentication failed") as caught:
        asyncio.run(open_cluster(replace(kafka, sasl_password="tr0ub4dor")))
    assert "tr0ub4dor" not in str(caught.value)


def test_a_broker_whose_certificate_is_not_trusted_is_not_used(secured):
    with pytest.raises(ForerideError, match=r"certificate .* is not trusted.*--tls-ca"):
        asyncio.run(open_cluster(replace(signed_in(secured, "worker"), tls_ca=None, tls=True)))
