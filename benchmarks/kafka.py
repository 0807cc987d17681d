"""Through Apache Kafka, with 1,000 busy vehicles: latency, rate, time to recover from a kill, and idle CPU.

python -m benchmarks.kafka [latency] [rate] [markers] [restart] [takeover] [idle] [--rounds N] [--rate N]

It starts one node, which needs Java and Maven. FORERIDE_TEST_BROKER=host:port runs it on that Kafka instead.
"""

import argparse
import asyncio
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path
from threading import Event
from typing import NamedTuple, TypeVar

import numpy as np
from msgspec.structs import replace
from prometheus_client import ProcessCollector

from benchmarks.scoreboard import Scoreboard
from controller.messages.inputs import Configure, Input
from generator.load.city import City
from generator.load.plan import LoadPlan
from generator.load.result import LoadResult
from generator.load.run import run_load_test
from streams.connection import Kafka
from streams.processes import Child
from streams.reading import TopicReader
from streams.topics import open_cluster
from streams.worker_process import WorkerProcess
from tests.apache.cluster import any_kafka
from tests.apache.outsiders import app
from tests.streams.records import read_topic
from tests.streams.rig import decisions, metric, own_topics, publish, wait_for

VEHICLES = 1000
BACKLOG_CALLS = 8000
IDLE_S = 10

T = TypeVar("T")


class Pace(NamedTuple):
    per_s: float
    cpu_ms: float
    """For each input."""


def latency(board: Scoreboard, folder: Path, address: str, options: argparse.Namespace) -> None:
    with WorkerProcess(kafka := own_topics(address), folder) as worker:
        # Unmeasured, since a broker that has just started still compiles its own code.
        asyncio.run(run_load_test(kafka, LoadPlan(rate=300, duration_s=10, vehicles=20, policy="myopic")))
        for calls_per_s in options.rate or (100, 400):
            _latency_at(board, kafka, worker, calls_per_s)


def _latency_at(board: Scoreboard, kafka: Kafka, worker: WorkerProcess, calls_per_s: float) -> None:
    plan = LoadPlan(rate=calls_per_s, duration_s=30, vehicles=VEHICLES)
    result, (cpu_s, idle) = _load(kafka, plan, 15, lambda: _sample(worker, 10))
    summary = result.summary()
    spread = summary["latency_ms"]
    detail = f"p50 {spread['p50']:.1f} ms, longest {spread['max']:.0f} ms, {summary['calls']:,} calls"
    board.at_most(f"Default policy at {calls_per_s:g} calls a second: p99", spread["p99"], 100, "ms", detail)
    board.check("  sustained, with none lost or contradicted", bool(result.sustained_per_s) and _intact(result))
    board.report("  the worker's CPU for each call", 1000 * cpu_s, "ms")
    board.report("  vehicles in use", 100 * (1 - idle / VEHICLES), "%", f"{result.outcomes.get('refused', 0)} refused")


def _sample(worker: WorkerProcess, seconds: float) -> tuple[float, float]:
    """The worker's CPU seconds for each call over the next seconds, and its idle vehicles now."""
    idle = metric(worker, "foreride_vehicles", state="idle")
    before = np.array([_cpu_s(worker.process), metric(worker, "foreride_calls_total")])
    time.sleep(seconds)
    cpu_s, decided = np.array([_cpu_s(worker.process), metric(worker, "foreride_calls_total")]) - before
    return cpu_s / decided, idle


def rate(board: Scoreboard, folder: Path, address: str, options: argparse.Namespace) -> None:
    """Each works off the same backlog, in turns, with no producer running."""
    plan = LoadPlan(vehicles=VEHICLES, policy="myopic")
    city = City(plan, 0)
    inputs: list[Input] = [city.reset(), *city.fleet()]
    inputs += [city.call(f"c{number}") for number in range(plan.warm_up_calls + BACKLOG_CALLS)]
    ours, theirs = [], []
    for _ in range(options.rounds):
        publish(kafka := own_topics(address, partitions=1), "city", inputs)
        with WorkerProcess(kafka, folder) as worker:
            ours.append(asyncio.run(_pace(kafka, worker.process, len(inputs))))
        publish(kafka := own_topics(address, partitions=1), "city", inputs)
        command = [sys.executable, "-m", "benchmarks.empty_agent", address, kafka.topic_prefix]
        command += ["--datadir", str(folder / "empty"), "worker", "--without-web"]
        agent = Child("empty agent", command, folder / "empty.log")
        try:
            theirs.append(asyncio.run(_pace(kafka, agent, len(inputs))))
        finally:
            agent.kill()
    for name, paces in (("Empty Faust agent", theirs), ("myopic", ours)):
        per_s, cpu_ms = map(statistics.median, zip(*paces, strict=True))
        board.report(f"{name}, flat out", per_s, "/s", f"{cpu_ms:.2f} ms of CPU each")
    ratios = [one.per_s / other.per_s for one, other in zip(ours, theirs, strict=True)]
    detail = f"rounds: {', '.join(f'{ratio:.2f}' for ratio in ratios)}"
    board.at_least("myopic against the empty agent", statistics.median(ratios), 0.5, "x", detail)


async def _pace(kafka: Kafka, process: Child, inputs: int) -> Pace:
    """How fast the journal grows, from the end of the warm-up to the last input."""
    marks = []
    async with TopicReader(await open_cluster(kafka), kafka.decisions_topic, [0]) as reader:
        for goal in (inputs - BACKLOG_CALLS, inputs):
            while (end := (await reader.end_offsets())[0]) < goal:
                process.check()
                await asyncio.sleep(0.02)
            marks.append((end, time.monotonic(), _cpu_s(process)))
    decided, took_s, cpu_s = np.subtract(marks[1], marks[0])
    return Pace(decided / took_s, 1000 * cpu_s / decided)


def markers(board: Scoreboard, folder: Path, address: str, _: argparse.Namespace) -> None:
    """400 calls, each acknowledged before the next is sent, wait for a worker."""
    took_s = {}
    for transactional in (False, True):
        city, kafka = City(LoadPlan(vehicles=VEHICLES, policy="myopic"), 0), own_topics(address, partitions=1)
        sent = len(publish(kafka, "city", [city.reset(), *city.fleet()]))
        with app(kafka, {"linger.ms": 0}, transactional) as sender:
            for number in range(400):
                (sender.transact if transactional else sender.send)("city", [city.call(f"c{number}")])
                sender.flush()
        with WorkerProcess(kafka, folder):
            decisions(kafka, "city", sent + 400)
        first, *_, last = read_topic(kafka, kafka.decisions_topic)
        took_s[transactional] = (last.timestamp - first.timestamp) / 1000
    detail = f"as plain records: {took_s[False]:.2f} s"
    board.at_most("Deciding 400 one-record transactions", took_s[True], round(2 * took_s[False] + 0.2, 2), "s", detail)


def restart(board: Scoreboard, folder: Path, address: str, _: argparse.Namespace) -> None:
    with WorkerProcess(kafka := own_topics(address), folder) as worker:

        def kill_and_start() -> None:
            worker.process.kill()
            worker.start(wait=False)

        _outage(board, "Deciding again after a kill, by a restart", kafka, kill_and_start)


def takeover(board: Scoreboard, folder: Path, address: str, _: argparse.Namespace) -> None:
    with (
        WorkerProcess(kafka := own_topics(address), folder / "one") as one,
        WorkerProcess(kafka, folder / "other") as other,
    ):
        wait_for(lambda: all(metric(each, "foreride_partitions") == 1 for each in (one, other)), "a partition each")

        def kill_the_owner() -> None:
            max(one, other, key=lambda worker: metric(worker, "foreride_services")).process.kill()

        _outage(board, "Deciding again after a kill, by another worker", kafka, kill_the_owner)


def _outage(board: Scoreboard, name: str, kafka: Kafka, kill: Callable[[], None]) -> None:
    """A call falls due about every 20 ms, so the longest gap between decisions is the time without a worker."""
    result, _ = _load(kafka, LoadPlan(rate=50, duration_s=6, vehicles=VEHICLES), 3, kill)
    gap_s = float(np.nanmax(np.diff(np.sort(result.due_s + result.latency_s))))
    board.at_most(name, gap_s, 10, "s", f"the longest that a call waited: {np.nanmax(result.latency_s):.1f} s")
    board.check("  with none lost or contradicted", _intact(result))


def idle(board: Scoreboard, folder: Path, address: str, _: argparse.Namespace) -> None:
    """A live service with no calls, which ticks once a second, on the usual number of partitions."""
    city, now = City(LoadPlan(vehicles=VEHICLES), 0), datetime.now(UTC)
    opening = [Configure(at=now, settings=replace(city.reset().settings, clock="wall")), *city.fleet()]
    publish(kafka := own_topics(address, Kafka().partitions), "city", opening)
    with WorkerProcess(kafka, folder) as worker:
        wait_for(lambda: metric(worker, "foreride_inputs_total", type="tick") >= 3, "ticks")
        began, cpu_began = time.monotonic(), _cpu_s(worker.process)
        time.sleep(IDLE_S)
        share = (_cpu_s(worker.process) - cpu_began) / (time.monotonic() - began)
        memory = metric(worker, "process_resident_memory_bytes")
    board.at_most("An idle worker's share of a core", 100 * share, 10, "%", f"{memory / 1e6:.0f} MB resident")


def _load(kafka: Kafka, plan: LoadPlan, after_s: float, action: Callable[[], T]) -> tuple[LoadResult, T]:
    """Run a load test, and do something on another thread when it has been offering calls for a while."""
    due = Event()

    def watch(stage: str, done: int, _total: int) -> None:
        if stage == "Offering calls" and done >= after_s * plan.rate:
            due.set()

    with ThreadPoolExecutor(1) as pool:
        acting = pool.submit(lambda: (due.wait(), action())[1])
        try:
            return asyncio.run(run_load_test(kafka, plan, watch)), acting.result()
        finally:
            due.set()


def _intact(result: LoadResult) -> bool:
    return not (result.lost or result.contradictory)


def _cpu_s(process: Child) -> float:
    families = ProcessCollector(pid=lambda: process.pid, registry=None).collect()
    return next(family for family in families if family.name == "process_cpu_seconds").samples[0].value


PARTS = {part.__name__: part for part in (latency, rate, markers, restart, takeover, idle)}


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--rounds", type=int, default=3, help="of the comparison with the empty agent")
    parser.add_argument("--rate", type=float, action="append", help="calls a second of `latency`; 100 and 400")
    options = parser.parse_args(argv)
    if unknown := [name for name in options.parts if name not in PARTS]:
        parser.error(f"there is no part {unknown[0]!r}; choose from {', '.join(PARTS)}")
    board = Scoreboard(f"Through Kafka, with {VEHICLES:,} vehicles")
    with tempfile.TemporaryDirectory() as folder, any_kafka(Path(folder)) as address:
        for name in options.parts or PARTS:
            PARTS[name](board, Path(folder, name), address, options)
    return board.exit_code


if __name__ == "__main__":
    sys.exit(main())
