"""Play a week of lost, late and wrong reports in slow traffic, and compare the record with what really happened.

python -m benchmarks.reports [PART ...] [--days 7] [--seed 0]
"""

import argparse
import asyncio
import sys
import tempfile
from functools import cache
from pathlib import Path

from benchmarks.scoreboard import Scoreboard
from controller.messages.events import Decision
from generator.runs.offline import simulate
from generator.runs.record import Run
from generator.runs.streamed import Player
from generator.scenarios.loading import load_scenario
from generator.scenarios.options import RunOptions
from generator.scenarios.scenario import Scenario
from streams.connection import Kafka
from streams.worker_process import WorkerProcess
from tests.streams.rig import embedded_broker, own_topics

EXAMPLE = Path(__file__).parents[1] / "examples" / "rough-week.toml"
PARTS = ("rough", "kafka", "lossy", "slow")
MISHAPS = (
    "lost",
    "late",
    "repeat",
    "dead_spot",
    "wild_position",
    "forgotten_tap",
    "wrong_tap",
    "no_sign_on",
    "no_sign_off",
)
PERFECT = (*(f"drivers.{name}_share=0" for name in MISHAPS), "drivers.position_noise_m=0")
LOSSY = tuple(each for each in PERFECT if "lost" not in each and "late" not in each)


class Assassin:
    """Kills the worker after every so many decisions, and starts another with an empty data directory."""

    def __init__(self, kafka: Kafka, folder: Path, every: int) -> None:
        self._kafka, self._folder, self._every, self.kills = kafka, folder, every, 0
        self.worker = WorkerProcess(kafka, folder / "worker-0")
        self.worker.start(wait=True)

    def decided(self, decision: Decision) -> None:
        if decision.seq % self._every == 0:
            self.worker.process.kill()
            self.kills += 1
            self.worker = WorkerProcess(self._kafka, self._folder / f"worker-{self.kills}")
            self.worker.start(wait=False)

    def waiting(self, silent_s: float) -> None:
        if silent_s > 180:
            raise TimeoutError("no worker has decided for three minutes")


def through_kafka(scenario: Scenario, kill_every: int) -> tuple[Run, int]:
    async def play(kafka: Kafka, assassin: Assassin) -> Run | None:
        async with Player(scenario, kafka, "week", 0, assassin) as player:
            return await player.play()

    with tempfile.TemporaryDirectory() as folder, embedded_broker(Path(folder)) as address:
        kafka = own_topics(address, partitions=1)
        assassin = Assassin(kafka, Path(folder), kill_every)
        try:
            run = asyncio.run(play(kafka, assassin))
        finally:
            assassin.worker.process.kill()
    assert run is not None
    return run, assassin.kills


def judge_record(board: Scoreboard, way: str, run: Run) -> None:
    truth = run.truth or {}
    board.at_most(f"{way}: rides left open", truth["left_open"], 0, detail=f"{len(run.rides)} calls")
    board.at_most(f"{way}: riders who rode, recorded as no-shows", truth["rode_but_no_show"], 0)
    board.at_most(f"{way}: longest idle for want of a tap", truth["longest_idle_for_a_tap_s"] / 60, 15, "min")
    for what in ("status", "vehicle", "time"):
        board.report(f"{way}: rides with a wrong {what}", truth[f"wrong_{what}"], detail=f"of {truth['delivered']}")


def on_time_from_second_day(run: Run) -> float:
    """By the true times, which differ from the record's where a report was lost."""
    by_day = (run.truth or {})["pickups_by_day"]
    days = [counts for day, counts in by_day.items() if day > min(by_day)]
    return 100 * sum(each["on_time"] for each in days) / sum(each["all"] for each in days)


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; by default all")
    parser.add_argument("--days", type=int, default=7, choices=range(2, 8))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--kill-every", type=int, default=4000, metavar="DECISIONS")
    options = parser.parse_args(argv)
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)!r}")
    parts, board = options.parts or PARTS, Scoreboard(f"Bad reports, {options.days} days, seed {options.seed}")

    def scenario(*changes: str) -> Scenario:
        shorter = () if options.days == 7 else (f"end=2026-03-{15 + options.days}T19:00:00", "inputs=[]")
        return load_scenario(RunOptions(str(EXAMPLE), seed=options.seed, changes=(*shorter, *changes)))

    @cache
    def offline(*changes: str) -> Run:
        return simulate(scenario(*changes))

    if "rough" in parts:
        judge_record(board, "Offline", offline())
        board.at_least("Offline: on time from the second day", on_time_from_second_day(offline()), 95, "%")
    if "lossy" in parts:
        perfect, lossy = ((offline(*each).truth or {})["delivered"] for each in (PERFECT, LOSSY))
        board.at_least("5% lost and 10% late: rides served", 100 * lossy / perfect, 98, "%", f"{lossy} of {perfect}")
    if "slow" in parts:
        for name, changes in (("learning", PERFECT), ("no learning", (*PERFECT, "learn_pace=false"))):
            run = offline(*changes)
            figure, served = on_time_from_second_day(run), f"{(run.truth or {})['delivered']} served"
            if changes == PERFECT:
                board.at_least(f"25% slower, {name}: on time from day 2", figure, 95, "%", served)
            else:
                board.report(f"25% slower, {name}: on time from day 2", figure, "%", served)
    if "kafka" in parts:
        run, kills = through_kafka(scenario(), options.kill_every)
        judge_record(board, "Kafka", run)
        board.check("Kafka: every ride as offline", run.rides == offline().rides, f"{kills} workers killed")
    return board.exit_code


if __name__ == "__main__":
    sys.exit(main())
