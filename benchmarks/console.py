"""The console with 1,000 vehicles: its frame rate, and what having it open does to the worker's decisions.

python -m benchmarks.console [--rounds N] [--apache]

Chromium draws in software on the worker's own machine. While decisions are timed it therefore has reduced motion:
it asks the worker for just as much, but does not take a core from it to glide vehicles between frames.
"""

import argparse
import asyncio
import random
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from playwright.sync_api import Browser, Page, expect

from benchmarks.scoreboard import Scoreboard
from controller.messages.inputs import AddVehicles, Call, Configure, Input
from controller.messages.settings import Area, Settings
from controller.messages.values import Point, Vehicle
from streams.client import DecisionFeed, JournalRecord, Publisher
from streams.connection import Kafka
from streams.worker_process import WorkerProcess
from tests.apache.cluster import ApacheKafka
from tests.streams.console.chromium import MISSING, find_chromium, launch_chromium
from tests.streams.rig import embedded_broker, metric, own_topics

VEHICLES = 1000
CALL_GAP_S = 0.72
"""Five calls a vehicle-hour."""
WARM_CALLS = 1500
TIMED_CALLS = 3000
PACED_CALLS = 1000
PACED_RATE = 100
AREA = Area(south=-33.49, west=-70.71, north=-33.41, east=-70.61)
START = datetime(2026, 3, 2, 10, tzinfo=UTC)

# The gaps between the moments at which the fleet's canvas is wiped to be drawn again.
FRAME_GAPS_MS = """async (ms) => {
  const context = document.querySelector("#map > canvas:last-of-type").getContext("2d"), times = [];
  const wipe = context.clearRect.bind(context);
  context.clearRect = (...box) => { times.push(performance.now()); wipe(...box); };
  await new Promise((resume) => setTimeout(resume, ms));
  return times.slice(1).map((time, index) => time - times[index]);
}"""


class Pace(NamedTuple):
    per_second: float
    per_cpu_second: float


def workload() -> list[Input]:
    chance = random.Random(1)

    def anywhere() -> Point:
        return Point(chance.uniform(AREA.south, AREA.north), chance.uniform(AREA.west, AREA.east))

    return [
        Configure(at=START, settings=Settings(area=AREA, max_wait_s=600)),
        AddVehicles(at=START, vehicles=tuple(Vehicle(f"v{number}", anywhere()) for number in range(VEHICLES))),
        *(
            Call(at=START + timedelta(seconds=n * CALL_GAP_S), id=f"r{n}", origin=anywhere(), destination=anywhere())
            for n in range(WARM_CALLS + TIMED_CALLS)
        ),
    ]


class Bench:
    def __init__(self, kafka: Kafka, worker: WorkerProcess, browser: Browser, pool: ThreadPoolExecutor) -> None:
        self._kafka, self._worker, self._browser, self._pool = kafka, worker, browser, pool
        inputs = workload()
        self._warming, self._timed = inputs[:-TIMED_CALLS], inputs[-TIMED_CALLS:]

    def flat_out(self, service: str, *, watched: bool) -> Pace:
        """The same calls, offered all at once, to a new service."""
        with self._warmed(service, watched=watched):
            began, cpu_began = time.monotonic(), self.deciding_cpu_s()
            self.decide(service, self._timed)
            return Pace(TIMED_CALLS / (time.monotonic() - began), TIMED_CALLS / (self.deciding_cpu_s() - cpu_began))

    def latencies_ms(self, service: str, *, watched: bool) -> list[int]:
        """From each call's record to its decision, at a steady rate."""
        with self._warmed(service, watched=watched):
            records = self.decide(service, self._timed[:PACED_CALLS], 1 / PACED_RATE)
        return [record.latency_ms for record in records if record.latency_ms is not None]

    def frame_gaps_ms(self, service: str) -> list[float]:
        self.decide(service, self._warming)
        with self._open_console(service, "no-preference") as page:
            sending = self._pool.submit(asyncio.run, self._send(service, self._timed[:PACED_CALLS], 1 / PACED_RATE))
            page.wait_for_timeout(2000)
            gaps = page.evaluate(FRAME_GAPS_MS, (PACED_CALLS / PACED_RATE - 2) * 1000)
            sending.result()
        return gaps

    @contextmanager
    def _warmed(self, service: str, *, watched: bool) -> Iterator[None]:
        self.decide(service, self._warming)
        if not watched:
            yield
            return
        with self._open_console(service, "reduce") as page:
            clock = page.locator("#clock strong")
            before = clock.inner_text()
            yield
            expect(clock).not_to_have_text(before)
            expect(page.locator("#status")).to_have_text("Live")

    def _open_console(self, service: str, reduced_motion: Literal["reduce", "no-preference"]) -> Page:
        page = self._browser.new_page(viewport={"width": 1440, "height": 900}, reduced_motion=reduced_motion)
        page.goto(f"{self._worker.url}/?service={service}")
        expect(page.locator("#census")).to_contain_text(f"{VEHICLES:,} vehicles", timeout=60_000)
        return page

    def deciding_cpu_s(self) -> float:
        return metric(self._worker, "process_cpu_seconds_total")

    def decide(self, service: str, inputs: list[Input], gap_s: float = 0) -> list[JournalRecord]:
        return self._pool.submit(asyncio.run, self._send(service, inputs, gap_s)).result()

    async def _send(self, service: str, inputs: list[Input], gap_s: float) -> list[JournalRecord]:
        """Send the inputs and wait for their decisions, on the journal, since asking the worker would slow it."""
        async with DecisionFeed(self._kafka, service) as feed, Publisher(self._kafka) as publisher:
            began = time.monotonic()
            for number, value in enumerate(inputs):
                await asyncio.sleep(began + number * gap_s - time.monotonic())
                await publisher.send(service, value)
            records: list[JournalRecord] = []
            async with asyncio.timeout(900):
                while len(records) < len(inputs):
                    records += await feed.poll_records(1)
        return records


@contextmanager
def broker(folder: Path, apache: bool) -> Iterator[str]:
    if apache:
        with ApacheKafka(folder, quick_start=False) as cluster:
            yield cluster.address
    else:
        with embedded_broker(folder) as address:
            yield address


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--rounds", type=int, default=3, help="pairs of flat-out runs, with and without a console")
    parser.add_argument("--apache", action="store_true", help="on one node of Apache Kafka, which needs Java and Maven")
    arguments = parser.parse_args()
    if find_chromium() is None:
        raise SystemExit(MISSING)
    board = Scoreboard(f"The console with {VEHICLES:,} vehicles, default policy")
    with tempfile.TemporaryDirectory() as folder, broker(Path(folder), arguments.apache) as address:
        kafka = own_topics(address)
        # Playwright keeps an event loop on this thread, so Kafka is spoken to from another.
        with WorkerProcess(kafka, Path(folder)) as worker, launch_chromium() as browser, ThreadPoolExecutor(1) as pool:
            bench = Bench(kafka, worker, browser, pool)
            _score_pace(board, bench, arguments.rounds)
            _score_latency(board, bench)
            gaps = bench.frame_gaps_ms("drawn")
    board.at_least(
        f"Frames a second, at {PACED_RATE} calls a second",
        1000 / np.mean(gaps),
        30,
        detail=f"p95 gap {np.percentile(gaps, 95):.0f} ms",
    )
    return board.exit_code


def _score_pace(board: Scoreboard, bench: Bench, rounds: int) -> None:
    pairs = [
        [bench.flat_out(f"flat-{number}-{watched}", watched=watched) for watched in (False, True)]
        for number in range(rounds)
    ]
    for column, name in enumerate(("Decisions a second", "Decisions a CPU second of deciding")):
        alone, watched = np.array(pairs)[:, :, column].T
        ratio, detail = np.median(watched / alone), f"{np.median(watched):.0f} against {np.median(alone):.0f}"
        if column:
            board.at_least(f"{name}, watched over not", ratio, 0.9, "x", detail)
        else:  # The reading process, the browser and the broker may have to share cores with the deciding.
            board.report(f"{name}, watched over not", ratio, "x", detail)


def _score_latency(board: Scoreboard, bench: Bench) -> None:
    alone, watched = (bench.latencies_ms(f"paced-{watched}", watched=watched) for watched in (False, True))
    name = f"p99 at {PACED_RATE} calls a second"
    board.report(f"{name}, unwatched", np.percentile(alone, 99), "ms", f"median {np.median(alone):.0f} ms")
    board.at_most(f"{name}, watched", np.percentile(watched, 99), 100, "ms", f"median {np.median(watched):.0f} ms")


if __name__ == "__main__":
    sys.exit(main())
