"""How a measure is spread: as a histogram, and as percentiles."""

from collections.abc import Sequence
from math import ceil, floor

import numpy as np

from generator.report.canvas import VIOLET
from generator.report.charts import Bars, Chart, Rule
from generator.report.page import Table
from generator.report.scales import Axis, round_step
from generator.report.words import duration

PERCENTILES = (50, 90, 99)
_SHORTEST_MS = 1e-3


def percentile(values: np.ndarray, percent: float) -> float:
    """The least value that this share of the values do not exceed. NaN if there is none."""
    return float(np.percentile(values, percent, method="inverted_cdf")) if len(values) else float("nan")


def histogram(title: str, values: np.ndarray, unit: str, noun: str, colour: str, caption: str = "") -> Chart:
    """Needs at least one value, and counts those below zero as zero."""
    values = np.maximum(values, 0)
    step = round_step(max(float(values.max()), 1.0), 40 if len(values) > 400 else 20)
    edges = step * np.arange(max(ceil(values.max() / step), 1) + 1)
    counts, _ = np.histogram(np.minimum(values, edges[-1]), edges)
    median, high = percentile(values, 50), percentile(values, 90)
    return Chart(
        title,
        Axis(unit),
        Axis(noun, whole=True),
        [Bars(noun, colour, edges.tolist(), counts.tolist())],
        x_rules=[Rule(median, f"median {median:,.1f}"), Rule(high, f"90% within {high:,.1f}")],
        caption=caption,
    )


def timing_histogram(title: str, seconds: np.ndarray, caption: str = "") -> Chart:
    """On a log scale, since the slowest answers can take a thousand times the usual."""
    ms = np.maximum(seconds * 1000, _SHORTEST_MS)
    first, last = floor(np.log10(ms.min())), floor(np.log10(ms.max())) + 1
    edges = np.logspace(first, last, 41)
    counts, _ = np.histogram(np.clip(ms, edges[0], edges[-1]), edges)
    rules = [Rule(percentile(ms, p), f"p{p} {duration(percentile(seconds, p))}") for p in (50, 99)]
    bars = Bars("Calls", VIOLET, edges.tolist(), counts.tolist())
    return Chart(title, Axis("ms", log=True), Axis("Calls", whole=True), [bars], x_rules=rules, caption=caption)


def spread_table(title: str, measures: Sequence[tuple[str, np.ndarray]], caption: str = "") -> Table:
    """Each measure is in seconds, and has at least one value."""
    rows = [
        [name, *map(duration, (seconds.mean(), *(percentile(seconds, p) for p in PERCENTILES), seconds.max()))]
        for name, seconds in measures
    ]
    return Table(title, ["", "Mean", *(f"p{p}" for p in PERCENTILES), "Longest"], rows, caption)
