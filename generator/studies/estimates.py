"""Means over replications, with 95% confidence intervals from Student's t."""

from collections.abc import Sequence
from math import nan, sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from generator.report.words import MISSING, number

CONFIDENCE = 0.95


class Estimate(NamedTuple):
    """`mean` ± `margin`. With one replication the margin and the deviation are NaN; with none, the mean too."""

    mean: float
    margin: float
    deviation: float
    replications: int

    @property
    def excludes_zero(self) -> bool:
        return abs(self.mean) > self.margin

    def scaled(self, factor: float) -> "Estimate":
        return Estimate(self.mean * factor, self.margin * abs(factor), self.deviation * abs(factor), self.replications)

    def text(self, decimals: int = 2, unit: str = "", signed: bool = False) -> str:
        mean, margin = number(self.mean, decimals, signed), number(self.margin, decimals)
        if mean == MISSING:
            return mean
        return f"{mean}{unit}" if margin == MISSING else f"{mean} ± {margin}{unit}"


def estimate(samples: Sequence[float] | np.ndarray) -> Estimate:
    """A replication whose value is NaN, such as the mean wait of no rides, is left out."""
    values = np.asarray(samples, float)
    values = values[np.isfinite(values)]
    count = len(values)
    if count < 2:
        return Estimate(float(values[0]) if count else nan, nan, nan, count)
    deviation = float(values.std(ddof=1))
    margin = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2)) * deviation / sqrt(count)
    return Estimate(float(values.mean()), margin, deviation, count)


def difference(samples: Sequence[float], baseline: Sequence[float]) -> Estimate:
    """The two are paired by position."""
    return estimate(np.subtract(samples, baseline))


def percent_change(samples: Sequence[float], baseline: Sequence[float]) -> Estimate:
    """The ratio of two paired means, less one. The baseline is uncertain too, so this uses the delta method."""
    values, base = np.asarray(samples, float), np.asarray(baseline, float)
    paired = np.isfinite(values) & np.isfinite(base)
    values, base = values[paired], base[paired]
    if not len(base) or base.mean() == 0:
        return estimate([])
    ratio = values.mean() / base.mean()
    return estimate((values - ratio * base) / base.mean() + (ratio - 1)).scaled(100)
