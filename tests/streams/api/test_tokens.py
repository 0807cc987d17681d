"""Every route against every kind of token. What each role may do is written out here a second time."""

import base64
import json
import time

import pytest

from streams.api.operations import OPERATIONS
from tests.streams.api.town import Client, Town, api_alone, at, opening, point, read_events, tick, trip
from tests.streams.rig import decisions

pytestmark = pytest.mark.broker

TOKEN = "correct-horse-battery-staple"
SERVICE = "/v1/services/{service}"
ALLOWED = {
    "GET /v1/access": "read book dispatch vehicle",
    "GET /v1/services": "read book dispatch",
    "GET": "read book dispatch",
    "GET /runs": "read dispatch",
    "GET /figures": "read dispatch",
    "GET /decisions": "read dispatch",
    "GET /tokens": "dispatch",
    "POST /tokens": "dispatch",
    "DELETE /tokens/{id}": "dispatch",
    "GET /rides": "read book dispatch",
    "POST /rides": "book dispatch",
    "GET /rides/{id}": "read book dispatch",
    "PATCH /rides/{id}": "book dispatch",
    "POST /rides/{id}/cancel": "book dispatch",
    "POST /rides/{id}/no-show": "dispatch vehicle",
    "POST /rides/{id}/undo": "dispatch vehicle",
    "POST /rides/{id}/assign": "dispatch",
    "POST /quotes": "book dispatch",
    "GET /standing-rides": "read book dispatch",
    "GET /standing-rides/{id}": "read book dispatch",
    "PUT /standing-rides/{id}": "book dispatch",
    "DELETE /standing-rides/{id}": "book dispatch",
    "GET /riders": "read book dispatch",
    "GET /riders/{id}": "read book dispatch",
    "PUT /riders/{id}": "book dispatch",
    "DELETE /riders/{id}": "dispatch",
    "GET /places": "read book dispatch",
    "GET /roads": "read book dispatch",
    "GET /fleet": "read dispatch",
    "GET /vehicles": "read dispatch",
    "GET /vehicles/{id}": "read dispatch vehicle",
    "PUT /vehicles/{id}": "dispatch",
    "DELETE /vehicles/{id}": "dispatch",
    "PUT /vehicles/{id}/days/{date}": "dispatch",
    "DELETE /vehicles/{id}/days/{date}": "dispatch",
    "GET /vehicles/{id}/route": "read dispatch vehicle",
    "GET /vehicles/{id}/run": "read dispatch vehicle",
    "POST /vehicles/{id}/reports": "dispatch vehicle",
    "GET /console/services/{service}/frame": "read dispatch",
    "GET /console/services/{service}/ground": "read book dispatch",
    "GET /console/static/main.js": "read book dispatch",
    "GET /openapi.json": "read book dispatch",
    "GET /asyncapi.json": "read book dispatch",
    "GET /": "read book dispatch",
}
ROLES = ("read", "book", "dispatch", "vehicle")


@pytest.fixture(scope="module")
def port(api_kafka, api_worker):
    """Of a second worker, which has a token. The first decides, and asks for none."""
    with api_alone(api_kafka, token=TOKEN) as client:
        yield client.port


def grant(town, role, **more):
    made = town.api.post("/tokens", {"role": role, **({"vehicle": "near"} if role == "vehicle" else {}), **more})
    assert made.status == 201, made.body
    return made.json


def holder(port, town, role, **more):
    return Client(port, token=grant(town, role, **more)["token"]).of(town.name)


def status_of(port, token, route, service):
    """`near` names a vehicle and its ride. Bodies are empty or bad, so that little changes."""
    method, _, path = route.partition(" ")
    rooted = path == "/" or path.startswith(("/v1", "/console")) or path.endswith(".json")
    path = (path if rooted else SERVICE + path).format(service=service, id="near", date="2026-03-02")
    with Client(port, token=token).open(method, path, None if method in ("GET", "DELETE") else "[]") as response:
        return response.status


def test_the_table_names_every_route():
    routes = {f"{each.method} {each.path.removeprefix(SERVICE)}".strip() for each in OPERATIONS}
    assert routes <= ALLOWED.keys()


@pytest.mark.parametrize("role", [*ROLES, "admin"])
def test_a_token_reaches_the_routes_of_its_role_on_its_own_service(port, new_town, role):
    town, other = new_town(vehicle_reports=True), new_town()
    town.api.post("/rides", trip(id="near"))
    token = TOKEN if role == "admin" else grant(town, role)["token"]
    for route, roles in ALLOWED.items():
        status = status_of(port, token, route, town.name)
        assert (status != 403) == (role in (*roles.split(), "admin")), (route, status)
        assert status != 401 and status < 500, (route, status)
        if role != "admin" and route not in ("GET /", "GET /v1/access", "GET /v1/services") and "." not in route:
            assert status_of(port, token, route, other.name) == 403, route


@pytest.mark.parametrize("fault", ["missing", "expired", "revoked", "altered"])
def test_a_token_that_is_no_good_reaches_no_route(port, town, fault):
    made = grant(town, "dispatch", expires_in_s=1 if fault == "expired" else 600)
    token = {"missing": None, "altered": made["token"][:-4] + "AAAA"}.get(fault, made["token"])
    if fault == "revoked":
        assert status_of(port, token, "GET", town.name) == 200
        assert town.api.send("DELETE", f"/tokens/{made['id']}").status == 204
    time.sleep(fault == "expired")
    assert {status_of(port, token, route, town.name) for route in ALLOWED} == {401}
    assert (made["id"] in [each["id"] for each in town.api.get("/tokens").json["tokens"]]) == (
        fault in ("missing", "altered")
    )


def test_a_stream_ends_when_its_token_is_revoked(port, town):
    made = grant(town, "read")
    with Client(port, token=made["token"]).of(town.name).open("GET", "/decisions?after=0") as stream:
        assert len(read_events(stream, 2)) == 2
        town.api.send("DELETE", f"/tokens/{made['id']}")
        assert b"data" not in stream.read()


def test_a_dispatcher_manages_links_and_no_other_token(port, town):
    reader, dispatcher = grant(town, "read"), holder(port, town, "dispatch")
    assert [dispatcher.post("/tokens", {"role": role}).problem for role in ROLES[:3]] == [(403, "forbidden")] * 3
    assert dispatcher.send("DELETE", f"/tokens/{reader['id']}").problem == (403, "forbidden")
    assert dispatcher.post("/tokens", {"role": "vehicle", "vehicle": "none"}).problem == (404, "unknown_vehicle")
    made = dispatcher.post(
        "/tokens", {"role": "vehicle", "vehicle": "far", "base_url": "https://vans.example/app/"}
    ).json
    assert made["link"] == f"https://vans.example/app/driver#{made['token']}"
    assert made["qr_code"].startswith("data:image/svg+xml")
    (listed,) = dispatcher.get("/tokens").json["tokens"]
    assert (listed["id"], made["token"][-20:] in json.dumps(listed)) == (made["id"], False)
    assert Client(port, token=reader["token"]).get("/v1/services").json == {"services": [town.name]}


def test_a_link_reaches_its_own_run_and_nothing_else(port, new_town):
    town = new_town(vehicle_reports=True, silent_after_s=60)
    for name, kilometres in (("mine", (1, 2)), ("theirs", (6, 5))):
        town.api.send_json("PUT", f"/riders/{name}", {"name": f"Rider {name}"})
        town.api.post("/rides", trip(*kilometres, id=name, rider=name))
    link = holder(port, town, "vehicle")
    for path in ("/vehicles/far", "/vehicles/far/run", "/vehicles/-/route?id=far"):
        assert link.get(path).problem == (403, "forbidden")
    for path, body in [
        ("/vehicles/far/reports", {"type": "position", "position": point(6)}),
        ("/vehicles/near/reports", {"type": "pickup", "ride": "theirs"}),
        ("/rides/theirs/no-show", {}),
        ("/rides/theirs/undo", {}),
        ("/rides/nobody/no-show", {}),
    ]:
        assert link.post(path, body).problem == (403, "forbidden")
    assert link.post("/vehicles/near/reports", {"type": "breakdown", "vehicle": "far"}).problem == (422, "malformed")
    answers = [
        link.get("/vehicles/near/run"),
        link.post("/rides/mine/no-show"),
        link.post("/rides/mine/undo"),
        link.post("/vehicles/near/reports", {"type": "pickup", "ride": "mine", "at": at(9000)}),
        link.post("/vehicles/near/reports", {"type": "breakdown"}),
    ]
    assert [reply.status for reply in answers] == [200] * 5
    assert b"Rider mine" in answers[0].body
    assert not any(word in reply.body for reply in answers for word in (b"theirs", b'"far"'))
    assert town.api.get().json["at"] <= "2026-03-02T07:00:01Z", "a phone's clock must not carry the service's off"
    assert link.post("/vehicles/near/reports", {"type": "resume"}).problem == (403, "forbidden")
    assert list(town.api.get("/fleet").json["out_of_service"]) == ["near"]


def test_a_phone_that_was_offline_may_report_a_ride_that_has_been_moved_since(port, new_town):
    town = new_town(vehicle_reports=True)
    town.api.post("/rides", trip(2, 3, id="r1"))
    town.tell(tick(120))
    town.api.post("/rides/r1/assign", {"vehicle": "far"})
    link = holder(port, town, "vehicle")
    assert link.post("/rides/r1/no-show").problem == (403, "forbidden")
    assert link.post("/vehicles/near/reports", {"type": "pickup", "ride": "r1", "at": at(100)}).status == 200
    assert town.api.get("/rides/r1").json["vehicle"] == "near"


def test_the_journal_says_which_role_made_a_change_and_none_can_speak_for_another(port, api_kafka, api_worker):
    town = Town(api_kafka, api_worker.port, inputs=opening())
    holder(port, town, "book").post("/rides", trip(id="r1", by="dispatch"))
    holder(port, town, "dispatch").post("/rides/r1/assign", {"vehicle": "far"})
    town.api.post("/rides/r1/cancel")
    assert [each.by for each in decisions(api_kafka, town.name, 5)] == [None, None, "book", "dispatch", "admin"]
    (ride,) = town.api.get("/rides").json["rides"]
    assert [change["by"] for change in ride["changes"]] == ["book", "dispatch", "admin"]


def test_a_token_is_also_a_browsers_password_and_limits_it_on_a_worker_that_asks_for_none(port, town):
    password = {"Authorization": "Basic " + base64.b64encode(f":{grant(town, 'read')['token']}".encode()).decode()}
    assert Client(port).get("/v1/access", password).json["role"] == "read"
    assert town.api.post("/rides", trip(), password).problem == (403, "forbidden")
    assert [Client(port).get(path).status for path in ("/driver", "/driver/driver.js", "/driver/desk.js")] == [
        200,
        200,
        401,
    ]
