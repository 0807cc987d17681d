"""CSV and its kin."""

import csv
import re
from collections import deque
from collections.abc import Iterator
from functools import partial
from itertools import islice

from generator.tables import limits
from generator.tables.grid import Grid, Row, RowGrid
from generator.tables.problems import Problems
from generator.tables.text import Text

_SEPARATORS = ",;\t|"
_DECLARED = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)
_LINES_IN_A_CELL = 100


def delimited_grids(text: Text, problems: Problems) -> list[Grid]:
    """A grid for each separator that the file may have; the header will show which is right."""
    start = [line for _, line in islice(text.lines(), 4 * limits.HEADER_ROWS)]
    declared = _DECLARED.fullmatch(start[0]) if start else None
    if declared and declared[1] not in '" ':
        separators = [declared[1]]
    else:
        separators = [separator for separator in _SEPARATORS if any(separator in line for line in start)] or [","]
    return [RowGrid(partial(_rows, text, separator), problems) for separator in separators]


def _rows(text: Text, separator: str) -> Iterator[Row]:
    lines = text.lines()
    ahead: deque[tuple[int, str]] = deque()
    dialect = csv.reader((), delimiter=separator, skipinitialspace=True, strict=True).dialect
    padding = f"{separator} \t\n\xa0\x1a\x00\ufeff"
    while numbered := (ahead.popleft() if ahead else next(lines, None)):
        number, line = numbered
        if '"' not in line:
            if line.strip(padding):
                yield number, line.rstrip("\n").split(separator)
            continue
        try:
            cells = next(csv.reader((line,), dialect))
        except csv.Error:
            ahead.extend(islice(lines, _LINES_IN_A_CELL - len(ahead)))
            cells = _awkward_row(line, ahead, separator)
        if "".join(cells).strip():
            yield number, cells


def _awkward_row(line: str, ahead: deque[tuple[int, str]], separator: str) -> list[str]:
    """A row with a cell of several lines, which are taken from `ahead`, or a stray quote, which must swallow none."""
    following = (text for _, text in (((0, line), *ahead)))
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
