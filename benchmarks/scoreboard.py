"""Printing each figure beside its target, as soon as it is known."""

from math import floor, isfinite, log10


def _shown(value: float, unit: str) -> str:
    """At least three significant digits."""
    exact = isinstance(value, int) or not value or not isfinite(value)
    decimals = 0 if exact else max(0, 2 - floor(log10(abs(value))))
    return _with_unit(f"{value:,.{decimals}f}", unit)


def _with_unit(text: str, unit: str) -> str:
    return f"{text}{unit}" if unit in ("", "%", "x") else f"{text} {unit}"


class Scoreboard:
    def __init__(self, title: str) -> None:
        self.missed = 0
        print(title, flush=True)

    @property
    def exit_code(self) -> int:
        return 1 if self.missed else 0

    def at_most(self, name: str, value: float, target: float, unit: str = "", detail: str = "") -> None:
        self._judge(name, _shown(value, unit), f"<= {_with_unit(f'{target:,g}', unit)}", value <= target, detail)

    def at_least(self, name: str, value: float, target: float, unit: str = "", detail: str = "") -> None:
        self._judge(name, _shown(value, unit), f">= {_with_unit(f'{target:,g}', unit)}", value >= target, detail)

    def check(self, name: str, holds: bool, detail: str = "") -> None:
        self._judge(name, "yes" if holds else "no", "yes", holds, detail)

    def report(self, name: str, value: float, unit: str = "", detail: str = "") -> None:
        """A figure that has no target."""
        self._print(name, _shown(value, unit), "", "", detail)

    def _judge(self, name: str, figure: str, target: str, met: bool, detail: str) -> None:
        self.missed += not met
        self._print(name, figure, f"target {target}", "met" if met else "MISSED", detail)

    @staticmethod
    def _print(name: str, figure: str, target: str, verdict: str, detail: str) -> None:
        print(f"  {name:<52} {figure:>12}  {target:<20} {verdict:<6}  {detail}".rstrip(), flush=True)
