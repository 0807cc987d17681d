"""The deployment, running: two workers, the generator and Prometheus, on a broker that stands in for Kafka."""

import json
import math
import os
import re
import subprocess
import sys
from urllib.error import HTTPError, URLError
from urllib.parse import urlencode
from urllib.request import ProxyHandler, Request, build_opener

import pytest

from controller.messages.inputs import Cancel, PickupReport, Undo
from tests.deploy.files import ALERTS, DASHBOARDS, DEPLOY, ROOT, SERVICES, panels
from tests.deploy.stack import WORKERS, Stack
from tests.streams.rig import group_broker, own_topics, publish, wait_for
from tests.streams.workload import City

GRAFANA_VARIABLES = {"$__rate_interval": "1m", "$__range": "30m"}


def get(url, token=None):
    request = Request(url, headers={"Authorization": f"Bearer {token}"} if token else {})
    try:
        with build_opener(ProxyHandler({})).open(request, timeout=60) as response:
            return response.status, response.read().decode()
    except HTTPError as error:
        with error:
            return error.code, error.read().decode()
    except (URLError, ConnectionError):
        return None, ""


def ask(stack, path, **parameters):
    status, body = get(f"{stack.url('prometheus')}/api/v1/{path}?{urlencode(parameters)}")
    assert status == 200, f"{parameters}: {body}"
    return json.loads(body)["data"]


def values(stack, query):
    """The numbers that a query gives now. NaN, which Grafana draws as a gap, is not one."""
    found = (float(series["value"][1]) for series in ask(stack, "query", query=query)["result"])
    return [value for value in found if math.isfinite(value)]


def panel_queries():
    """Every query as Grafana would send it when a dashboard is first opened."""
    for dashboard in DASHBOARDS.values():
        _, *variables = dashboard["templating"]["list"]
        chosen = {f"${v['name']}": v.get("allValue", v["current"]["value"]) for v in variables}
        chosen |= GRAFANA_VARIABLES
        for panel in panels(dashboard):
            assert panel["targets"], panel["title"]
            for target in panel["targets"]:
                query = re.sub(r"\$\w+", lambda name, chosen=chosen: chosen[name[0]], target["expr"])
                yield query, re.findall(r"\{\{(\w+)\}\}", target.get("legendFormat", ""))


def has_data(stack, query, legend_labels):
    series = ask(stack, "query", query=query)["result"]
    return any(math.isfinite(float(one["value"][1])) and one["metric"].keys() >= {*legend_labels} for one in series)


@pytest.fixture
def kafka(tmp_path):
    with group_broker(tmp_path) as address:
        yield own_topics(address)


@pytest.fixture
def stack(tmp_path, kafka):
    with Stack(tmp_path, kafka) as stack:
        yield stack


@pytest.mark.broker
def test_containers_come_up_share_a_token_dispatch_and_stop_cleanly(stack, tmp_path):
    assert not stack.is_healthy(WORKERS[0])
    for name in WORKERS:
        stack.start(name)
    for name in SERVICES["generator"]["depends_on"]:
        stack.wait_until_healthy(name)
    stack.start("generator")
    stack.wait_until_healthy("generator")

    def has_dispatched():
        stack.processes["generator"].check()
        pages = "".join(get(f"{stack.url(name)}/metrics")[1] for name in WORKERS)
        return re.search(r'foreride_calls_total\{outcome="accepted",service="demo"\} [1-9]', pages)

    wait_for(has_dispatched, "a call of the generator's to be accepted")
    token = (tmp_path / "secrets/token").read_text().strip()
    for name in WORKERS:
        vehicles = f"{stack.url(name)}/v1/services/demo/vehicles"
        assert (get(vehicles)[0], get(vehicles, token)[0]) == (401, 200)
    for name in ("generator", *WORKERS):
        stack.processes[name].stop()
        log = stack.log(name).read_text()
        assert token not in log and "Traceback" not in log, log
    assert [stack.processes[name].exit_code for name in WORKERS] == [0, 0]


@pytest.mark.broker
@pytest.mark.usefixtures("needs_prometheus")
def ride_with_a_wrong_tap(city):
    call = city.calls(1)[0]
    tap = {"at": city.tick(1800)[0].at, "vehicle": "v0", "ride": call.id}
    undo = Undo(at=city.tick(10)[0].at, ride=call.id)
    return [call, PickupReport(**tap), undo, Cancel(at=city.now, ride=call.id)]


def test_every_panel_has_data_under_load_and_every_alert_and_page_names_real_metrics(stack, kafka):
    stack.start_prometheus()
    stack.start(WORKERS[0])
    stack.wait_until_healthy(WORKERS[0])
    wait_for(lambda: get(f"{stack.url('prometheus')}/-/ready")[0] == 200, "Prometheus")
    wait_for(lambda: values(stack, "foreride_ready == 1"), "the first scrape")
    city = City(vehicles=10)
    reporting = City(vehicles=1, vehicle_reports=True, silent_after_s=86_400, max_wait_s=None, max_delay_s=None)
    publish(kafka, "santiago", city.opening())
    publish(kafka, "valley", reporting.opening())
    empty = list(panel_queries())
    assert not all(has_data(stack, *query) for query in empty)

    def all_have_data():
        publish(kafka, "santiago", city.calls(30))
        publish(kafka, "valley", ride_with_a_wrong_tap(reporting))
        empty[:] = [query for query in empty if not has_data(stack, *query)]
        return not empty

    try:
        wait_for(all_have_data, "data in every panel")
    finally:
        assert empty == []

    for variable in (v for each in DASHBOARDS.values() for v in each["templating"]["list"] if v["type"] == "query"):
        selector, label = re.fullmatch(r"label_values\((.+), (\w+)\)", variable["query"]).groups()
        assert ask(stack, f"label/{label}/values", **{"match[]": selector})
    loaded = [rule for group in ask(stack, "rules")["groups"] for rule in group["rules"]]
    assert sorted(rule["name"] for rule in loaded) == sorted(alert["alert"] for alert in ALERTS)
    for selector in re.findall(r"(?:foreride_\w+|process_\w+|\bup\b)(?:\{.*?\})?", " ".join(a["expr"] for a in ALERTS)):
        assert values(stack, selector), f"no series is {selector}"
    served = set(re.findall(r"^# TYPE (foreride_\w+)", get(f"{stack.url(WORKERS[0])}/metrics")[1], re.MULTILINE))
    documented = set(re.findall(r"^\| `(foreride_\w+)", (ROOT / "docs/reference.md").read_text(), re.MULTILINE))
    assert documented == {name for name in served if "_process_" not in name}


def test_a_token_is_made_once_and_one_that_is_given_wins(tmp_path):
    def token(given):
        command = [sys.executable, DEPLOY / "with_token.py", tmp_path / "token", "sh", "-c", "echo $FORERIDE_TOKEN"]
        return subprocess.check_output(command, env=os.environ | {"FORERIDE_TOKEN": given}, text=True).strip()

    made = token("")
    assert len(made) == 48
    assert (token(""), token("one-of-my-own-choosing")) == (made, "one-of-my-own-choosing")
    assert [(path.name, path.stat().st_mode & 0o777) for path in tmp_path.iterdir()] == [("token", 0o600)]
