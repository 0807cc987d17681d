"""CSV and its kin."""

import csv
import re
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import islice, repeat

from generator.tables import limits
from generator.tables.grid import BLOCK_ROWS, Block, Grid
from generator.tables.problems import Problems
from generator.tables.text import Text

_SEPARATORS = ",;\t|"
_DECLARED = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)
_LINES_IN_A_CELL = 100
_BLOCK_CELLS = 2**18
_PADDING = " \t\n\xa0\x1a\x00\ufeff"

Line = tuple[int, str]


def delimited_grids(text: Text, problems: Problems) -> list[Grid]:
    """A grid for each separator that the file may have; the header will show which is right."""
    start = [line for _, line in islice(text.lines(), 4 * limits.HEADER_ROWS)]
    declared = _DECLARED.fullmatch(start[0]) if start else None
    if declared and declared[1] not in '" ':
        separators = [declared[1]]
    else:
        separators = [separator for separator in _SEPARATORS if any(separator in line for line in start)] or [","]
    return [_DelimitedGrid(text, separator, problems) for separator in separators]


class _DelimitedGrid:
    sheet: str | None = None

    def __init__(self, text: Text, separator: str, problems: Problems) -> None:
        self._text = text
        self._separator = separator
        self._problems = problems

    def head(self) -> list[list[str]]:
        rows = _rows(self._text.lines(), deque(), self._separator)
        return [cells[: limits.MAX_COLUMNS] for _, cells in islice(rows, limits.HEADER_ROWS)]

    def blocks(self, header_row: int, columns: Sequence[int]) -> Iterator[Block]:
        lines, ahead = self._text.lines(), deque[Line]()
        rows = _rows(lines, ahead, self._separator)
        _, header = next(islice(rows, header_row, None))
        count = max(min(BLOCK_ROWS, _BLOCK_CELLS // len(header)), _LINES_IN_A_CELL)
        while True:
            ahead.extend(islice(lines, max(count - len(ahead), 0)))
            if not ahead:
                return
            if block := self._regular(ahead, header, columns):
                ahead.clear()
                yield block
            elif kept := [row for row in islice(rows, count) if self._fits(*row, header)]:
                yield [line for line, _ in kept], [[cells[column] for _, cells in kept] for column in columns]

    def _regular(self, lines: deque[Line], header: list[str], columns: Sequence[int]) -> Block | None:
        """Lines that are all whole rows, with no quotes, can be split at one go."""
        numbers, texts = zip(*lines, strict=True)
        joined, width = "".join(texts), len(header)
        if '"' in joined or set(map(str.count, texts, repeat(self._separator))) != {width - 1}:
            return None
        cells = joined.removesuffix("\n").replace("\n", self._separator).split(self._separator)
        picked = [cells[column::width] for column in columns]
        has_blank_row = not all(map(str.strip, picked[0], repeat(_PADDING)))
        return None if has_blank_row or header[columns[0]] in picked[0] else (numbers, picked)

    def _fits(self, line: int, cells: list[str], header: list[str]) -> bool:
        """A row may leave out empty cells at its end. Files that were joined repeat their header."""
        if len(cells) > len(header) and "".join(cells[len(header) :]).strip():
            self._problems.skip("it has more cells than the header; is a separator or decimal comma unquoted?", [line])
            return False
        cells.extend([""] * (len(header) - len(cells)))
        return cells != header


def _rows(lines: Iterator[Line], ahead: deque[Line], separator: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not blank. Lines in `ahead` come first."""
    dialect = csv.reader((), delimiter=separator, skipinitialspace=True, strict=True).dialect
    padding = separator + _PADDING
    while numbered := (ahead.popleft() if ahead else next(lines, None)):
        number, line = numbered
        if '"' not in line:
            if line.strip(padding):
                yield number, line.rstrip("\n").split(separator)
            continue
        try:
            cells = next(csv.reader((line,), dialect))
        except csv.Error:
            ahead.extend(islice(lines, max(_LINES_IN_A_CELL - len(ahead), 0)))
            cells = _awkward_row(line, ahead, separator)
        if "".join(cells).strip():
            yield number, cells


def _awkward_row(line: str, ahead: deque[Line], separator: str) -> list[str]:
    """A row with a cell of several lines, which are taken from `ahead`, or a stray quote, which must swallow none."""
    following = [line, *(text for _, text in islice(ahead, _LINES_IN_A_CELL))]
    reader = csv.reader(following, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        cells = next(reader)
    except csv.Error:
        if line.count('"') % 2 == 0 and len(line) < csv.field_size_limit():
            return next(csv.reader((line.rstrip(),), delimiter=separator, skipinitialspace=True))
        return [cell.strip('"') for cell in line.rstrip("\n").split(separator)]
    for _ in range(reader.line_num - 1):
        ahead.popleft()
    return cells
