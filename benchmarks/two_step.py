"""The paper's controller, two-step with a 10 × 10 swarm: time a call, the NYC morning, and starting up."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import orjson

from benchmarks.audited import FIRST_SEED, Auditor
from benchmarks.outside import AUDIT, DATA
from benchmarks.scoreboard import Scoreboard
from benchmarks.workloads import nyc
from generator.scenarios.loading import load_scenario
from generator.scenarios.options import RunOptions

_TWO_STEP = ("--policy", "two-step", "--solver", "pso")
_RUN_FLAGS = ("trips", "timezone", "area", "vehicles", "seats", "speed_kmh", "dwell_s", "max_wait_s", "max_delay_s")


class Cost(NamedTuple):
    seconds: float
    cpu_s: float
    peak_mb: float


def _command_cost(*arguments: str) -> Cost:
    """Of one whole `foreride simulate`, from starting Python to its exit."""
    began = time.perf_counter()
    with tempfile.TemporaryFile("w+") as output:
        command = [sys.executable, "-m", "foreride", "simulate", *arguments]
        process = subprocess.Popen(command, stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            output.seek(0)
            raise SystemExit(f"foreride simulate failed:\n{output.read()}")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, peak_bytes / 1e6)


def _paper(board: Scoreboard, auditor: Auditor, seeds: int) -> None:
    for name in ("paper-nine", "paper-four"):
        options = RunOptions(scenario=name, policy="two-step", solver="pso")
        runs = [auditor.simulate(load_scenario(replace(options, seed=FIRST_SEED + index))) for index in range(seeds)]
        ms = fmean(1000 * timed.run.run_s / timed.measures.calls for timed in runs)
        detail = f"CPU {fmean(timed.cpu_ms_a_call for timed in runs):.2f} ms"
        board.at_most(f"{name}: time a call, whole run", ms, 2, "ms", detail)


def _nyc(board: Scoreboard, auditor: Auditor, data: Path) -> None:
    options = nyc(data)
    flags = [f"--{name.replace('_', '-')}={getattr(options, name)}" for name in _RUN_FLAGS]
    with tempfile.TemporaryDirectory() as folder:
        cost = _command_cost(*flags, *_TWO_STEP, "--out", folder)
        auditor.check_file(Path(folder) / "rides.csv", load_scenario(replace(options, policy="two-step")))
        summary = orjson.loads((Path(folder) / "summary.json").read_bytes())
    board.at_most("NYC: the whole command", cost.seconds, 90, "s", f"CPU {cost.cpu_s:.1f} s")
    board.at_most("NYC: peak memory", cost.peak_mb, 500, "MB")
    refused = summary["refused_by_code"].get("no_vehicle", 0)
    valid = summary["delivered"] + refused
    board.report("NYC: refused", 100 * refused / valid, "%", f"of {valid:,} calls that go somewhere in the area")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10, metavar="N")
    parser.add_argument("--no-nyc", action="store_true", help="leave out the NYC morning")
    DATA.add_to(parser)
    AUDIT.add_to(parser)
    options = parser.parse_args()
    if not (options.data or options.no_nyc):
        parser.error("give --data, or --no-nyc")
    board, auditor = Scoreboard(__doc__), Auditor(options.audit)
    _paper(board, auditor, options.seeds)
    if not options.no_nyc:
        _nyc(board, auditor, options.data)
    _, second = (_command_cost("paper-nine", *_TWO_STEP) for _ in range(2))
    board.at_most("A second start, with a whole run of paper-nine", second.seconds, 3, "s", f"CPU {second.cpu_s:.2f} s")
    return auditor.conclude(board)


if __name__ == "__main__":
    sys.exit(main())
