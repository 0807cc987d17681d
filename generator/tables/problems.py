"""What the reader has to tell about a file: its unusable rows, by cause, and anything it assumed."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from streams.errors import ForerideError

LINES_SHOWN = 5
_QUOTED_CHARS = 50


def quoted(text: str) -> str:
    """Text from a file, short and safe to print."""
    return repr(text if len(text) <= _QUOTED_CHARS else text[:_QUOTED_CHARS] + "…")


def shown(path: Path) -> str:
    name = str(path)
    return name if name.isprintable() else repr(name)


class Problems:
    def __init__(self, path: Path) -> None:
        self.file = shown(path)
        self.unit = "line"
        """What the file's rows are numbered by."""
        self.unusable: Counter[str] = Counter()
        self._lines: dict[str, list[int]] = {}
        self._examples: dict[str, str] = {}
        self._remarks: list[str] = []

    def error(self, message: str, line: int | None = None) -> ForerideError:
        return ForerideError(f"{self.file}{'' if line is None else f', {self.unit} {line}'}: {message}")

    def remark(self, message: str) -> None:
        self._remarks.append(f"{self.file}: {message}")

    def skip(self, cause: str, lines: Sequence[int], example: str = "") -> None:
        self.unusable[cause] += len(lines)
        first = self._lines.setdefault(cause, [])
        first.extend(lines[: LINES_SHOWN - len(first)])
        self._examples.setdefault(cause, example)

    def where(self, lines: Sequence[int], count: int) -> str:
        more = f" and {count - LINES_SHOWN:,} more" if count > LINES_SHOWN else ""
        return f"{self.unit}{'s' * (count > 1)} {', '.join(map(str, lines[:LINES_SHOWN]))}{more}"

    def causes(self) -> list[str]:
        return [
            f"{count:,} row{'s' * (count > 1)} skipped: {cause}"
            + (f", such as {quoted(self._examples[cause])}" if self._examples[cause] else "")
            + f" ({self.where(self._lines[cause], count)})"
            for cause, count in self.unusable.most_common()
        ]

    def nothing_usable(self) -> ForerideError:
        if not self.unusable:
            return self.error("there are no rows below the header")
        return self.error(f"no row is usable; {'; '.join(self.causes()[:3])}")

    def notes(self) -> tuple[str, ...]:
        return (*self._remarks, *(f"{self.file}: {cause}" for cause in self.causes()))
