"""The NYC morning through Apache Kafka and a worker, against the same morning offline."""

import argparse
import asyncio
import tempfile
from pathlib import Path
from types import SimpleNamespace

from benchmarks.outside import DATA
from benchmarks.scoreboard import Scoreboard
from benchmarks.workloads import nyc
from generator.runs.offline import simulate
from generator.runs.outputs import write_rides
from generator.runs.record import Run
from generator.runs.streamed import Player
from generator.scenarios.loading import load_scenario
from generator.scenarios.scenario import Scenario
from streams.connection import Kafka
from streams.worker_process import WorkerProcess
from tests.apache.cluster import any_kafka
from tests.streams.rig import own_topics


async def generate(scenario: Scenario, kafka: Kafka) -> Run | None:
    """What `foreride generate --speedup 0` does, keeping the record that it only sums up."""
    nobody = SimpleNamespace(decided=lambda _: None, waiting=lambda _: None)
    async with Player(scenario, kafka, "nyc", 0, nobody) as player:
        return await player.play()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    DATA.add_to(parser, needed=True)
    scenario = load_scenario(nyc(parser.parse_args().data))
    board = Scoreboard("The NYC morning through Kafka")
    with tempfile.TemporaryDirectory() as name:
        with any_kafka(folder := Path(name)) as address, WorkerProcess(kafka := own_topics(address), folder / "worker"):
            streamed = asyncio.run(generate(scenario, kafka))
        files = []
        for how, run in (("through Kafka", streamed), ("offline", simulate(scenario))):
            write_rides(run, folder / "rides.csv")
            files.append((folder / "rides.csv").read_bytes())
            board.report(f"run time {how}", run.run_s, "s", f"{len(run.rides):,} calls")
    board.check("rides.csv is the same, byte for byte", files[0] == files[1])
    return board.exit_code


if __name__ == "__main__":
    raise SystemExit(main())
