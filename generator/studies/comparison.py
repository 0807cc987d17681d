"""Running one scenario several ways, each on the same calls."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from math import isfinite
from pathlib import Path
from typing import Any, NamedTuple

import orjson

from controller.messages.settings import Policy, Solver
from generator.report.measures import Measures
from generator.runs.offline import simulate
from generator.runs.record import Run
from generator.scenarios.loading import ScenarioLoader
from generator.scenarios.options import RunOptions
from generator.studies.estimates import Estimate, difference, estimate, percent_change
from generator.studies.indicators import INDICATORS, Indicator, write_runs
from streams.errors import ForerideError
from streams.saving import replacing

VERSION = 1
FIGURE_FILES = ("runs.csv", "comparison.json")
MAX_VARIANTS = 12
_USUAL_REPLICATIONS, _USUAL_CALLS = 10, 20_000


class Variant(NamedTuple):
    """One way to run the scenario. None leaves a thing as the scenario has it."""

    label: str
    policy: Policy | None
    solver: Solver | None
    vehicles: int | None

    @property
    def folder(self) -> str:
        return self.label.replace(", ", "_").replace(" ", "-")


def variants_of(policies: Sequence[Policy], solvers: Sequence[Solver], fleets: Sequence[int]) -> list[Variant]:
    """Every combination, labelled by what differs. The first is the baseline."""
    choices: list[list[Any]] = [list(dict.fromkeys(given)) or [None] for given in (policies, solvers, fleets)]
    count = len(choices[0]) * len(choices[1]) * len(choices[2])
    if count < 2:
        raise ForerideError(
            "there is only one variant to compare; give two or more, "
            "such as --policy myopic,predictive or --vehicles 20,30"
        )
    if count > MAX_VARIANTS:
        raise ForerideError(f"these options make {count} variants; compare at most {MAX_VARIANTS} at a time")
    variants = []
    for policy, solver, vehicles in product(*choices):
        words = (policy, solver, f"{vehicles} {'vehicle' if vehicles == 1 else 'vehicles'}")
        label = ", ".join(str(word) for word, given in zip(words, choices, strict=True) if len(given) > 1)
        variants.append(Variant(label, policy, solver, vehicles))
    return variants


@dataclass
class Comparison:
    """Replication n of every variant has the same seed, and so the same calls."""

    options: RunOptions
    variants: Sequence[Variant]
    replications: int | None = None
    """By default 10, or as few as 2 where there are many calls."""
    results: dict[Variant, list[Measures]] = field(init=False)

    def __post_init__(self) -> None:
        self._loader = ScenarioLoader()
        self.results = {variant: [] for variant in self.variants}
        # Loading each now finds a mistake in the last variant before the first is run.
        self.scenarios = {
            variant: self._loader.load(self._options(variant, self.options.seed)) for variant in self.variants
        }
        first = self.scenarios[self.baseline]
        usual = min(max(_USUAL_CALLS // max(first.call_count, 1), 2), _USUAL_REPLICATIONS)
        self.seeds = range(first.settings.seed, first.settings.seed + (self.replications or usual))
        self.calls = first.call_count * len(self.seeds) * len(self.variants)
        """About how many calls all the runs will decide."""

    @property
    def baseline(self) -> Variant:
        return self.variants[0]

    def _options(self, variant: Variant, seed: int | None) -> RunOptions:
        return replace(self.options, policy=variant.policy, solver=variant.solver, vehicles=variant.vehicles, seed=seed)

    def runs(self, progress: Callable[[int], None] = lambda calls: None) -> Iterator[tuple[Variant, Run]]:
        """Do the runs. Only their measures are kept."""
        done = 0
        for seed, variant in product(self.seeds, self.variants):
            scenario = self._loader.load(self._options(variant, seed))
            run = simulate(scenario, lambda calls, before=done: progress(before + calls))  # type: ignore[misc]
            done += scenario.call_count
            self.results[variant].append(Measures.of(run, run.measured))
            yield variant, run

    def _samples(self, variant: Variant, indicator: Indicator) -> list[float]:
        return [indicator.of(measures) for measures in self.results[variant]]

    def mean(self, variant: Variant, indicator: Indicator) -> Estimate:
        return estimate(self._samples(variant, indicator))

    def difference(self, variant: Variant, indicator: Indicator) -> Estimate:
        return difference(self._samples(variant, indicator), self._samples(self.baseline, indicator))

    def percent_change(self, variant: Variant, indicator: Indicator) -> Estimate:
        return percent_change(self._samples(variant, indicator), self._samples(self.baseline, indicator))

    def _setup(self, variant: Variant) -> dict[str, object]:
        scenario = self.scenarios[variant]
        settings = scenario.settings
        return {"policy": settings.policy, "solver": settings.solver, "vehicles": len(scenario.vehicles)}

    def write_figures(self, folder: Path) -> None:
        runs_file, summary_file = (folder / name for name in FIGURE_FILES)
        write_runs(
            runs_file,
            (
                (self._setup(variant) | {"seed": seed}, measures)
                for variant in self.variants
                for seed, measures in zip(self.seeds, self.results[variant], strict=True)
            ),
        )
        variants = [
            {
                "label": variant.label,
                **self._setup(variant),
                "means": {each.key: _interval(self.mean(variant, each)) for each in INDICATORS},
                "differences": {each.key: _interval(self.difference(variant, each)) for each in INDICATORS},
            }
            for variant in self.variants
        ]
        summary = {"version": VERSION, "baseline": self.baseline.label, "seeds": list(self.seeds), "variants": variants}
        with replacing(summary_file) as stream:
            stream.write(orjson.dumps(summary, option=orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE))


def _interval(value: Estimate) -> dict[str, float | None]:
    parts = {"mean": value.mean, "margin": value.margin}
    return {name: round(part, 4) if isfinite(part) else None for name, part in parts.items()}
