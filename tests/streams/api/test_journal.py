"""The API over a journal that the test writes itself, with no worker deciding."""

import asyncio
import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from msgspec.structs import replace

from controller.dispatcher import Dispatcher
from controller.messages.events import InputRejected
from streams.api import limits, mirror
from streams.api.history import read_history
from streams.api.problems import ProblemError
from streams.broker import EmbeddedBroker
from streams.reading import TopicReader
from streams.topics import open_cluster
from streams.wire import encode_decision
from tests.generator.roads.grid import grid_network
from tests.streams.api.town import api_alone, at, opening, read_events, tick, trip, write_journal
from tests.streams.rig import own_topics, wait_for

pytestmark = pytest.mark.broker


@pytest.fixture
def kafka(api_broker):
    return own_topics(api_broker, partitions=1)


def story(service, ticks):
    dispatcher = Dispatcher(service)
    return [dispatcher.handle(message) for message in (*opening(), *map(tick, range(ticks)))]


def as_events(decisions):
    return [(decision.seq, json.loads(encode_decision(decision))) for decision in decisions]


def inputs_in(kafka):
    async def count():
        async with TopicReader(await open_cluster(kafka), kafka.inputs_topic, [0]) as reader:
            return (await reader.end_offsets())[0]

    return asyncio.run(count())


def test_a_slow_decision_is_answered_with_where_to_look(kafka):
    dispatcher = Dispatcher("town")
    write_journal(kafka, [dispatcher.handle(message, offset=-1) for message in opening()])
    with api_alone(kafka) as root:
        reply = root.of("town").post("/rides", trip(), {"Prefer": "wait=0"})
        pending = reply.json
        assert (reply.status, reply.headers["Location"]) == (202, f"/v1/services/town/rides/{pending['id']}")
        assert root.get(pending["location"]).problem == (404, "unknown_ride")
        assert inputs_in(kafka) == 1

        write_journal(kafka, [dispatcher.handle(trip(type="call", at=at(0), id=pending["id"]), offset=0)])
        assert root.get(pending["location"]).json["vehicle"] == "near"
        with root.open("GET", pending["decisions"]) as stream:
            assert read_events(stream, 1)[0][1]["input_offset"] == pending["input_offset"]


def test_a_stream_begins_at_the_present_and_drops_repeats_and_other_services(kafka):
    ours, theirs = story("ours", 4), story("theirs", 2)
    write_journal(kafka, ours[:3])
    with api_alone(kafka) as root, root.of("ours").open("GET", "/decisions") as stream:
        assert stream.headers.get_content_type() == "text/event-stream"
        write_journal(kafka, [ours[3], *theirs, ours[2], ours[3], ours[4], ours[5]])
        assert read_events(stream, 3) == as_events(ours[3:])


@pytest.mark.parametrize("recent_bytes", [3000, 10**7])
def test_a_stream_resumes_from_any_seq_however_the_journal_is_jumbled(kafka, monkeypatch, recent_bytes):
    monkeypatch.setattr(mirror, "_RECENT_BYTES", recent_bytes)
    ours, theirs = story("ours", 698), story("theirs", 900)
    write_journal(kafka, [*ours[:300], *theirs[:500], *ours[300:600], *ours[250:350]])
    with api_alone(kafka) as root:
        api = root.of("ours")
        assert api.get().json["seq"] == 600
        write_journal(kafka, [*ours[600:], *theirs[500:], *ours[590:650]])
        for after in (0, 260, 599, 600, 640, 699):
            with api.open("GET", "/decisions?after=1", headers={"Last-Event-ID": str(after)}) as stream:
                assert read_events(stream, 700 - after) == as_events(ours[after:])
        assert api.get("/decisions?after=701").problem == (409, "conflict")
        assert api.get("/decisions?after=-1").problem == (400, "bad_request")


def test_decisions_that_retention_removed_are_said_to_be_gone(kafka):
    write_journal(kafka, story("town", 18)[10:])

    async def seqs_from(first):
        return [entry.seq async for entry in read_history(await open_cluster(kafka), "town", range(first, 21), 10)]

    assert asyncio.run(seqs_from(11)) == list(range(11, 21))
    with pytest.raises(ProblemError, match="decision 10") as raised:
        asyncio.run(seqs_from(10))
    assert raised.value.problem.status == 410


def test_a_gap_in_the_journal_is_an_error_and_never_a_wrong_answer(kafka):
    decisions = story("town", 3)
    write_journal(kafka, decisions[:2])
    with api_alone(kafka) as root:
        assert root.of("town").get().status == 200
        write_journal(kafka, decisions[3:])
        assert [root.of("town").get().problem for _ in range(2)] == [(503, "unavailable")] * 2


def test_streams_are_limited_and_end_when_the_worker_stops(kafka, monkeypatch):
    monkeypatch.setattr(limits, "MAX_STREAMS", 2)
    write_journal(kafka, story("town", 0))
    with ExitStack() as streams:
        with api_alone(kafka) as root:
            api = root.of("town")
            kept = streams.enter_context(api.open("GET", "/decisions"))
            with api.open("GET", "/decisions"):
                refused = api.get("/decisions")
                assert (refused.problem, refused.headers["Retry-After"]) == ((429, "too_busy"), "1")
                browser = api.get("/decisions", {"Accept": "text/event-stream"})
                assert (browser.status, browser.body[:14]) == (200, b"retry: 1000\n: ")
                assert api.get("/vehicles").status == 200
            wait_for(lambda: streams.enter_context(api.open("GET", "/decisions")).status == 200, "a free place")
        assert kept.read().startswith(b"retry: 1000\nid: 2\n\n")


def test_an_idle_stream_has_a_heartbeat(kafka, monkeypatch):
    monkeypatch.setattr("streams.api.stream._HEARTBEAT_S", 0.05)
    write_journal(kafka, story("town", 0))
    with api_alone(kafka) as root, root.of("town").open("GET", "/decisions") as stream:
        assert [stream.readline() for _ in range(4)] == [b"retry: 1000\n", b"id: 2\n", b"\n", b":\n"]


def test_a_client_that_stops_reading_old_decisions_holds_its_place_only_for_a_while(kafka, monkeypatch):
    monkeypatch.setattr(limits, "MAX_REPLAYS", 1)
    opened, bulk = story("town", 0), (InputRejected("x" * 500_000, "malformed"),)
    # More than a connection's buffers can take.
    write_journal(kafka, opened + [replace(opened[-1], seq=seq, events=bulk) for seq in range(3, 43)])
    with api_alone(kafka) as root:
        api = root.of("town")

        def status():
            with api.open("GET", "/decisions?after=0") as stream:
                return stream.status

        with api.open("GET", "/decisions?after=0"):
            assert status() == 429
        monkeypatch.setattr(limits, "STREAM_WRITE_TIMEOUT_S", 0.2)
        with ExitStack() as stalled:
            wait_for(lambda: stalled.enter_context(api.open("GET", "/decisions?after=0")).status == 200, "a place")
            wait_for(lambda: status() == 200, "the stalled client to be dropped")


def test_a_worker_without_a_services_roads_says_so(kafka):
    streets = grid_network(2, 3)
    dispatcher = Dispatcher("town", {streets.digest: streets}.get)
    write_journal(kafka, [dispatcher.handle(opening(network=streets.digest)[0])])
    with api_alone(kafka) as root:
        reply = root.of("town").get()
    assert (reply.problem, "--network" in reply.json["detail"]) == ((503, "unavailable"), True)


def test_requests_in_progress_are_limited(kafka, monkeypatch):
    monkeypatch.setattr(limits, "MAX_PENDING_REQUESTS", 1)
    dispatcher = Dispatcher("town")
    write_journal(kafka, [dispatcher.handle(message, offset=-1) for message in opening()])
    with api_alone(kafka) as root, ThreadPoolExecutor() as pool:
        waiting = pool.submit(root.of("town").post, "/rides", trip(id="r1"))
        wait_for(lambda: inputs_in(kafka), "the call")
        assert root.of("town").post("/rides", trip()).problem == (429, "too_busy")
        write_journal(kafka, [dispatcher.handle(trip(type="call", at=at(0), id="r1"), offset=0)])
        assert (waiting.result().status, inputs_in(kafka)) == (201, 1)


def test_an_idle_service_makes_room_for_another_but_one_in_use_does_not(kafka, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FOLLOWED_SERVICES", 1)
    write_journal(kafka, story("one", 0) + story("two", 1))
    with api_alone(kafka) as root:
        assert [root.of(name).get().json["seq"] for name in ("one", "two", "one")] == [2, 3, 2]
        with root.of("one").open("GET", "/decisions"):
            assert root.of("two").get().problem == (429, "too_busy")


def test_a_body_that_never_comes_is_given_up(kafka, monkeypatch):
    monkeypatch.setattr(limits, "BODY_TIMEOUT_S", 0.05)
    with api_alone(kafka) as root:
        assert root.of("town").send("POST", "/rides", b"{", {"Content-Length": "9"}).problem == (408, "body_too_slow")


def test_without_its_broker_the_api_says_so_and_then_carries_on(tmp_path, monkeypatch):
    with EmbeddedBroker(tmp_path) as broker:
        kafka = own_topics(broker.address, partitions=1)
        write_journal(kafka, story("town", 1))
        with api_alone(kafka) as root:
            assert root.of("town").get().status == 200
            broker.stop()
            with monkeypatch.context() as impatient:
                impatient.setattr(limits, "BROKER_TIMEOUT_S", 0.3)
                assert root.of("town").post("/rides", trip()).problem == (503, "unavailable")
            broker.start()
            assert wait_for(lambda: root.of("town").get().json.get("seq"), "the broker") == 3
        assert inputs_in(kafka) == 0
