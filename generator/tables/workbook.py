"""Excel workbooks (xlsx)."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import datetime, time, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import openpyxl

from generator.tables import limits
from generator.tables.grid import Grid, Row, RowGrid
from generator.tables.problems import Problems, quoted
from streams.errors import ForerideError

_SHEET_ROWS = 2**20


def workbook_grids(path: Path, stack: ExitStack, problems: Problems) -> list[Grid]:
    problems.unit = "row"
    with zipfile.ZipFile(path) as archive:
        if sum(part.file_size for part in archive.infolist()) > limits.MAX_WORKBOOK_BYTES:
            limit = limits.size(limits.MAX_WORKBOOK_BYTES)
            raise problems.error(f"the workbook unpacks to more than the limit of {limit}; save it as CSV")
    # openpyxl warns of styles and extensions that it would lose on saving.
    stack.enter_context(warnings.catch_warnings())
    warnings.filterwarnings("ignore", module="openpyxl")
    with _damage_reported(problems):
        book = openpyxl.load_workbook(stack.enter_context(path.open("rb")), read_only=True, data_only=True)
    return [RowGrid(partial(_rows, sheet, problems), problems, sheet.title) for sheet in book.worksheets]


@contextmanager
def _damage_reported(problems: Problems) -> Iterator[None]:
    try:
        yield
    except ForerideError:
        raise
    except Exception as error:  # openpyxl has no error of its own: damage surfaces as whatever it trips over.
        raise problems.error(f"the workbook is damaged ({quoted(str(error))}); save it again, or as CSV") from None


def _rows(sheet: Any, problems: Problems) -> Iterator[Row]:
    with _damage_reported(problems):
        sheet.reset_dimensions()  # Some programs record a wrong size, which would cut the table short.
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            if number > _SHEET_ROWS:
                raise problems.error(f"a sheet may have {_SHEET_ROWS:,} rows; save it as CSV")
            cells = [_as_text(value) for value in values[: limits.MAX_COLUMNS]]
            if "".join(cells).strip():
                yield number, cells


def _as_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return value.isoformat() if isinstance(value, datetime | time) else str(value)
