"""Numbers as people write them: coordinates, counts and amounts."""

import math
import re
import unicodedata
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from generator.tables.grid import BLOCK_ROWS
from generator.tables.problems import quoted
from generator.tables.table import Cells, Mask, Table

Floats = NDArray[np.float64]

_NOTHING = ("", "-", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "None", "none", "\\N", "NaT")
_ANSWERS = {"yes": 1.0, "y": 1.0, "true": 1.0, "x": 1.0, "no": 0.0, "n": 0.0, "false": 0.0}
_SIGNS = str.maketrans({"−": "-", "–": "-", ",": ".", "º": "°", "′": "'", "’": "'", "″": '"', "”": '"', " ": None})
_DEGREES = re.compile(r"""'?([-+nsew(]?)([\d.]+)(?:°(?:([\d.]+)'(?:([\d.]+)(?:"|''))?)?)?([-nsew)]?)""")
_GROUPED = re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_GROUPED_BY_POINTS = re.compile(r"[1-9]\d{0,2}(\.\d{3})+(,\d*)?")
_DECIMAL_COMMA = re.compile(r"-?[\d.]+,(\d{1,2}|\d{4,})")


def blank(cells: Cells) -> Mask:
    """Cells that are empty, or hold a program's word for that."""
    found = cells == ""
    short = np.flatnonzero(~found & (np.strings.str_len(cells) <= 4))
    found[short] = [cell in _NOTHING for cell in cells[short].tolist()]
    return found


def floats(cells: Cells) -> Floats:
    """NaN where a cell holds no finite number. A comma is a decimal mark."""
    values = np.empty(len(cells))
    for start in range(0, len(cells), BLOCK_ROWS):
        values[start : start + BLOCK_ROWS] = _block_numbers(cells[start : start + BLOCK_ROWS])
    values[~np.isfinite(values)] = np.nan
    return values


def _block_numbers(cells: Cells) -> Floats | list[float]:
    with suppress(ValueError):
        return cells.astype(np.float64)
    with suppress(ValueError):
        return [float(cell.replace(",", ".") or "nan") for cell in cells.tolist()]
    return list(map(_number, cells.tolist()))


def _number(cell: str) -> float:
    if not cell:
        return math.nan
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        text = unicodedata.normalize("NFKC", cell[:60].translate(_SIGNS)).translate(_SIGNS).lower()
    with suppress(ValueError):
        if match := _DEGREES.fullmatch(text):
            before, degrees, minutes, seconds, after = match.groups()
            value = float(degrees) + float(minutes or 0) / 60 + float(seconds or 0) / 3600
            return -value if {before, after} & set("-sw(") else value
    return math.nan


def coordinates(table: Table, field: str, required: bool = True) -> Floats:
    """Latitudes or longitudes, as the field's name says. Rows without a good one are set aside."""
    cells, limit = table.column(field), 90 if field.endswith("lat") else 180
    values = floats(cells)
    if np.isnan(values).any():
        empty = blank(cells)
        table.skip(empty & required, f"{field} is empty")
        table.skip(np.isnan(values) & ~empty, f"{field} is not a number", field)
    table.skip(np.abs(values) > limit, f"{field} is not in degrees from -{limit} to {limit}", field)
    return values


def counts(table: Table, field: str, default: int, least: int, most: int) -> NDArray[np.int64]:
    """Whole numbers. Where none is a fair count, yes and no stand for one and none."""
    if field not in table.cells:
        return np.full(len(table), default, np.int64)
    cells = table.cells[field]
    values = floats(cells)
    unread = np.flatnonzero(np.isnan(values))
    if least == 0:
        values[unread] = [_ANSWERS.get(cell.lower(), math.nan) for cell in cells[unread].tolist()]
    values[unread[blank(cells[unread])]] = default
    good = (values >= least) & (values <= most) & (values == np.floor(values))
    table.skip(~good, f"{field} is not a whole number from {least} to {most:,}", field)
    return np.where(good, values, default).astype(np.int64)


def _points_group_digits(table: Table, cells: Cells) -> bool:
    """Whether 1.200 is twelve hundred, as it is in a file whose numbers have decimal commas."""
    with_point = cells[np.strings.find(cells, ".") >= 0]
    if not len(with_point) or not all(map(_GROUPED_BY_POINTS.fullmatch, with_point)):
        return False
    return any(_DECIMAL_COMMA.fullmatch(cell) for column in table.cells.values() for cell in column[:100].tolist())


def amounts(table: Table, field: str) -> Floats:
    """Numbers from zero up, NaN where empty. They can pass a thousand, so a comma or a point may group digits."""
    cells = table.column(field)
    with_comma = np.flatnonzero(np.strings.find(cells, ",") >= 0)
    if len(with_comma) and all(map(_GROUPED.fullmatch, cells[with_comma].tolist())):
        if not (np.strings.find(cells, ".") >= 0).any():
            message = f"the comma in {quoted(cells[with_comma[0]])} could mark decimals or thousands"
            raise table.problems.error(f"{message}; write {field} without it", table.lines[with_comma[0]])
        cells = np.strings.replace(cells, ",", "")
    elif _points_group_digits(table, cells):
        cells = np.strings.replace(cells, ".", "")
    values = floats(cells)
    table.skip(~(values >= 0) & ~blank(cells), f"{field} is not a number from 0 up", field)
    return values
