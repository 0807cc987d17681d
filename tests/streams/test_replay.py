import json

import pytest

from streams.release import release_digest
from streams.wire import RELEASE_HEADER
from tests.streams.records import Past, expire, write_topic
from tests.streams.story import morning

pytestmark = pytest.mark.broker


@pytest.fixture
def replay(kafka, foreride):
    def run(*arguments):
        return foreride("replay", *arguments, "--broker", kafka.broker, "--topic-prefix", kafka.topic_prefix)

    return run


def test_a_service_is_rebuilt_from_its_journal(kafka, replay):
    Past("harbour", morning()).write(kafka)
    status, out, _ = replay("harbour")
    assert status == 0
    assert "Decisions  27 from the start\n" in out
    assert "Clock      2026-03-02 10:13:00+00:00\n" in out
    assert "Open rides 3\n" in out


def test_one_rides_whole_history_is_printed(kafka, replay):
    Past("harbour", morning()).write(kafka)
    steps = [json.loads(line) for line in replay("harbour", "--ride", "ana")[1].splitlines()]
    assert [(step["seq"], step["type"]) for step in steps if step["type"] != "route_updated"] == [
        (5, "ride_accepted"),
        (6, "call_repeated"),
        (7, "ride_reassigned"),
        (11, "vehicle_arrived"),
        (12, "evidence_noted"),
        (12, "ride_picked_up"),
        (18, "evidence_noted"),
        (18, "ride_dropped_off"),
    ]
    assert steps[1].keys() >= {"vehicle", "expected_pickup_at", "expected_dropoff_at"}


def test_verify_passes_a_journal_with_repeats(kafka, replay):
    past = Past("harbour", morning())
    past.journal[9:9] = past.journal[4:9]
    past.write(kafka)
    status, out, _ = replay("harbour", "--verify")
    assert status == 0
    assert "27 from the start, each decided the same again" in out


def test_verify_names_the_first_decision_that_differs(kafka, replay):
    past = Past("harbour", morning())
    key, raw = past.inputs[8]
    past.inputs[8] = key, raw.replace(b'"party":2', b'"party":1')
    past.write(kafka)
    status, _, error = replay("harbour", "--verify")
    assert status == 1
    assert "seq 9 (input offset 8) is decided differently now" in error


def test_a_snapshot_stands_in_for_what_retention_removed(kafka, replay):
    Past("harbour", morning(), snapshot_after=10).write(kafka)
    expire(kafka, kafka.decisions_topic, before=4)
    expire(kafka, kafka.inputs_topic, before=4)
    assert "17 after the snapshot at seq 10, each decided the same again" in replay("harbour", "--verify")[1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["harbor"], "no decision of a service named harbor"), (["harbour", "--ride", "bea"], "nothing on ride 'bea'")],
)
def test_an_unknown_name_gets_one_line(kafka, replay, arguments, cause):
    Past("harbour", morning()).write(kafka)
    status, out, error = replay(*arguments)
    assert (status, out, error.count("\n")) == (1, "", 1)
    assert cause in error


def test_the_oldest_snapshot_that_is_left_is_the_one_to_verify_from(kafka, replay):
    past = Past("harbour", morning(), snapshot_after=10).write(kafka)
    newest = Past("harbour", morning(), snapshot_after=len(morning())).fleet
    write_topic(kafka, kafka.fleet_topic, [*newest.items(), *dict.fromkeys(past.fleet).items()])
    expire(kafka, kafka.decisions_topic, before=4)
    expire(kafka, kafka.inputs_topic, before=12)
    verdict = "after the snapshot at seq 10, each decided the same again, except 2 whose inputs retention has removed"
    assert verdict in replay("harbour", "--verify")[1]


def test_verify_fails_when_retention_has_left_nothing_to_verify(kafka, replay):
    Past("harbour", morning(), snapshot_after=len(morning())).write(kafka)
    expire(kafka, kafka.decisions_topic, before=4)
    status, _, error = replay("harbour", "--verify")
    assert (status, "nothing of service harbour could be verified" in error) == (1, True)


def test_after_an_upgrade_only_what_this_release_decided_is_decided_again(kafka, replay):
    past = Past("harbour", morning(), snapshot_after=7)
    past.fleet |= Past("harbour", morning(), snapshot_after=20).fleet
    past.inputs[8] = b"harbour", b"{}"
    past.journal[10:] = [(*pair, ((RELEASE_HEADER, release_digest()),)) for pair in past.journal[10:]]
    past.write(kafka)
    status, out, _ = replay("harbour", "--verify")
    assert status == 0
    assert "after the snapshot at seq 7, each decided the same again, except 3 made by another release" in out
