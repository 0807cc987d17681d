"""What every file format comes down to: numbered rows of text cells."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from operator import itemgetter
from typing import Protocol

from generator.tables import limits
from generator.tables.problems import Problems

BLOCK_ROWS = 8192

Row = tuple[int, list[str]]
Block = tuple[Sequence[int], Sequence[Sequence[str]]]
"""Line numbers, and the cells of each column that was asked for."""


class Grid(Protocol):
    """One way to see a file as a table: a sheet of a workbook, or text split at one separator."""

    sheet: str | None

    def head(self) -> list[list[str]]:
        """The first rows that are not blank."""

    def blocks(self, header_row: int, columns: Sequence[int]) -> Iterator[Block]:
        """Some columns of the rows below one of `head`."""


class RowGrid:
    """A grid over rows that come one at a time. In delimited text, a row of the wrong width is a damaged one."""

    def __init__(self, rows: Callable[[], Iterator[Row]], problems: Problems, sheet: str | None = None) -> None:
        self.sheet = sheet
        self._rows = rows
        self._problems = problems

    def head(self) -> list[list[str]]:
        return [cells[: limits.MAX_COLUMNS] for _, cells in islice(self._rows(), limits.HEADER_ROWS)]

    def blocks(self, header_row: int, columns: Sequence[int]) -> Iterator[Block]:
        rows = self._rows()
        _, header = next(islice(rows, header_row, None))
        width, pick = len(header), itemgetter(*columns)
        lines: list[int] = []
        picked: list[tuple[str, ...]] = []
        for line, cells in rows:
            if cells == header or (len(cells) != width and not self._mend(line, cells, header, columns)):
                continue
            lines.append(line)
            picked.append(pick(cells))
            if len(lines) == BLOCK_ROWS:
                yield lines, list(zip(*picked, strict=True))
                lines, picked = [], []
        if lines:
            yield lines, list(zip(*picked, strict=True))

    def _mend(self, line: int, cells: list[str], header: list[str], columns: Sequence[int]) -> bool:
        """Pad a row that only leaves out empty cells at its end."""
        if self.sheet is None and "".join(cells[len(header) :]).strip():
            self._problems.skip("it has more cells than the header; is a separator or decimal comma unquoted?", [line])
            return False
        cells.extend([""] * (len(header) - len(cells)))
        return True
