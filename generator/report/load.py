"""The report of a load test."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from generator.report.canvas import AMBER, BLUE, GREEN, GREY, RED
from generator.report.charts import Chart, Line, Rule
from generator.report.histograms import percentile, timing_histogram
from generator.report.page import Page, Section, Table, Tile
from generator.report.scales import Axis, round_step
from generator.report.words import amount, counted, duration, number, share

_ELAPSED = Axis("Seconds from the start")


class LoadStep(NamedTuple):
    start_s: float
    end_s: float
    offered_per_s: float
    sustained: bool


class _Calls(NamedTuple):
    scheduled_s: np.ndarray
    latency_s: np.ndarray

    @property
    def answered(self) -> np.ndarray:
        return self.latency_s[np.isfinite(self.latency_s)]

    @property
    def decided_s(self) -> np.ndarray:
        return (self.scheduled_s + self.latency_s)[np.isfinite(self.latency_s)]

    def between(self, start_s: float, end_s: float) -> "_Calls":
        chosen = (self.scheduled_s >= start_s) & (self.scheduled_s < end_s)
        return _Calls(self.scheduled_s[chosen], self.latency_s[chosen])


def _over_time(calls: _Calls, limit_s: float | None) -> list[Chart]:
    end = max(float(calls.scheduled_s.max()), float(calls.decided_s.max(initial=0)))
    step = round_step(max(end, 1.0), min(max(len(calls.scheduled_s) // 20, 5), 100))
    edges = step * np.arange(int(end / step) + 2)
    starts, middles = edges[:-1].tolist(), (edges[:-1] + step / 2).tolist()
    answered = [calls.between(start, start + step).answered * 1000 for start in starts]
    rates = [
        Line(name, colour, middles, (np.histogram(times, edges)[0] / step).tolist())
        for name, colour, times in (("Offered", GREY, calls.scheduled_s), ("Decided", GREEN, calls.decided_s))
    ]
    latencies = [
        Line(f"p{percent}", colour, middles, [percentile(each, percent) for each in answered])
        for percent, colour in ((50, BLUE), (99, AMBER))
    ]
    limit = [] if limit_s is None else [Rule(limit_s * 1000, f"limit {duration(limit_s)}", RED)]
    return [
        Chart("Rate", _ELAPSED, Axis("Calls a second"), lines=rates),
        Chart("Latency, by when the call was due", _ELAPSED, Axis("ms", log=True), lines=latencies, y_rules=limit),
    ]


def _steps_table(calls: _Calls, steps: Sequence[LoadStep]) -> Table:
    rows, decided_s = [], calls.decided_s
    for start, end, offered, sustained in steps:
        due = calls.between(start, end)
        decided = np.count_nonzero((decided_s >= start) & (decided_s < end))
        rows.append(
            [
                f"{start:,.10g} to {end:,.10g} s",
                "Sustained" if sustained else "Not sustained",
                number(offered, 1),
                number(decided / (end - start) if end > start else None, 1),
                *(duration(percentile(due.answered, percent)) for percent in (50, 99, 100)),
                number(len(due.latency_s) - len(due.answered)),
            ]
        )
    columns = ["Step", "Verdict", "Offered a second", "Decided a second", "p50", "p99", "Longest", "Lost"]
    return Table("Steps", columns, rows, wide=True, labels=2)


def _fault(label: str, count: int, detail: str) -> Tile:
    return Tile(label, number(count), detail, "bad" if count else "good")


def write_load_report(
    path: Path,
    *,
    facts: Mapping[str, str],
    scheduled_s: np.ndarray,
    latency_s: np.ndarray,
    steps: Sequence[LoadStep],
    sustained_per_s: float | None,
    limit_s: float | None = None,
    repeated: int = 0,
    contradictory: int = 0,
    outcomes: Mapping[str, int] | None = None,
    notes: Sequence[str] = (),
) -> None:
    """A call's latency runs from its scheduled send to its decision, and is NaN if the call was lost."""
    calls = _Calls(np.asarray(scheduled_s, float), np.asarray(latency_s, float))
    answered, offered = calls.answered, len(calls.latency_s)
    tiles = [
        Tile("Sustained", "None", "no rate was held", "bad")
        if sustained_per_s is None
        else Tile("Sustained", amount(sustained_per_s, "/s", 0 if sustained_per_s >= 10 else 1), "highest rate held"),
        Tile("Median latency", duration(percentile(answered, 50)), f"p90 {duration(percentile(answered, 90))}"),
        Tile("p99 latency", duration(percentile(answered, 99)), f"longest {duration(percentile(answered, 100))}"),
        _fault("Lost", offered - len(answered), "calls with no decision"),
        Tile("Repeated", number(repeated), "identical decisions"),
        _fault("Contradictory", contradictory, "decisions that differ"),
    ]
    total = sum(outcomes.values()) if outcomes else 0
    decisions: list[Table | Chart] = []
    if len(answered):
        decisions.append(timing_histogram("Latency", answered, "From each call's scheduled send to its decision."))
    if outcomes and total:
        rows = [
            [name.replace("_", " ").capitalize(), number(count), share(count, total)]
            for name, count in outcomes.items()
        ]
        decisions.append(Table("Outcomes", ["", "Calls", "Share"], rows, shares=[n / total for n in outcomes.values()]))
    sections = [
        Section("Load", [*_over_time(calls, limit_s), _steps_table(calls, steps)] if offered else []),
        Section("Decisions", decisions),
    ]
    subtitle = f"{counted(offered, 'call')} offered over {duration(max((step.end_s for step in steps), default=0))}"
    Page("Report", "Load test", subtitle, facts, tiles, notes, sections).write(path)
