"""Random demand tables, known only through a week of history: the default policy against myopic exact."""

import argparse
import sys
from dataclasses import replace
from datetime import timedelta
from itertools import permutations

import numpy as np

from benchmarks.audited import FIRST_SEED, Auditor
from benchmarks.outside import AUDIT
from benchmarks.pairs import Pairs
from benchmarks.scoreboard import Scoreboard
from benchmarks.workloads import grid_zones
from controller.messages.demand import DemandModel, Pattern, Period
from controller.messages.settings import Settings
from generator.demand import draw_calls
from generator.learning.model import learn
from generator.scenarios.loading import load_scenario
from generator.scenarios.options import RunOptions
from generator.scenarios.scenario import Scenario
from generator.studies.indicators import DRIVING_A_VEHICLE, TOTAL

RATES = ((7, 8, 30), (8, 9, 60), (9, 12, 30))
"""From which hour to which, and the calls an hour: the paper's."""


def random_table(settings: Settings, chance: np.random.Generator) -> DemandModel:
    """Four, nine or sixteen zones, and for each period four to eight pairs of them with random weights."""
    zones = grid_zones(settings.area, int(chance.integers(2, 5)))
    pairs, periods = list(permutations(range(len(zones)), 2)), []
    for start, end, rate in RATES:
        chosen = chance.choice(pairs, chance.integers(4, 9), replace=False).tolist()
        patterns = tuple(Pattern(origin, destination, chance.uniform(1, 3)) for origin, destination in chosen)
        periods.append(Period(60 * start, 60 * end, rate, patterns))
    return DemandModel(settings.timezone, zones, tuple(periods))


def morning(seed: int) -> Scenario:
    """The paper's square and fleet. The dispatcher gets what was learned from the week before, never the table."""
    paper, chance = load_scenario(RunOptions(scenario="paper-nine", seed=seed)), np.random.default_rng(seed)
    table, start = random_table(paper.settings, chance), paper.start
    learned = learn(draw_calls(table, start - timedelta(days=7), start, chance), paper.settings.area).model
    calls = draw_calls(table, start, start + timedelta(hours=5), chance, most=len(paper.calls))
    return replace(paper, name="random table", calls=calls, model=learned)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=30, metavar="N")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED, metavar="N")
    AUDIT.add_to(parser)
    options = parser.parse_args()
    board = Scoreboard(f"{__doc__} One morning of each of {options.tables}.")
    auditor, seeds = Auditor(options.audit), range(options.first_seed, options.first_seed + options.tables)
    pairs = Pairs(auditor, map(morning, seeds))
    for label, every_call in (("Wait and ride down", False), ("The same, over every call", True)):
        gain = pairs.change(TOTAL, every_call).scaled(-1)
        board.at_least(label, gain.mean, 14, "%", gain.text(1))
    driving = pairs.change(DRIVING_A_VEHICLE)
    board.report("Driving up", driving.mean, "%", driving.text(1))
    return auditor.conclude(board)


if __name__ == "__main__":
    sys.exit(main())
