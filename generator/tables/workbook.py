"""Excel workbooks (xlsx)."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from datetime import date, datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import IO, Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from generator.tables import limits
from generator.tables.grid import BLOCK_ROWS, Block, Grid, comma_joined
from generator.tables.problems import Problems, quoted

_FAR_CELL = re.compile(rb' r="([A-Z]{2,7})\d+"[^>]*(?<!/)>')
_ROW = re.compile(rb' r="(\d{1,10})"')


def workbook_grids(path: Path, stack: ExitStack, problems: Problems) -> list[Grid]:
    problems.unit = "row"
    _check_size(path, problems)
    with _damage_reported(problems):
        book = stack.enter_context(CalamineWorkbook.from_filelike(stack.enter_context(path.open("rb"))))
        names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        return [_SheetGrid(book.get_sheet_by_name(name)) for name in names]


@contextmanager
def _damage_reported(problems: Problems) -> Iterator[None]:
    try:
        yield
    except CalamineError as error:
        raise problems.error(f"the workbook is damaged ({quoted(str(error))}); save it again, or as CSV") from None


def _check_size(path: Path, problems: Problems) -> None:
    """A sheet is held as one rectangle, so a lone cell in its far corner would take more memory than there is."""
    with zipfile.ZipFile(path) as archive:
        if sum(part.file_size for part in archive.infolist()) > limits.MAX_WORKBOOK_BYTES:
            limit = limits.size(limits.MAX_WORKBOOK_BYTES)
            raise problems.error(f"the workbook unpacks to more than the limit of {limit}; save it as CSV")
        cells = 0
        for name in archive.namelist():
            if "worksheets/" in name and name.endswith(".xml"):
                with archive.open(name) as stream:
                    cells += _span(stream)
    if cells > limits.MAX_WORKBOOK_CELLS:
        raise problems.error(
            f"its sheets span more than the limit of {limits.MAX_WORKBOOK_CELLS:,} cells; "
            "delete stray cells far from the table, or save it as CSV"
        )


def _span(stream: IO[bytes]) -> int:
    """At least as many cells as a sheet spans. Columns up to Z are counted whether used or not."""
    width, height, rest = 26, 0, b""
    while block := stream.read(2**20):
        block, rest = rest + block, block[-200:]
        for letters in set(_FAR_CELL.findall(block)):
            width = max(width, sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))))
        if row := _ROW.search(block, max(block.rfind(b"row r="), 0)):
            height = max(height, int(row[1]))
    return width * height


class _SheetGrid:
    def __init__(self, cells: Any) -> None:
        self.sheet: str | None = cells.name
        self._cells = cells

    def head(self) -> list[list[str]]:
        rows = islice(self._rows(), limits.HEADER_ROWS)
        return [list(map(_as_text, values[: limits.MAX_COLUMNS])) for _, values in rows]

    def blocks(self, header_row: int, columns: Sequence[int]) -> Iterator[Block]:
        rows = self._rows()
        _, header = next(islice(rows, header_row, None))
        rows = (row for row in rows if row[1] != header)
        while block := list(islice(rows, BLOCK_ROWS // 32)):  # Few enough rows not to wake the garbage collector.
            values = [row for _, row in block]
            yield [number for number, _ in block], [_column([row[column] for row in values]) for column in columns]

    def _rows(self) -> Iterator[tuple[int, list[Any]]]:
        if self._cells.start is not None:
            for number, values in enumerate(self._cells.iter_rows(), 1):
                if any(values) or values.count("") < len(values):  # `any` is quicker, but takes 0 for blank.
                    yield number, values


def _column(values: list[Any]) -> list[str]:
    kinds = set(map(type, values))
    if kinds == {str}:
        return values
    if kinds in ({float}, {datetime}):
        return comma_joined(values).replace(".0,", ",").removesuffix(".0").split(",")
    return list(map(_as_text, values))


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if type(value) is date:  # So comes a time at midnight.
        return f"{value}T00:00:00"
    return value.isoformat() if isinstance(value, datetime | time) else str(value)
