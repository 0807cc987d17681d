"""The columns of a trip file that few files have: what a booking asks for besides its pickup time."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from controller.messages.values import DAY_S, MAX_ID_CHARS
from generator.tables.fields import MINUTES
from generator.tables.numbers import Floats, amounts, blank, counts
from generator.tables.table import Cells, Table
from generator.tables.times import NO_TIME, Millis, moment, read_times
from generator.tables.vocabulary import plain

Needs = Mapping[str, NDArray[Any]]
"""Columns by the name of a call's field. Where a call has none, they hold NO_TIME, NaN or empty text."""

_VALUES: dict[str, Callable[[Any], object]] = {
    "arrive_by": lambda ms: None if ms == NO_TIME else moment(ms),
    "window_s": lambda span: None if math.isnan(span) else span,
    "max_ride_s": lambda span: None if math.isnan(span) else span,
    "boarding_s": lambda span: 0.0 if math.isnan(span) else span,
    "private": bool,
    "return_of": lambda name: name or None,
    "rider": lambda name: name or None,
}


def fields_of(needs: Needs, rows: slice) -> list[dict[str, Any]]:
    """For each of these rows, the fields of its call."""
    columns = (map(_VALUES[name], column[rows].tolist()) for name, column in needs.items())
    return [dict(zip(needs, row, strict=True)) for row in zip(*columns, strict=True)]


def read_needs(table: Table, dates: str, pickup_at_ms: Millis) -> Needs:
    """`dates` is the field that has the day of a bare time."""
    needs: dict[str, NDArray[Any]] = {}
    if "arrive_by" in table.cells:
        needs["arrive_by"] = _arrivals(table, dates, pickup_at_ms)
    needs |= {name: _seconds(table, name) for name in ("window_s", "max_ride_s", "boarding_s") if name in table.cells}
    if "private" in table.cells:
        needs["private"] = counts(table, "private", default=0, least=0, most=1)
    needs |= {name: _ids(table, name) for name in ("return_of", "rider") if name in table.cells}
    if "rider" in needs and (np.strings.find(needs["rider"], " ") >= 0).any():
        table.problems.remark("its column of riders was left out, since it seems to hold names and not ids")
        del needs["rider"]
    return needs


def _arrivals(table: Table, dates: str, pickup_at_ms: Millis) -> Millis:
    arrive_by_ms = read_times(table, "arrive_by", dates=dates, required=False).at_ms
    both = np.flatnonzero((arrive_by_ms != NO_TIME) & (pickup_at_ms != NO_TIME))
    if len(both):
        where = table.problems.where(table.lines[both].tolist(), len(both))
        table.problems.remark(f"a trip with both pickup_at and arrive_by was booked for its pickup_at ({where})")
        arrive_by_ms[both] = NO_TIME
    return arrive_by_ms


def _seconds(table: Table, field: str) -> Floats:
    values = amounts(table, field) * (60 if plain(table.names[field]).endswith(MINUTES) else 1)
    table.skip(values > DAY_S, f"{field} is more than a day", field)
    return values


def _ids(table: Table, field: str) -> Cells:
    cells = table.cells[field]
    table.skip(np.strings.str_len(cells) > MAX_ID_CHARS, f"{field} is longer than {MAX_ID_CHARS} characters", field)
    return np.where(blank(cells), "", cells)
