import base64

import pytest

from streams.api.operations import OPERATIONS
from streams.api.options import ApiOptions
from streams.errors import ForerideError
from tests.streams.api.town import api_alone, trip

pytestmark = pytest.mark.broker

TOKEN = "correct-horse-battery-staple"
PAGES = ["/", "/openapi.json", "/asyncapi.json", "/console/static/main.js", "/console/services/a/frame", "/nowhere"]


@pytest.fixture(scope="module")
def local(api_kafka):
    with api_alone(api_kafka, allowed_hosts=("Dispatch.example",)) as client:
        yield client


@pytest.fixture(scope="module")
def exposed(api_kafka):
    with api_alone(api_kafka, host="0.0.0.0", token=TOKEN) as client:
        yield client


def basic(password):
    return "Basic " + base64.b64encode(f"anyone:{password}".encode()).decode()


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.7", "worker.example"])
def test_off_loopback_a_worker_needs_a_token_or_leave_to_go_without(host):
    with pytest.raises(ForerideError, match=r"FORERIDE_TOKEN.*--allow-anonymous"):
        ApiOptions(host)
    assert not ApiOptions(host, allow_anonymous=True).on_loopback
    assert TOKEN not in repr(ApiOptions(host, TOKEN))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"token": "short"}, "16 to"),
        ({"token": "sixteen or more but spaced"}, "no space"),
        ({"allowed_hosts": ("https://dispatch.example",)}, "bare name"),
        ({"tile_url": "https://tiles.example/1/2/3.png"}, "--tile-url"),
        ({"tile_url": "https://tiles.example; script-src */{z}/{x}/{y}"}, "--tile-url"),
    ],
)
def test_a_bad_option_is_named(options, cause):
    with pytest.raises(ForerideError, match=cause):
        ApiOptions(**options)


def test_all_but_health_and_metrics_need_the_token(exposed):
    routes = [(operation.method, operation.path.format(service="a", id="b", date="c")) for operation in OPERATIONS]
    for method, path in routes + [("GET", page) for page in PAGES]:
        assert exposed.send(method, path).problem == (401, "unauthorized"), path


@pytest.mark.parametrize("path", ["/metrics", "/healthz", "/readyz"])
def test_health_and_metrics_are_open_under_any_name(exposed, path):
    assert exposed.get(path, {"Host": "worker-1:8000"}).status == 200


@pytest.mark.parametrize("offer", [f"Bearer {TOKEN}", f"bearer {TOKEN}", basic(TOKEN)])
def test_the_token_opens_as_a_bearer_or_as_a_password(exposed, offer):
    assert exposed.get("/", {"Authorization": offer, "Host": "worker-1:8000"}).status == 200


@pytest.mark.parametrize("offer", [TOKEN, f"Bearer {TOKEN}x", "Bearer ", "Bearer é", basic(TOKEN[:-1]), "Basic ab=c"])
def test_anything_else_does_not(exposed, offer):
    assert exposed.get(f"/?token={TOKEN}", {"Authorization": offer}).problem == (401, "unauthorized")


@pytest.mark.parametrize("host", ["localhost:8000", "127.0.0.1:9", "[::1]:8000", "dispatch.example"])
def test_a_local_worker_answers_to_its_own_names(local, host):
    assert local.get("/", {"Host": host, "Origin": f"http://{host}"}).status == 200


@pytest.mark.parametrize("host", ["other.example:8000", "localhost.other.example", "127.0.0.1.other.example", "["])
@pytest.mark.parametrize("path", ["/v1/services", "/metrics"])
def test_a_page_whose_name_was_rebound_to_loopback_is_refused(local, host, path):
    assert local.get(path, {"Host": host}).problem == (403, "foreign_host")


def test_an_anonymous_worker_off_loopback_checks_names_except_for_scrapers(api_kafka):
    with api_alone(api_kafka, host="0.0.0.0", allow_anonymous=True) as client:
        assert client.get("/").status == 200
        assert client.get("/", {"Host": "other.example"}).problem == (403, "foreign_host")
        assert client.get("/metrics", {"Host": "worker-1:8000"}).status == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "no-cors"},
        {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Mode": "navigate"},
    ],
)
def test_other_sites_can_neither_read_nor_book(local, exposed, headers):
    for reply in (
        local.get("/v1/services/town/vehicles", headers),
        local.post("/v1/services/town/rides", trip(), headers),
        local.send("OPTIONS", "/v1/services/town/rides", None, headers),
        exposed.post("/v1/services/town/rides", trip(), headers | {"Authorization": basic(TOKEN)}),
    ):
        assert reply.problem == (403, "foreign_origin")
        assert "Access-Control-Allow-Origin" not in reply.headers


def test_another_site_may_link_to_the_console_but_not_frame_it(local):
    reply = local.get("/", {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"})
    assert reply.status == 200
    assert "frame-ancestors 'none'" in reply.headers["Content-Security-Policy"]


def test_the_policy_lets_in_nothing_from_outside_but_the_tiles(local, api_kafka):
    with api_alone(api_kafka, tile_url="https://{s}.tiles.example/{z}/{x}/{y}.png?key=k") as tiled:
        policies = [client.get("/").headers["Content-Security-Policy"] for client in (local, tiled)]
    assert not any(word in policies[0] for word in ("http", "unsafe", "*"))
    assert policies[1] == policies[0].replace("data:", "data: https://*.tiles.example")


def test_a_wrong_path_or_method_is_a_problem(local):
    assert local.get("/v2/services").problem == (404, "not_found")
    assert local.get("/console/static/..%2Froutes.py").problem == (404, "not_found")
    reply = local.send("DELETE", "/v1/services/town/rides")
    assert reply.problem == (405, "method_not_allowed")
    assert reply.headers["Allow"] == "GET, POST"
