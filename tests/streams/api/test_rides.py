import json
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest

from tests.streams.api.town import START, Town, api_alone, at, opening, point, segment, tick, trip
from tests.streams.rig import decisions, wait_for

pytestmark = pytest.mark.broker


def seconds(time):
    return pytest.approx((datetime.fromisoformat(time) - START).total_seconds(), abs=2)


def test_a_call_gets_its_vehicle_and_window_and_can_be_followed_to_its_end(town, root):
    town.tell(tick(50))
    booked = town.api.post("/rides", trip(2, 4))
    ride = booked.json
    assert (booked.status, ride["status"], ride["vehicle"]) == (201, "waiting", "near")
    times = ("called_at", "expected_pickup_at", "expected_dropoff_at", "pickup_by")
    assert [seconds(ride[name]) for name in times] == [50, 150, 350, 650]
    assert ride.pop("decision")["seq"] == decisions(town.kafka, town.name, 4)[-1].seq == 4
    assert root.get(booked.headers["Location"]).json == ride

    town.tell(tick(400))
    ride = root.get(booked.headers["Location"]).json
    assert (ride["status"], seconds(ride["picked_up_at"]), seconds(ride["dropped_off_at"])) == ("delivered", 150, 350)
    assert [step["what"] for step in ride["history"]] == ["ride_accepted", "ride_picked_up", "ride_dropped_off"]


def test_a_refusal_is_an_answer_with_a_reason(town):
    reply = town.api.post("/rides", trip(party=5, type="call", at=at(0), id="five"))
    assert (reply.status, reply.json["status"], reply.json["vehicle"]) == (200, "refused", None)
    assert reply.json["decision"]["events"][-1]["code"] == "party_too_large"
    assert town.api.get("/rides/five").json["reason"] == reply.json["reason"]


def test_retries_book_once_even_at_the_same_moment_or_later(town):
    with ThreadPoolExecutor(8) as pool:
        replies = list(pool.map(lambda _: town.api.post("/rides", trip(id="r1")), range(8)))
    town.tell(tick(30))
    replies.append(town.api.post("/rides", trip(id="r1")))
    assert sorted(reply.status for reply in replies) == [200] * 8 + [201]
    assert {(reply.json["vehicle"], reply.json["pickup_by"]) for reply in replies} == {("near", "2026-03-02T07:10:00Z")}
    assert town.api.get().json["census"]["rides_waiting"] == 1
    assert town.api.post("/rides", trip(3, 5, id="r1")).problem == (409, "id_taken")


def test_each_of_many_callers_gets_their_own_decision(town):
    with ThreadPoolExecutor(20) as pool:
        replies = list(pool.map(lambda number: town.api.post("/rides", trip(id=f"r{number}")), range(40)))
    for number, reply in enumerate(replies):
        assert [event["ride"] for event in reply.json["decision"]["events"] if "origin" in event] == [f"r{number}"]


def test_an_id_may_hold_any_text(town, root):
    for name in ["a/b", "a%2Fb", "<img src=x onerror=alert(1)>", "=1+1", "{x}", "?#& ", "ñ\n🚐", "..", "-", "x/cancel"]:
        booked = town.api.post("/rides", trip(id=name))
        assert root.get(booked.headers["Location"]).json["id"] == name
        assert town.api.get(f"/rides/-?id={segment(name)}").json["id"] == name
        cancelled = town.api.post(f"/rides/{segment(name)}/cancel").json
        assert (cancelled["id"], cancelled["status"]) == (name, "cancelled")


def test_a_quote_books_nothing_and_says_what_the_call_gets(town):
    quote = town.api.post("/quotes", trip()).json
    assert town.api.get("/vehicles/near/route").json["stops"] == []
    ride = town.api.post("/rides", trip()).json
    assert quote["type"] == "quote_given"
    assert all(quote[name] == ride[name] for name in ("vehicle", "expected_pickup_at", "expected_dropoff_at"))
    assert town.api.post("/quotes", trip(2, 90)).json["code"] == "outside_area"


def test_a_ride_can_be_cancelled_or_given_up_only_before_its_pickup(town):
    for name in ("aboard", "absent"):
        town.api.post("/rides", trip(id=name))
    assert town.api.post("/rides/absent/no-show").json["status"] == "no_show"
    town.tell(tick(150))
    assert town.api.post("/rides/aboard/cancel").problem == (409, "conflict")
    assert town.api.post("/rides/nobody/cancel").problem == (404, "unknown_ride")
    assert town.api.get("/rides/nobody").problem == (404, "unknown_ride")


def test_an_operator_moves_a_ride_or_is_told_why_not(new_town):
    town = new_town(fleet=[("near", 1), ("next", 0.5), ("far", 6.5)], max_wait_s=300)
    town.api.post("/rides", trip(id="r1"))
    moved = town.api.post("/rides/r1/assign", {"vehicle": "next"}).json
    assert (moved["vehicle"], moved["pinned"], seconds(moved["expected_pickup_at"])) == ("next", True, 150)
    assert town.api.post("/rides/r1/assign", {"vehicle": "far"}).problem == (409, "assignment_refused")
    assert town.api.post("/rides/r1/assign", {"vehicle": "none"}).problem == (404, "unknown_vehicle")
    assert town.api.post("/rides/r1/assign", {"vehicle": "near", "ride": "r2"}).problem == (422, "malformed")


def test_bad_bodies_are_refused_with_their_cause_and_reach_no_log(town):
    for body, status, cause in [
        (json.dumps(trip(pary=2)), 422, "pary"),
        (json.dumps(trip(party=0)), 422, "party"),
        (json.dumps(trip(at="2026-03-02T07:00:00")), 422, "timezone"),
        (json.dumps({"type": "configure", "settings": {}}), 422, "`type` must be call"),
        (json.dumps({"origin": point(1)}), 422, "destination"),
        ("[]", 422, "object"),
        ('{"party": NaN}', 400, "NaN"),
        ('{"id": "\\ud800"}', 400, "not valid JSON"),
        ("{", 400, "not valid JSON"),
        ("[" * 100 + "]" * 100, 400, "nest"),
        (" " * 20_000, 413, "16,384"),
        (iter([b" " * 9000] * 3), 413, "16,384"),
    ]:
        reply = town.api.send("POST", "/rides", body, {"Content-Type": "application/json"})
        assert (reply.problem[0], cause in reply.json["detail"]) == (status, True), reply.body
    as_text = town.api.send("POST", "/rides", json.dumps(trip()), {"Content-Type": "text/plain"})
    assert as_text.problem == (415, "not_json")
    assert town.api.get().json["seq"] == 2
    assert town.api.post("/rides", trip(at="2099-01-01T00:00:00Z")).problem == (422, "clock")


def test_a_service_is_unknown_until_it_is_configured_and_listed_from_then_on(api_kafka, root):
    assert root.of("no way").get().problem == (404, "unknown_service")
    assert root.of("Ñuñoa").post("/rides", trip()).problem == (404, "unknown_service")
    town = Town(api_kafka, root.port, "Ñuñoa")
    assert root.get(town.api.post("/rides", trip()).headers["Location"]).status == 200
    with api_alone(api_kafka) as other:
        wait_for(lambda: "Ñuñoa" in other.get("/v1/services").json["services"], "the service to be listed")


def test_on_a_wall_clock_service_the_present_is_now(api_kafka, root):
    town = Town(api_kafka, root.port, inputs=opening(when=datetime.now(UTC).isoformat(), clock="wall"))
    before = datetime.now(UTC).replace(microsecond=0)
    called_at = datetime.fromisoformat(town.api.post("/rides", trip()).json["called_at"])
    assert before <= called_at <= datetime.now(UTC)
