"""Writing CSV in which users' text stays text."""

import csv
import io
import re
from collections.abc import Iterable

_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")
_WHOLE_NUMBER = re.compile(r"-[0-9]+")


def as_text(cell: str | None) -> str:
    """An apostrophe keeps a spreadsheet from running a cell as a formula."""
    if cell and _FORMULA.match(cell) and not _WHOLE_NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell or ""


def csv_line(cells: Iterable[object]) -> bytes:
    """It ends with LF. Told to do that itself, `csv` would not quote a cell that holds a CR."""
    csv.writer(line := io.StringIO()).writerow(cells)
    return line.getvalue()[:-2].encode(errors="replace") + b"\n"
