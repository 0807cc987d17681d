"""A file's rows as columns of text, one for each field that it supplies."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.dtypes import StringDType
from numpy.typing import NDArray

from generator.tables.fields import Layout
from generator.tables.formats import open_source
from generator.tables.grid import Grid
from generator.tables.header import Header, complaint, find_header
from generator.tables.options import ReadOptions
from generator.tables.problems import Problems, quoted

Cells = NDArray[Any]
"""Text, as `StringDType`."""
Mask = NDArray[np.bool_]

_PADDING = " \t\r\n\f\v\0\x1a\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"


@dataclass
class Table:
    cells: dict[str, Cells]
    names: dict[str, str]
    """What the file calls each field."""
    lines: NDArray[np.int64]
    usable: Mask
    options: ReadOptions
    problems: Problems

    def __len__(self) -> int:
        return len(self.lines)

    def column(self, field: str) -> Cells:
        """A field that the file lacks is empty in every row."""
        return self.cells[field] if field in self.cells else np.full(len(self), "", StringDType())

    def skip(self, rows: Mask, cause: str, field: str | None = None) -> None:
        """Set rows aside, each under the first cause found."""
        found = np.flatnonzero(rows & self.usable)
        if len(found):
            self.problems.skip(cause, self.lines[found].tolist(), self.column(field)[found[0]] if field else "")
            self.usable[found] = False

    def usable_rows(self) -> NDArray[np.intp]:
        if not self.usable.any():
            raise self.problems.nothing_usable()
        return np.flatnonzero(self.usable)


def read_table(path: Path, layout: Layout, options: ReadOptions, insist: bool = True) -> Table:
    """Unless we `insist`, a --column or --sheet that this file lacks is taken to be meant for another."""
    problems = Problems(path)
    with open_source(path, options.encoding, problems) as source:
        grid, header = _choose(source.grids, layout, options, insist, problems)
        lines, parts = [], {field: list[Cells]() for field in header.columns}
        for numbers, columns in grid.blocks(header.row, list(header.columns.values())):
            lines.append(np.array(numbers, np.int64))
            for part, column in zip(parts.values(), columns, strict=True):
                part.append(_trimmed(column))
    if not lines:
        raise problems.nothing_usable()
    cells = {field: np.concatenate(parts.pop(field)) for field in header.columns}
    names = {field: header.names[column] for field, column in header.columns.items()}
    for field in header.loose:
        problems.remark(f"{quoted(names[field])} was taken for {field}; if it is not, use --column {field}=NAME")
    for field, name in header.not_found.items():
        problems.remark(f"it has no column {quoted(name)}, so --column {field} does not apply to it")
    if source.guessed_encoding and not all("".join(column.tolist()).isascii() for column in cells.values()):
        problems.remark(f"it is not clean UTF-8 and was read as {source.guessed_encoding}; if wrong, use --encoding")
    numbered = np.concatenate(lines)
    if _holds_units({field: column[0] for field, column in cells.items()}) and len(numbered) > 1:
        problems.skip("it holds units or remarks", numbered[:1].tolist())
        cells, numbered = {field: column[1:] for field, column in cells.items()}, numbered[1:]
    return Table(cells, names, numbered, np.ones(len(numbered), bool), options, problems)


def _trimmed(column: Sequence[str]) -> Cells:
    joined = "".join(column)
    is_bare = joined.isascii() and not any(char in joined for char in _PADDING)
    return np.array(column if is_bare else [cell.strip(_PADDING) for cell in column], StringDType())


def _holds_units(row: dict[str, str]) -> bool:
    coordinates = [cell for field, cell in row.items() if field.endswith(("lat", "lon"))]
    return any(coordinates) and not any(char.isdigit() for cell in row.values() for char in cell)


def _choose(
    grids: list[Grid], layout: Layout, options: ReadOptions, insist: bool, problems: Problems
) -> tuple[Grid, Header]:
    sheets = [grid.sheet for grid in grids if grid.sheet is not None]
    if sheets and options.sheet is not None:
        named = [grid for grid in grids if (grid.sheet or "").strip().casefold() == options.sheet.strip().casefold()]
        if not named and insist:
            raise problems.error(f"it has no sheet {quoted(options.sheet)}, only {', '.join(map(quoted, sheets[:20]))}")
        grids = named or grids
    readings = [(grid, find_header(head, layout, options)) for grid in grids if (head := grid.head())]
    if not readings:
        raise problems.error("the file is empty")
    grid, header = max(readings, key=lambda reading: (reading[1].fit, len(reading[1].names)))
    if cause := complaint(header, layout, insist):
        raise problems.error(cause)
    fitting = [other.sheet for other, found in readings if other.sheet is not None and not found.missing]
    if sum(found.fit == header.fit for _, found in readings) > 1 and len(fitting) > 1:
        listed = ", ".join(map(quoted, fitting[:20]))
        raise problems.error(f"the sheets {listed} could each hold {layout.what}; choose one with --sheet NAME")
    if len(fitting) > 1:
        problems.remark(f"the sheet {quoted(grid.sheet or '')} was read as {layout.what}; for another, use --sheet")
    return grid, header
