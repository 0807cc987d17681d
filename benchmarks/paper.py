"""The paper's scenarios: the default policy against myopic exact."""

import argparse
import sys
from statistics import fmean

from benchmarks.audited import FIRST_SEED, Auditor
from benchmarks.outside import AUDIT
from benchmarks.pairs import Pairs
from benchmarks.scoreboard import Scoreboard
from generator.report.histograms import percentile
from generator.report.measures import Measures, mean
from generator.scenarios.loading import load_scenario
from generator.scenarios.options import RunOptions
from generator.studies.indicators import DRIVING_A_VEHICLE, TOTAL

LEAST_GAINS = {"paper-nine": 22, "paper-four": 20}
MOST_CHANGES = 0.2
"""Of vehicle, for each call."""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=30, metavar="N")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED, metavar="N")
    AUDIT.add_to(parser)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    board, auditor = Scoreboard(f"{__doc__} Seeds {seeds[0]} to {seeds[-1]}."), Auditor(options.audit)
    for name, least_gain in LEAST_GAINS.items():
        pairs = Pairs(auditor, (load_scenario(RunOptions(scenario=name, seed=seed)) for seed in seeds))
        gain = pairs.change(TOTAL).scaled(-1)
        board.at_least(f"{name}: wait and ride down", gain.mean, least_gain, "%", gain.text(1))
        gain = pairs.change(TOTAL, every_call=True).scaled(-1)
        board.report(f"{name}: the same, over every call", gain.mean, "%", gain.text(1))
        changes = fmean(timed.changes / timed.measures.calls for timed in pairs.default)
        board.at_most(f"{name}: changes of vehicle a call", changes, MOST_CHANGES)
        driving = pairs.change(DRIVING_A_VEHICLE)
        board.at_most(f"{name}: driving up", driving.mean, 1, "%", driving.text(1))
        ms = 1000 * Measures.pooled([timed.measures for timed in pairs.default]).decision_s
        detail = f"mean {mean(ms):.1f} ms; CPU {fmean(timed.cpu_ms_a_call for timed in pairs.default):.1f} ms"
        board.at_most(f"{name}: p99 time a call", percentile(ms, 99), 50, "ms", detail)
    return auditor.conclude(board)


if __name__ == "__main__":
    sys.exit(main())
