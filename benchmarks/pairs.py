"""The default policy against myopic exact, on the same calls."""

from collections.abc import Iterable

from benchmarks.audited import Auditor
from generator.report.measures import Measures
from generator.scenarios.scenario import Scenario
from generator.studies.estimates import Estimate, percent_change
from generator.studies.indicators import Indicator


class Pairs:
    """Scenarios come with the default policy."""

    def __init__(self, auditor: Auditor, scenarios: Iterable[Scenario]) -> None:
        self.default, self.myopic = [], []
        for scenario in scenarios:
            self.default.append(auditor.simulate(scenario))
            self.myopic.append(auditor.simulate(scenario.with_settings(policy="myopic", solver="exact")))

    def change(self, indicator: Indicator, every_call: bool = False) -> Estimate:
        """In percent. As in the paper, the calls near a run's ends are left out, unless `every_call` is to count."""
        default, myopic = (
            [indicator.of(measures if every_call else Measures.of(run, run.measured)) for run, measures, *_ in side]
            for side in (self.default, self.myopic)
        )
        return percent_change(default, myopic)
