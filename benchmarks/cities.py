"""Real trips: the default policy and RidePy on the NYC morning and a day in Austin."""

import argparse
import math
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from benchmarks.audited import FIRST_SEED, Auditor
from benchmarks.outside import AUDIT, DATA, RIDEPY
from benchmarks.rival import run_ridepy
from benchmarks.scoreboard import Scoreboard
from benchmarks.workloads import add_most_calls, austin, nyc, servable
from generator.report.measures import mean
from generator.scenarios.loading import load_scenario
from generator.scenarios.options import RunOptions


class City(NamedTuple):
    """Its run, and the most that each figure may be."""

    options: Callable[[Path], RunOptions]
    refused_percent: float
    wait_s: float = math.inf
    driving_min: float = math.inf
    call_ms: float = math.inf


CITIES = {"NYC": City(nyc, 0.5, wait_s=120, driving_min=3.7, call_ms=5), "Austin": City(austin, 12)}


def _measure(name: str, city: City, options: argparse.Namespace, board: Scoreboard, auditor: Auditor) -> None:
    scenario = servable(load_scenario(replace(city.options(options.data), seed=options.seed)), options.calls)
    timed = auditor.simulate(scenario)
    ours, rival = timed.measures, run_ridepy(options.ridepy, scenario) if options.ridepy else None
    board.report(f"{name}: calls that go somewhere in the area", ours.calls)
    rows = [
        ("refused", 100 * ours.share("refused"), city.refused_percent, "%", rival and rival.refused_percent),
        ("mean wait", mean(ours.wait_s), city.wait_s, "s", rival and rival.wait_s),
        ("mean ride", mean(ours.ride_s), math.inf, "s", rival and rival.ride_s),
        (
            "driving a rider",
            ours.driving_per_ride_s / 60,
            city.driving_min,
            "min",
            rival and rival.driving_per_ride_s / 60,
        ),
        ("mean time a call, whole run", 1000 * timed.run.run_s / ours.calls, city.call_ms, "ms", None),
        ("CPU time a call, whole run", timed.cpu_ms_a_call, math.inf, "ms", rival and rival.cpu_ms_a_call),
    ]
    for label, value, most, unit, theirs in rows:
        detail = f"{rival.name}: {theirs:.2f}" if rival and theirs is not None else ""
        if math.isfinite(most):
            board.at_most(f"{name}: {label}", value, most, unit, detail)
        else:
            board.report(f"{name}: {label}", value, unit, detail)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--city", choices=[name.lower() for name in CITIES], help="run only this one")
    parser.add_argument("--seed", type=int, default=FIRST_SEED, metavar="N")
    add_most_calls(parser)
    DATA.add_to(parser, needed=True)
    RIDEPY.add_to(parser)
    AUDIT.add_to(parser)
    options = parser.parse_args()
    board, auditor = Scoreboard(__doc__), Auditor(options.audit)
    for name, city in CITIES.items():
        if options.city in (None, name.lower()):
            _measure(name, city, options, board, auditor)
    if not options.ridepy:
        print("  RidePy was not run; give --ridepy.")
    return auditor.conclude(board)


if __name__ == "__main__":
    sys.exit(main())
