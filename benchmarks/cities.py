"""Real trips: the default policy and RidePy on the NYC morning and a day in Austin."""

import argparse
import math
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from benchmarks.audited import FIRST_SEED, Auditor, Timed
from benchmarks.outside import AUDIT, DATA, RIDEPY
from benchmarks.rival import run_ridepy
from benchmarks.scoreboard import Scoreboard
from benchmarks.workloads import TUNED_SHARE, add_most_calls, austin, nyc, rounded, servable
from generator.report.measures import mean
from generator.scenarios.loading import load_scenario
from generator.scenarios.options import RunOptions
from generator.scenarios.scenario import Scenario

THRIFTY = {"reposition": False, "driving_weight": 15}
"""The setting for an operator who would rather drive less."""


class City(NamedTuple):
    """Its run, and the most that each figure may be."""

    options: Callable[[Path], RunOptions]
    most: dict[str, float]
    stamp_s: int = 0
    settings: dict[str, Any] = {}  # noqa: RUF012


CITIES = {
    "nyc": City(nyc, {"refused": 0.2, "mean wait": 120, "driving a rider": 3.7, "CPU a call": 5}),
    "nyc-minutes": City(nyc, {"refused": 0.4}, stamp_s=60),
    "nyc-280": City(lambda data: replace(nyc(data), vehicles=280), {"refused": 4.5, "wait and ride": 634}),
    "austin": City(austin, {"refused": 10.5, "CPU a call": 10.5}),
    "nyc-thrifty": City(nyc, {}, settings=THRIFTY),
    "austin-thrifty": City(austin, {}, settings=THRIFTY),
}
_UNITS = {"refused": "%", "driving a rider": "min", "CPU a call": "ms", "refused, hours not tuned on": "%"}


def _ours(timed: Timed) -> dict[str, float]:
    measures, rides = timed.measures, timed.run.rides
    later = rides[int(TUNED_SHARE * len(rides)) :]
    return {
        "refused": 100 * measures.share("refused"),
        "refused, hours not tuned on": 100 * fmean(ride.status == "refused" for ride in later),
        "mean wait": mean(measures.wait_s),
        "wait and ride": mean(measures.wait_s) + mean(measures.ride_s),
        "driving a rider": measures.driving_per_ride_s / 60,
        "CPU a call": timed.cpu_ms_a_call,
    }


def _theirs(python: Path, scenario: Scenario) -> dict[str, float]:
    rival = run_ridepy(python, scenario)
    return {
        "refused": rival.refused_percent,
        "mean wait": rival.wait_s,
        "wait and ride": rival.wait_s + rival.ride_s,
        "driving a rider": rival.driving_per_ride_s / 60,
        "CPU a call": rival.cpu_ms_a_call,
    }


def _means(runs: list[dict[str, float]]) -> dict[str, float]:
    return {label: fmean(run[label] for run in runs) for label in (runs[0] if runs else ())}


def _measure(name: str, options: argparse.Namespace, board: Scoreboard, auditor: Auditor) -> None:
    city, seeds = CITIES[name], range(options.seed, options.seed + options.seeds)
    loaded = (servable(load_scenario(replace(city.options(options.data), seed=seed)), options.calls) for seed in seeds)
    scenarios = [rounded(each, city.stamp_s) if city.stamp_s else each for each in loaded]
    settings = city.settings | {"solver": options.solver}
    ours = _means([_ours(auditor.simulate(scenario.with_settings(**settings))) for scenario in scenarios])
    theirs = _means([_theirs(options.ridepy, scenario) for scenario in scenarios if options.ridepy and city.settings])
    most = city.most | {label: theirs[label] for label in ("refused", "driving a rider") if theirs}
    for label, value in ours.items():
        unit, detail = _UNITS.get(label, "s"), f"RidePy: {theirs[label]:.2f}" if label in theirs else ""
        if math.isfinite(most.get(label, math.inf)):
            board.at_most(f"{name}: {label}", value, most[label], unit, detail)
        else:
            board.report(f"{name}: {label}", value, unit, detail)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--city", nargs="+", choices=CITIES, default=list(CITIES), help="run only these")
    parser.add_argument("--seed", type=int, default=FIRST_SEED, metavar="N", help="the first")
    parser.add_argument("--seeds", type=int, default=3, metavar="N")
    parser.add_argument("--solver", choices=["pso", "exact"], default="pso")
    add_most_calls(parser)
    DATA.add_to(parser, needed=True)
    RIDEPY.add_to(parser)
    AUDIT.add_to(parser)
    options = parser.parse_args()
    board, auditor = Scoreboard(f"{__doc__} Means over {options.seeds} seeds."), Auditor(options.audit)
    for name in options.city:
        _measure(name, options, board, auditor)
    if not options.ridepy:
        print("  RidePy was not run; give --ridepy.")
    return auditor.conclude(board)


if __name__ == "__main__":
    sys.exit(main())
