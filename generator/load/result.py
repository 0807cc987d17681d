"""What a load test found."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from generator.load.plan import LoadPlan, Step
from generator.report.histograms import percentile

SUMMARY_VERSION = 1
_PERCENTILES = {"p50": 50, "p90": 90, "p99": 99, "p999": 99.9, "max": 100}
_MOST_SLIP = 0.05
"""How many seconds the decisions may fall behind in each second of a step that is sustained."""


@dataclass(frozen=True)
class LoadResult:
    plan: LoadPlan
    steps: list[Step]
    """Those that were offered."""
    due_s: np.ndarray
    send_delay_s: np.ndarray
    latency_s: np.ndarray
    """From when a call was due, however late it was sent, to its decision. NaN if it was lost."""
    outcomes: dict[str, int]
    repeated: int
    contradictory: int

    @property
    def lost(self) -> int:
        return int(np.isnan(self.latency_s).sum())

    @property
    def sustained_per_s(self) -> float | None:
        return max((step.per_s for step in self.steps if self.is_sustained(step)), default=None)

    @property
    def notes(self) -> list[str]:
        """What a reader should know before trusting the figures."""
        notes, late_ms = [], 1000 * percentile(self.send_delay_s, 99)
        if len(self.steps) < len(self.plan.timetable):
            notes.append("The rate stopped rising, because two steps in a row left half a step's calls undecided.")
        if late_ms > self.plan.limit_ms / 4:
            notes.append(
                f"The tester sent 1% of the calls {late_ms:,.0f} ms or more late, which counts in their latency. "
                "Its machine is too busy, or the broker was slow to take them."
            )
        if rejected := self.outcomes.get("rejected"):
            notes.append(f"{rejected:,} of the calls were rejected, not dispatched, so no step counts as sustained.")
        return notes

    def is_sustained(self, step: Step) -> bool:
        """Every call was decided, p99 kept to the limit, and no backlog was building up."""
        latency_s = self._latency_of(step)
        if np.isnan(latency_s).any() or "rejected" in self.outcomes:
            return False
        fifth = max(len(latency_s) // 5, 1)
        slip_s = np.median(latency_s[-fifth:]) - np.median(latency_s[:fifth])
        kept_up = bool(slip_s <= _MOST_SLIP * (step.end_s - step.start_s))
        return kept_up and 1000 * percentile(latency_s, 99) <= self.plan.limit_ms

    def summary(self) -> dict[str, Any]:
        return {
            "version": SUMMARY_VERSION,
            **_figures(self.latency_s),
            "repeated": self.repeated,
            "contradictory": self.contradictory,
            "sustained_per_s": self.sustained_per_s,
            "outcomes": self.outcomes,
            "send_delay_ms": _spread_ms(self.send_delay_s),
            "steps": [
                {"start_s": step.start_s, "end_s": step.end_s, "offered_per_s": step.per_s}
                | {"sustained": self.is_sustained(step), **_figures(self._latency_of(step))}
                for step in self.steps
            ],
            "notes": self.notes,
            "options": asdict(self.plan),
        }

    def _latency_of(self, step: Step) -> np.ndarray:
        return self.latency_s[step.calls.start : step.calls.stop]


def _figures(latency_s: np.ndarray) -> dict[str, Any]:
    answered = latency_s[~np.isnan(latency_s)]
    return {"calls": len(latency_s), "lost": len(latency_s) - len(answered), "latency_ms": _spread_ms(answered)}


def _spread_ms(seconds: np.ndarray) -> dict[str, float | None]:
    return {name: round(1000 * percentile(seconds, p), 3) if len(seconds) else None for name, p in _PERCENTILES.items()}
