"""`foreride generate` and `foreride service apply`, against one broker and one worker."""

import asyncio
import re
import time
from datetime import date, timedelta
from types import SimpleNamespace

import pytest

from controller.messages import events as e
from generator.runs import streamed
from generator.runs.offline import simulate
from generator.runs.streamed import Player
from streams.processes import LOOPBACK, free_port
from streams.recovery import load_service
from streams.worker_process import WorkerProcess
from tests.generator import line
from tests.streams.rig import decisions, embedded_broker, own_topics, publish, run_foreride, wait_for

pytestmark = pytest.mark.broker

SERVICE = (line.EXAMPLES / "service.toml").read_text()
QUICK = "--policy", "myopic", "--set", "calls=20", "--speedup", 0


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with embedded_broker(tmp_path_factory.mktemp("broker")) as address:
        yield address


@pytest.fixture(scope="module")
def kafka(address, tmp_path_factory):
    kafka = own_topics(address)
    with WorkerProcess(kafka, tmp_path_factory.mktemp("worker")):
        yield kafka


def foreride(kafka, *arguments):
    return run_foreride(*arguments, "--broker", kafka.broker, "--topic-prefix", kafka.topic_prefix)


def play(scenario, kafka, service, speedup, needs_worker=True):
    """The record, and each decision with the time when it was seen."""
    seen = []
    audience = SimpleNamespace(
        decided=lambda each: seen.append((time.monotonic(), each)), waiting=lambda silent_s: None
    )

    async def run():
        async with Player(scenario, kafka, service, speedup, audience) as player:
            return await player.play(needs_worker)

    return asyncio.run(run()), seen


def state(kafka, service):
    return asyncio.run(load_service(kafka, service)).dispatcher


def test_generate_can_run_again_under_the_same_name(kafka):
    first, second = (foreride(kafka, "generate", "paper-four", *QUICK, "--service", "again") for _ in range(2))
    assert (first.returncode, second.returncode) == (0, 0), first.stderr + second.stderr
    assert "Delivered  20 (100.0%)" in first.stdout
    assert first.stdout.partition("Latency")[0] == second.stdout.partition("Latency")[0]
    assert state(kafka, "again").open_rides == 0


def test_a_paced_run_sends_no_call_early_and_gives_the_same_rides(kafka, tmp_path):
    scenario = line.load(tmp_path, line.vehicle("v", 0), line.call("a", "07:00", 1, 2), line.call("b", "07:10", 2, 3))
    started = time.monotonic()
    run, seen = play(scenario, kafka, "paced", speedup=300)
    assert run.rides == simulate(scenario).rides
    assert all(at - started >= (each.at - scenario.start).total_seconds() / 300 for at, each in seen)


def test_with_no_worker_everything_is_published_for_later(address, tmp_path, monkeypatch):
    monkeypatch.setattr(streamed, "PATIENCE_S", 0.2)
    kafka = own_topics(address)
    calls = (line.call(n, f"{7 + n // 30}:{n % 30 * 2:02}", n % 2, 1 - n % 2) for n in range(450))
    assert play(line.load(tmp_path, line.vehicle("v", 0), *calls), kafka, "later", 0, needs_worker=False) == (None, [])
    with WorkerProcess(kafka, tmp_path / "worker"):
        events = [event for decision in decisions(kafka, "later", 453) for event in decision.events]
    assert sum(isinstance(event, e.RideDroppedOff) for event in events) == 450


def test_a_service_is_set_up_changed_and_kept_from_the_generator(kafka, tmp_path):
    file = tmp_path / "service.toml"
    file.write_text(SERVICE)
    done = foreride(kafka, "service", "apply", file)
    assert "10 new or changed" in done.stdout, done.stderr
    live = state(kafka, "santiago")
    wait_for(lambda: state(kafka, "santiago").now > live.now, "the service to tick by itself")

    ends = {"origin": {"lat": -33.44, "lon": -70.66}, "destination": {"lat": -33.49, "lon": -70.59}}
    publish(kafka, "santiago", [{"type": "call", "id": "kept", "at": live.now.isoformat(), "party": 5} | ends])
    file.write_text(SERVICE.replace("count = 8", "count = 5").replace("dwell_s = 30", "dwell_s = 45"))
    done = foreride(kafka, "service", "apply", file, "--prune")
    assert "0 new or changed, 3 retired" in done.stdout, done.stderr

    refused = foreride(kafka, "generate", *QUICK, "--service", "santiago")
    assert refused.returncode == 1 and "cannot be reset while it has open rides" in refused.stderr
    live = state(kafka, "santiago")
    assert (live.settings.dwell_s, len(live.vehicles()), [ride.id for ride in live.rides()]) == (45, 7, ["kept"])


def test_pruning_says_how_many_bookings_nobody_can_take_and_a_bad_file_changes_nothing(kafka, tmp_path):
    file, apply = tmp_path / "service.toml", ("service", "apply", tmp_path / "service.toml", "--service", "pruned")
    lifted = """
    [[standing]]
    id = "lift"
    origin = { lat = -33.44, lon = -70.66 }
    destination = { lat = -33.49, lon = -70.59 }
    pickup_time = "12:00"
    wheelchairs = 1
    """
    today = date.today()
    file.write_text(SERVICE + lifted + f"first_day = {today + timedelta(3)}\nlast_day = {today + timedelta(5)}")
    assert "It has 1 standing ride." in foreride(kafka, *apply).stdout

    file.write_text(
        SERVICE.replace("lat = -33.4300, lon = -70.6200", "lat = -70.62, lon = -33.43").replace("= 30", "= 9")
    )
    for done in (foreride(kafka, *apply, "--check"), foreride(kafka, *apply)):
        assert done.returncode == 1 and "lat and lon swapped" in done.stderr
    assert state(kafka, "pruned").settings.dwell_s == 30

    file.write_text(SERVICE.replace("count = 2", "count = 0"))
    assert "3 bookings flagged" in foreride(kafka, *apply, "--prune").stdout
    assert [ride.risk for ride in state(kafka, "pruned").rides()] == ["it has no vehicle"] * 3


def test_a_service_left_by_a_scenario_needs_a_reset_to_go_live(kafka, tmp_path):
    past = line.load(tmp_path, line.vehicle("v", 0), line.call("a", "2001-01-01T00:00:00", 0, 1))
    play(past, kafka, "old", 0)
    apply = "service", "apply", line.EXAMPLES / "service.toml", "--service", "old"
    assert re.fullmatch(r"Error: the service old is unchanged: .* add --reset\n", foreride(kafka, *apply).stderr)
    assert foreride(kafka, *apply, "--reset").returncode == 0
    assert state(kafka, "old").settings.clock == "wall"


def test_an_unreachable_broker_gets_one_line():
    done = run_foreride("generate", "--broker", f"{LOOPBACK}:{free_port()}")
    assert done.returncode == 1 and re.fullmatch(r"Error: .*127\.0\.0\.1.*\n", done.stderr)
