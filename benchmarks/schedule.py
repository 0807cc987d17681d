"""A day of 3,000 rides: how soon its schedule opens, and what having it open does to decisions.

python -m benchmarks.schedule [--rides N] [--rounds N] [--apache]
"""

import argparse
import random
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser, Page, expect

from benchmarks.console import AREA, START, Bench, broker
from benchmarks.scoreboard import Scoreboard
from controller.messages.inputs import AddVehicles, Call, Configure, Input, Quote, Tick
from controller.messages.settings import Settings
from controller.messages.values import DailyBreak, DailyShift, Point, Roster, Vehicle
from streams.http_client import ServiceClient
from streams.worker_process import WorkerProcess
from tests.streams.console.chromium import MISSING, find_chromium, launch_chromium
from tests.streams.rig import own_topics

SERVICE = "agency"
RIDES_A_VAN = 15
QUOTES, QUOTES_A_SECOND = 300, 30
DAWN = START.replace(hour=5)
PAINTED = "() => new Promise((resume) => requestAnimationFrame(() => setTimeout(resume)))"


def booked_day(rides: int) -> tuple[list[Input], list[Input]]:
    """The day up to noon, and quotes for its afternoon, which change nothing and so can be timed again and again."""
    chance = random.Random(1)

    def anywhere() -> Point:
        return Point(chance.uniform(AREA.south, AREA.north), chance.uniform(AREA.west, AREA.east))

    def trip(from_hour: float) -> dict[str, object]:
        due = DAWN + timedelta(minutes=chance.randrange(round(60 * from_hour), 60 * 13))
        return {
            "origin": anywhere(),
            "destination": anywhere(),
            "pickup_at": due,
            "wheelchairs": int(chance.random() < 0.2),
        }

    roster = Roster((DailyShift("06:00", "20:00", breaks=(DailyBreak("12:00", 1800, 5400),)),))
    vans = [Vehicle(f"van-{number}", anywhere(), 6, 2, roster=roster) for number in range(rides // RIDES_A_VAN)]
    noon = DAWN + timedelta(hours=7)
    day = [
        Configure(at=DAWN, settings=Settings(area=AREA, dwell_s=60, max_detour_s=1800, route_horizon_s=3600)),
        *(AddVehicles(at=DAWN, vehicles=tuple(vans[first : first + 50])) for first in range(0, len(vans), 50)),
        *(Call(at=DAWN, id=f"r{number}", rider=f"p{number // 2}", **trip(2)) for number in range(rides)),
        Tick(at=noon),
    ]
    return day, [Quote(at=noon, **trip(8)) for _ in range(QUOTES)]


def open_schedule(browser: Browser, url: str, rides: int) -> tuple[Page, float]:
    """From asking for the console's address, in a browser with an empty cache, until the rides are painted."""
    page = browser.new_page(viewport={"width": 1440, "height": 900})
    began = time.monotonic()
    page.goto(f"{url}/?service={SERVICE}&page=schedule")
    page.locator(".trip").first.wait_for(timeout=120_000)
    page.evaluate(PAINTED)
    took_s = time.monotonic() - began
    expect(page.locator(".trip")).to_have_count(rides)
    return page, took_s


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--rides", type=int, default=3000)
    parser.add_argument("--rounds", type=int, default=5, help="pairs of timings, with the schedule open and closed")
    parser.add_argument("--apache", action="store_true", help="on one node of Apache Kafka, which needs Java and Maven")
    arguments = parser.parse_args()
    if find_chromium() is None:
        raise SystemExit(MISSING)
    day, quotes = booked_day(arguments.rides)
    with tempfile.TemporaryDirectory() as folder, broker(Path(folder), arguments.apache) as address:
        kafka = own_topics(address)
        with WorkerProcess(kafka, Path(folder)) as worker, launch_chromium() as browser, ThreadPoolExecutor(1) as pool:
            bench, client = Bench(kafka, worker, browser, pool), ServiceClient(worker.url, SERVICE)
            accepted = sum(b'"ride_accepted"' in record.value for record in bench.decide(SERVICE, day))
            riders = range(arguments.rides // 2)
            with ThreadPoolExecutor(16) as many:
                list(
                    many.map(
                        lambda n: ServiceClient(worker.url, SERVICE).ask(
                            "PUT", f"/riders/p{n}", body={"name": f"Rider {n}"}
                        ),
                        riders,
                    )
                )
            board = Scoreboard(f"The schedule of {accepted:,} rides on {arguments.rides // RIDES_A_VAN} runs, at noon")
            began = time.monotonic()
            client.ask("GET", "/figures")
            board.report("Filling an empty store from the journal", time.monotonic() - began, "s")

            def timed() -> tuple[float, float]:
                cpu_s = bench.deciding_cpu_s()
                records = bench.decide(SERVICE, quotes, 1 / QUOTES_A_SECOND)
                return bench.deciding_cpu_s() - cpu_s, float(np.median([record.latency_ms for record in records]))

            openings, pairs = [], []
            for _ in range(arguments.rounds):
                closed = timed()
                page, took_s = open_schedule(browser, worker.url, accepted)
                with page:
                    pairs.append((closed, timed()))
                openings.append(took_s)
    board.at_most("Opening it", np.median(openings), 2, "s", f"longest {max(openings):.2f} s")
    (closed_cpu, closed_ms), (open_cpu, open_ms) = np.array(pairs).transpose(1, 2, 0)
    board.at_least("Decisions a CPU second of deciding, open over closed", np.median(closed_cpu / open_cpu), 0.9, "x")
    board.report(
        f"Median latency at {QUOTES_A_SECOND} quotes a second, open",
        np.median(open_ms),
        "ms",
        f"closed {np.median(closed_ms):.0f} ms",
    )
    return board.exit_code


if __name__ == "__main__":
    sys.exit(main())
