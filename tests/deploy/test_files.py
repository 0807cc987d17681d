"""All that can be known of the deployment without starting it."""

import base64
import re
import subprocess
import sys
import tomllib
from itertools import combinations
from pathlib import Path

import pytest

from streams.quirks import Quirks, quirks_of
from tests.deploy.files import ALERTS, DASHBOARDS, DEPLOY, ROOT, SERVICES, instructions, mounted_from, read_yaml

CASES = Path(__file__).with_name("alert_cases.yaml")


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True, timeout=900, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_compose_file_fits_the_compose_schema():
    run(sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", DEPLOY / "compose.yaml")


def test_hadolint_finds_nothing():
    run(Path(sys.executable).with_name("hadolint"), "--failure-threshold", "style", DEPLOY / "Dockerfile")


@pytest.mark.parametrize("name", SERVICES)
def test_container_is_pinned_watched_and_published_on_localhost_only(name):
    service = SERVICES[name]
    assert "build" in service or re.fullmatch(r".+:v?\d+\.\d+\.\d+", service["image"])
    assert service["restart"] == "unless-stopped"
    assert service["healthcheck"]["test"][0] == "CMD"
    assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
    for source, *_ in (volume.split(":") for volume in service.get("volumes", [])):
        assert source in read_yaml("compose.yaml")["volumes"] or (DEPLOY / source).is_dir()


def test_kafka_listeners_agree_with_each_other_and_with_their_clients():
    kafka = SERVICES["kafka"]
    settings = kafka["environment"]
    listening, advertised = (
        dict(listener.split("://") for listener in settings[name].split(","))
        for name in ("KAFKA_LISTENERS", "KAFKA_ADVERTISED_LISTENERS")
    )
    protocols = dict(pair.split(":") for pair in settings["KAFKA_LISTENER_SECURITY_PROTOCOL_MAP"].split(","))
    controller, inside = settings["KAFKA_CONTROLLER_LISTENER_NAMES"], settings["KAFKA_INTER_BROKER_LISTENER_NAME"]

    assert set(protocols) == set(listening) == {controller, *advertised}
    assert settings["KAFKA_CONTROLLER_QUORUM_VOTERS"] == f"{settings['KAFKA_NODE_ID']}@kafka{listening[controller]}"
    assert advertised[inside] == f"kafka{listening[inside]}"
    assert kafka["ports"] == [advertised["HOST"] + listening["HOST"]]
    brokers = {service["environment"]["FORERIDE_BROKER"] for service in SERVICES.values() if "build" in service}
    assert brokers == {advertised[inside]}


def test_kafka_keeps_its_records_in_the_volume_and_is_taken_for_kafka():
    settings = SERVICES["kafka"]["environment"]
    assert SERVICES["kafka"]["volumes"] == [f"kafka:{settings['KAFKA_LOG_DIRS']}"]
    assert len(base64.urlsafe_b64decode(settings["CLUSTER_ID"] + "==")) == 16
    assert quirks_of(settings["CLUSTER_ID"]) == Quirks()


def test_image_gets_all_that_the_wheel_needs_and_nothing_else():
    packages = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]["targets"]["wheel"]
    copies = [words[:-1] for words in instructions("COPY") if "--from=build" not in words]
    copied = {word for words in copies for word in words if not word.startswith("--")}
    first, *rules = (ROOT / ".dockerignore").read_text().split()

    assert copied >= {*packages["packages"], "pyproject.toml", "README.md", "LICENSE", "constraints.txt"}
    assert [source for source in copied if not (ROOT / source).exists()] == []
    assert (first, {rule[1:] for rule in rules if rule.startswith("!")}) == ("*", copied)


def test_no_library_may_be_older_than_the_release_that_is_tested():
    wanted = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    floors = {requirement.lower().partition(",")[0].replace(">=", "==") for requirement in wanted}
    assert floors - set((ROOT / "constraints.txt").read_text().splitlines()) == set()


def test_image_compiles_the_kernels_as_the_user_who_runs_them():
    ((user,),) = instructions("USER")
    assert int(user.partition(":")[0]) > 0
    assert "warm_up()" in (DEPLOY / "Dockerfile").read_text().partition("\nUSER ")[2]
    *_, code = instructions("RUN")[-1]
    check = "from controller.dispatcher import kernels_cached; print(kernels_cached())"
    assert run(sys.executable, "-c", f"{code}; {check}") == "True\n"


def test_grafana_finds_its_dashboards_and_their_data_source():
    (provider,) = read_yaml("grafana/provisioning/dashboards/foreride.yaml")["providers"]
    (source,) = read_yaml("grafana/provisioning/datasources/prometheus.yaml")["datasources"]
    home = SERVICES["grafana"]["environment"]["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"]

    assert {path.stem for path in mounted_from("grafana", provider["options"]["path"]).iterdir()} == set(DASHBOARDS)
    assert mounted_from("grafana", home).is_file()
    assert source["url"] == f"http://prometheus:{SERVICES['prometheus']['ports'][0].rpartition(':')[2]}"
    assert source["jsonData"]["timeInterval"] == read_yaml("prometheus/prometheus.yaml")["global"]["scrape_interval"]
    assert (source["type"], source["isDefault"]) == ("prometheus", True)


@pytest.mark.parametrize("name", ["service", "system"])
def test_no_panel_hides_another(name):
    def cells(x, y, w, h):
        return {(column, row) for column in range(x, x + w) for row in range(y, y + h)}

    for one, other in combinations(DASHBOARDS[name]["panels"], 2):
        assert one["id"] != other["id"]
        assert not cells(**one["gridPos"]) & cells(**other["gridPos"]), (one["title"], other["title"])


def test_every_alert_says_what_to_do_and_has_a_case():
    for alert in ALERTS:
        assert alert["annotations"]["summary"] and alert["annotations"]["action"]
        assert f"- alertname: {alert['alert']}\n" in CASES.read_text()


@pytest.mark.usefixtures("needs_prometheus")
def test_promtool_accepts_the_configuration_and_the_alerts_fire_when_they_should():
    run("promtool", "check", "config", DEPLOY / "prometheus/prometheus.yaml")
    run("promtool", "test", "rules", CASES)
