"""The report of a comparison."""

from collections.abc import Mapping
from typing import Literal

import numpy as np

from generator.report.canvas import SERIES
from generator.report.charts import Chart, Line
from generator.report.demand import STATUSES, Timeline, origins_map, refusals_map
from generator.report.facts import conditions_of, fleet_of, unmeasured_ends
from generator.report.intervals import Interval, Intervals
from generator.report.measures import Measures
from generator.report.page import Card, Page, Section, Table, Tile
from generator.report.scales import Axis
from generator.report.words import counted, refusal_cause, share, span
from generator.studies.comparison import Comparison, Variant
from generator.studies.indicators import DRIVING_A_RIDE, INDICATORS, REFUSED, TOTAL, WAIT, Indicator

Pooled = Mapping[Variant, Measures]
_PERCENTS = np.linspace(0, 100, 101)


def _means(comparison: Comparison) -> Table:
    variants = comparison.variants
    rows = [[each.heading, *(comparison.mean(variant, each).text() for variant in variants)] for each in INDICATORS]
    caption = "Over the replications, with 95% confidence intervals." if len(comparison.seeds) > 1 else ""
    return Table("Means", ["", *(variant.label for variant in variants)], rows, caption, wide=True)


def _difference_text(comparison: Comparison, variant: Variant, indicator: Indicator) -> str:
    change = comparison.difference(variant, indicator)
    text = change.text(signed=True)
    percent = comparison.percent_change(variant, indicator)
    if indicator.unit != "%" and percent.replications:
        text += f" ({percent._replace(margin=np.nan).text(1, '%', signed=True)})"
    return f"* {text}" if change.excludes_zero else text


def _differences(comparison: Comparison) -> Table:
    others = comparison.variants[1:]
    rows = [[each.heading, *(_difference_text(comparison, variant, each) for variant in others)] for each in INDICATORS]
    caption = "Paired by seed, with 95% confidence intervals; * marks an interval that excludes zero."
    if len(comparison.seeds) == 1:
        caption = "One replication gives no interval."
    columns = ["", *(variant.label for variant in others)]
    return Table(f"Differences from {comparison.baseline.label}", columns, rows, caption, wide=True)


def _difference_chart(comparison: Comparison, indicator: Indicator) -> Intervals:
    rows = [Interval(each.label, *comparison.difference(each, indicator)[:2]) for each in comparison.variants[1:]]
    unit = {"%": "Percentage points", "min": "Minutes"}[indicator.unit]
    return Intervals(indicator.label, Axis(f"{unit} more than {comparison.baseline.label}"), rows)


def _tile(comparison: Comparison, variant: Variant) -> Tile:
    value = comparison.mean(variant, TOTAL)._replace(margin=np.nan).text(1, " min")
    refused = comparison.mean(variant, REFUSED)._replace(margin=np.nan).text(1, "%")
    change = comparison.percent_change(variant, TOTAL)
    against = "the baseline" if variant == comparison.baseline else change.text(1, "%", signed=True)
    tone: Literal["plain", "good", "bad"] = "plain"
    # Shorter waits that were bought with more refusals are no gain.
    if change.excludes_zero and change.mean * comparison.difference(variant, REFUSED).mean >= 0:
        tone = "good" if change.mean < 0 else "bad"
    return Tile(variant.label, value, f"wait and ride, {against}; {refused} refused", tone)


def _spread(title: str, axis: Axis, pooled: Pooled, column: str, factor: float) -> list[Card]:
    lines = [
        Line(variant.label, colour, (np.percentile(values, _PERCENTS) * factor).tolist(), _PERCENTS.tolist())
        for (variant, measures), colour in zip(pooled.items(), SERIES, strict=False)
        if len(values := getattr(measures, column))
    ]
    return [Chart(title, axis, Axis("% within"), lines=lines)] if lines else []


def _outcomes(pooled: Pooled) -> Table:
    runs = pooled.values()
    counts = {name: [run.count(status) for run in runs] for status, (name, _) in STATUSES.items()}
    refusals = [run.refusals for run in runs]
    for code in sorted(set().union(*refusals)):
        counts[f"Refused: {refusal_cause(code)}"] = [each[code] for each in refusals]
    rows = [
        [name, *(share(count, run.calls) for count, run in zip(row, runs, strict=True))]
        for name, row in counts.items()
        if any(row)
    ]
    return Table("Outcomes", ["", *(variant.label for variant in pooled)], rows, wide=True)


def _demand(comparison: Comparison, pooled: Pooled) -> list[Card]:
    base, settings = pooled[comparison.baseline], comparison.scenarios[comparison.baseline].settings
    if not base.calls:
        return []
    timeline = Timeline(base.wanted_at, settings.timezone, min(max(base.calls // 20, 6), 48))

    def line(name: str, colour: str, times: np.ndarray) -> Line:
        return Line(name, colour, timeline.middles, (timeline.totals(times) / len(comparison.seeds)).tolist())

    each = f"in {span(timeline.step_s)}"
    calls = [line("Calls", SERIES[1], base.wanted_at)]
    cards: list[Card] = [
        _outcomes(pooled),
        Chart("Calls, by time", timeline.axis, Axis(f"Calls {each}"), lines=calls, caption="In a mean replication."),
    ]
    refusing = {variant: run for variant, run in pooled.items() if run.count("refused")}
    if refusing:
        lines = [
            line(variant.label, colour, run.wanted_at[run.status == "refused"])
            for (variant, run), colour in zip(pooled.items(), SERIES, strict=False)
        ]
        cards.append(Chart("Refusals, by time", timeline.axis, Axis(f"Refusals {each}"), lines=lines))
    maps = [refusals_map(run, settings.area, f"Refused: {variant.label}") for variant, run in refusing.items()]
    return [*cards, origins_map(base, settings.area), *maps]


def _facts(comparison: Comparison) -> dict[str, str]:
    """What the variants have in common."""
    own = [
        {"Policy": each.settings.policy, "Solver": each.settings.solver, "Fleet": fleet_of(each), **conditions_of(each)}
        for each in comparison.scenarios.values()
    ]
    seeds = comparison.seeds
    shared = {name: value for name, value in own[0].items() if all(facts[name] == value for facts in own)}
    return shared | ({"Seeds": f"{seeds[0]} to {seeds[-1]}"} if len(seeds) > 1 else {"Seed": str(seeds[0])})


def comparison_page(comparison: Comparison) -> Page:
    scenario = comparison.scenarios[comparison.baseline]
    pooled = {variant: Measures.pooled(runs) for variant, runs in comparison.results.items()}
    notes = list(scenario.notes)
    if scenario.unmeasured_s:
        notes.append(f"Waits, rides and detours leave out the calls of {unmeasured_ends(scenario)}.")
    refusing = any(run.count("refused") for run in pooled.values())
    charted = [TOTAL, DRIVING_A_RIDE, *([REFUSED, WAIT] if refusing else [])]
    minutes = Axis("Minutes")
    spreads = [
        *_spread("Wait", minutes, pooled, "wait_s", 1 / 60),
        *_spread("Ride", minutes, pooled, "ride_s", 1 / 60),
        *_spread("Detour", minutes, pooled, "detour_s", 1 / 60),
        *_spread("Time to decide a call", Axis("ms", log=True), pooled, "decision_s", 1000),
    ]
    charts = [_difference_chart(comparison, indicator) for indicator in charted]
    sections = [
        Section("Side by side", [_means(comparison), _differences(comparison), *charts]),
        Section("Distributions, over all replications", spreads),
        Section("Demand, over all replications", _demand(comparison, pooled)),
    ]
    subtitle = f"{len(pooled)} variants on the same calls, {counted(len(comparison.seeds), 'replication')} of each"
    tiles = [_tile(comparison, variant) for variant in comparison.variants]
    return Page("Comparison", scenario.name, subtitle, _facts(comparison), tiles, notes, sections)
