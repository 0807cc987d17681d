"""The paper's experiments. Replication n of every arm has the same seed, and so the same calls."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from time import process_time
from typing import NamedTuple

import numpy as np

from controller.messages.events import Decision, RideAccepted
from controller.messages.settings import Policy, Solver, Swarm
from generator.report.measures import Measures
from generator.runs.offline import simulate
from generator.scenarios.loading import load_scenario
from generator.scenarios.options import RunOptions
from generator.scenarios.scenario import Scenario
from generator.studies.gap import Gap, gap_to_exact
from generator.studies.indicators import Indicator, write_runs
from generator.studies.published import FOUR, TABLE_1, ZONINGS, Zoning

TAUS = (0.6, 1.2, 2.4, 3.6, 4.8, 7.2, 9.6, 14.4)
"""In minutes. They include the paper's best for each zoning."""
USUAL_SIZE, LARGEST_SIZE = 10, 20
POLICIES: tuple[Policy, ...] = ("myopic", "two-step")


class Arm(NamedTuple):
    """One way to run one zoning."""

    zoning: Zoning
    policy: Policy
    solver: Solver
    size: int
    """The swarm's particles, and its iterations."""
    tau: float

    def applied_to(self, scenario: Scenario) -> Scenario:
        swarm = Swarm(particles=self.size, iterations=self.size)
        return scenario.with_settings(policy=self.policy, solver=self.solver, swarm=swarm, tau_s=60 * self.tau)


def arm(zoning: Zoning, policy: Policy, solver: Solver = "pso", size: int = USUAL_SIZE, tau: float = 0) -> Arm:
    """By default as in the paper's Tables 2 to 4."""
    return Arm(zoning, policy, solver, size, tau or zoning.tau)


_GAP_ARMS = [arm(zoning, policy) for zoning in ZONINGS for policy in POLICIES]
_ARMS = list(
    dict.fromkeys(
        [
            *_GAP_ARMS,
            *(each._replace(solver="exact") for each in _GAP_ARMS),
            *(arm(FOUR, "two-step", size=size) for size in (*(row.size for row in TABLE_1), LARGEST_SIZE)),
            *(arm(zoning, "two-step", tau=tau) for zoning in ZONINGS for tau in TAUS),
        ]
    )
)
RUNS_A_SEED = len(_ARMS) + len(_GAP_ARMS)


class Result(NamedTuple):
    measures: Measures
    cpu_s: np.ndarray
    """The processor time that the run had taken when it had decided each call."""


def _timed(scenario: Scenario) -> Result:
    began, clock = process_time(), list[float]()

    def watch(decision: Decision) -> None:
        clock.extend(process_time() - began for event in decision.events if isinstance(event, RideAccepted))

    run = simulate(scenario, watch=watch)
    return Result(Measures.of(run, run.measured), np.array(clock))


@dataclass(frozen=True)
class Reproduction:
    seeds: range
    results: dict[Arm, list[Result]]
    gaps: dict[Arm, list[Gap]]

    def samples(self, arm: Arm, indicator: Indicator) -> list[float]:
        return [indicator.of(result.measures) for result in self.results[arm]]

    def write_runs(self, path: Path) -> None:
        names = ("scenario", "policy", "solver", "swarm_size", "tau_min", "seed", "cpu_s")
        write_runs(
            path,
            (
                (dict(zip(names, (each.zoning.scenario, *each[1:], seed, round(cpu_s[-1], 4)), strict=True)), measures)
                for each, results in self.results.items()
                for seed, (measures, cpu_s) in zip(self.seeds, results, strict=True)
            ),
        )


def reproduce(seeds: range, progress: Callable[[int], None] = lambda runs: None) -> Reproduction:
    found, done = Reproduction(seeds, {each: [] for each in _ARMS}, {each: [] for each in _GAP_ARMS}), 0
    for seed in seeds:
        scenarios = {zoning: load_scenario(RunOptions(scenario=zoning.scenario, seed=seed)) for zoning in ZONINGS}
        # These come first, as they are not timed: whatever a first run has to load is then loaded.
        for each in _GAP_ARMS:
            found.gaps[each].append(gap_to_exact(each.applied_to(scenarios[each.zoning])))
            progress(done := done + 1)
        for each in _ARMS:
            found.results[each].append(_timed(each.applied_to(scenarios[each.zoning])))
            progress(done := done + 1)
    return found
