"""A column of times as instants. What the file leaves open is asked for or told, never guessed in silence."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from itertools import count
from operator import itemgetter
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from controller.messages.values import LATEST_TIME
from generator.tables.grid import BLOCK_ROWS
from generator.tables.numbers import blank, floats
from generator.tables.problems import quoted
from generator.tables.spelling import DAY_MS, HOUR_MS, SPREADSHEET_DAYS, read_clock, read_day, read_tail
from generator.tables.table import Cells, Mask, Table
from generator.tables.vocabulary import meaning_of

Millis = NDArray[np.int64]

NO_TIME = -1
QUARTER_MS = 900_000
_EPOCH = datetime(1970, 1, 1)
_UTC_EPOCH = _EPOCH.replace(tzinfo=UTC)
_LATEST_MS = LATEST_TIME.timestamp() * 1000
_LONGEST = 80
_STAMP = re.compile(r"(.{10}[T ]|.*?)(?<![\d:+])(\d\d?[:h]\d\d(?::\d\d)?)(?:(?<=:\d\d:\d\d)[.,](\d+))?(.*)")
_COMPACT = re.compile(r"((?:19|20)\d{6})[T_ ]?(\d\d)(\d\d)(\d\d)?(?:\.(\d+))?(Z|[-+]\d{4}|)")
_DOTTED = re.compile(r"(.+[ T])(\d\d?\.\d\d(?:\.\d\d)?)()(\D*)")
_HOUR_ONLY = re.compile(r"(.*?)\b(\d\d?) ?([AaPp]\.?[Mm]\.?)")
_DATE_ONLY = re.compile(r"\d{1,4}[-/. ]+\w+[-/. ,]+\d{1,4}|[A-Za-z]+\.? \d\d?,? \d{4}")
_ALL_SHORT = re.compile(r"\d\d-\d\d-\d\d(?!\d)")
_DIGITS_ALIKE = bytes.maketrans(b"123456789", b"0" * 9)
_UNREAD = ("", "", "", "")


class Times(NamedTuple):
    at_ms: Millis
    """NO_TIME in rows that are empty or were set aside."""
    offset_ms: int | None = None
    """The offset from UTC, if every row gives the same one."""


@dataclass
class _Stamps:
    """Times taken apart. NaN marks a part that is absent or unreadable."""

    dates: list[str]
    date_of: NDArray[np.int64]
    clock_ms: NDArray[np.float64]
    offset_ms: NDArray[np.float64]
    has_clock: Mask


def moment(ms: int) -> datetime:
    return _UTC_EPOCH + timedelta(0, 0, 0, ms)


def read_times(
    table: Table, field: str, dates: str | None = None, day: date | None = None, required: bool = True
) -> Times:
    """A bare time of day takes its date from the field `dates` or, failing that, is on `day`."""
    cells = table.column(field)
    empty = blank(cells)
    table.skip(empty & required, f"{field} is empty")
    if empty.all():
        return Times(np.full(len(table), NO_TIME))
    stamps = _take_apart(cells)
    days = _days(table, stamps, field, dates, day)
    _settle_midnights(table, field, stamps, ~np.isnan(days) & ~stamps.has_clock)
    wall = days * DAY_MS + stamps.clock_ms
    offsets = stamps.offset_ms
    written = np.unique(offsets[~np.isnan(wall)])
    _read_numbers(table, field, np.isnan(wall) & ~empty, wall, offsets)
    if "utc" in meaning_of(table.names[field]).ideas:
        offsets[np.isnan(offsets)] = 0
    table.skip(np.isnan(wall) & ~empty, f"{field} is not a date with a time of day", field)
    out_of_range = f"{field} is not between the years 1970 and {LATEST_TIME.year}"
    table.skip((wall < DAY_MS) | (wall >= _LATEST_MS - DAY_MS), out_of_range, field)
    local = table.usable & ~empty & np.isnan(offsets)
    if required and table.options.timezone is None and local.any() and local.sum() == table.usable.sum():
        # A file whose every time is local is at least consistent with itself.
        table.problems.remark("its times have no offset and were read as UTC; say where they are local with --timezone")
        table.options = replace(table.options, timezone="UTC")
    if local.any():
        offsets[local] = _local_offsets(table, field, local, wall[local].astype(np.int64))
    at_ms = np.where(table.usable & ~empty, wall - offsets, NO_TIME).astype(np.int64)
    return Times(at_ms, int(written[0]) if len(written) == 1 and not np.isnan(written[0]) else None)


def _parts(cell: str) -> Sequence[str]:
    """Date, time of day, fraction of a second and what follows, for the spellings that `_STAMP` misses."""
    if len(cell) > _LONGEST or (len(cell) < 12 and cell.isdigit()):
        return _UNREAD
    cell = unicodedata.normalize("NFKC", cell)
    if match := _COMPACT.fullmatch(cell):
        return match[1], f"{match[2]}:{match[3]}:{match[4] or 0}", match[5] or "", match[6]
    if match := _STAMP.match(cell) or _DOTTED.fullmatch(cell):
        return match.groups("")
    if match := _HOUR_ONLY.fullmatch(cell):
        return match[1], f"{match[2]}:00", "", match[3]
    return (cell, "", "", "") if _DATE_ONLY.fullmatch(cell) else _UNREAD


def _block_parts(cells: list[str]) -> Iterable[Iterable[str]]:
    """Times that a program wrote differ only in their digits, so one match says where to cut them all."""
    if len(cells[0]) <= _LONGEST and (match := _STAMP.match(cells[0])):
        shape = f"{cells[0]}\n".encode().translate(_DIGITS_ALIKE)
        if "\n".join([*cells, ""]).encode().translate(_DIGITS_ALIKE) == shape * len(cells):
            return [map(itemgetter(slice(*span)), cells) if span[0] < span[1] else [""] for span in match.regs[1:]]
    rows = [
        match.groups("") if ":" in cell and len(cell) <= _LONGEST and (match := _STAMP.match(cell)) else _parts(cell)
        for cell in cells
    ]
    return zip(*rows, strict=True)


def _take_apart(cells: Cells) -> _Stamps:
    """A million times share few dates and times of day, so each distinct part is read once."""
    distinct: list[dict[str, int]] = [defaultdict(count().__next__) for _ in _UNREAD]
    codes = np.empty((len(_UNREAD), len(cells)), np.int64)
    for start in range(0, len(cells), BLOCK_ROWS):
        for part, texts in enumerate(_block_parts(cells[start : start + BLOCK_ROWS].tolist())):
            codes[part, start : start + BLOCK_ROWS] = list(map(distinct[part].__getitem__, texts))
    dates, clocks, fractions, tails = distinct
    clock_ms = np.array([read_clock(text) if text else None for text in clocks], float)[codes[1]]
    clock_ms += np.array([round(float(f"0.{text}") * 1000) for text in fractions])[codes[2]]
    endings = [read_tail(text) for text in tails]
    clock_ms[np.array([tail is None for tail in endings])[codes[3]]] = np.nan
    for half, noon in (("a", 0), ("p", 12 * HOUR_MS)):
        marked = np.array([tail is not None and tail.half == half for tail in endings])[codes[3]]
        marked &= clock_ms < 13 * HOUR_MS
        clock_ms[marked] = clock_ms[marked] % (12 * HOUR_MS) + noon
    offset_ms = np.array([tail and tail.offset_ms for tail in endings], float)[codes[3]]
    return _Stamps(list(dates), codes[0].copy(), clock_ms, offset_ms, np.array(list(map(bool, clocks)))[codes[1]])


def _days(table: Table, stamps: _Stamps, field: str, dates: str | None, day: date | None) -> NDArray[np.float64]:
    """Each row's date, in days since 1970."""
    texts, text_of = stamps.dates, stamps.date_of
    bare = np.array([not text for text in texts])[text_of] & ~np.isnan(stamps.clock_ms)
    if bare.any():
        if dates in table.cells:
            given, which = np.unique(table.cells[dates][bare], return_inverse=True)
            text_of[bare] = len(texts) + which
            texts += [_parts(text)[0] or text[:_LONGEST] or str(day or "") for text in given.tolist()]
        elif day:
            text_of[bare] = len(texts)
            texts.append(day.isoformat())
        elif bare.sum() * 2 > len(table):
            row = int(np.argmax(bare))
            message = f"{quoted(table.cells[field][row])} has no date; add one, or name its column with --column"
            raise table.problems.error(f"{message} {dates or 'date'}=NAME", table.lines[row])
    readings = np.array([read_day(text) for text in texts], float)
    day_first, month_first, has_order = readings[text_of].T
    order = table.options.date_order or _date_order(table, day_first, month_first, has_order > 0, texts, text_of)
    days: NDArray[np.float64] = day_first if order == "day-first" else month_first
    if len(short := np.flatnonzero(np.array([bool(_ALL_SHORT.match(text)) for text in texts])[text_of] & (days > 0))):
        example, read = quoted(texts[text_of[short[0]]].strip(" ,T")), moment(int(days[short[0]]) * DAY_MS)
        table.problems.remark(f"{example} was read as {read:%Y-%m-%d}; if the year comes first, write it in full")
    return days


def _date_order(
    table: Table,
    day_first: NDArray[np.float64],
    month_first: NDArray[np.float64],
    has_order: Mask,
    texts: list[str],
    text_of: NDArray[np.int64],
) -> str:
    """The order that the dates themselves prove. A lone mistyped date among hundreds proves nothing."""
    only_day_first = int((has_order & ~np.isnan(day_first) & np.isnan(month_first)).sum())
    only_month_first = int((has_order & np.isnan(day_first) & ~np.isnan(month_first)).sum())
    open_rows = np.abs(day_first - month_first) > 0
    winner, loser = max(only_day_first, only_month_first), min(only_day_first, only_month_first)
    if open_rows.any() and (winner <= 10 * loser or (winner == 1 and open_rows.sum() > 100)):
        row = int(np.argmax(open_rows))
        raise table.problems.error(
            f"the date {quoted(texts[text_of[row]].strip(' ,T'))} could have the day or the month first; "
            "say which with --date-order day-first or --date-order month-first",
            table.lines[row],
        )
    return "day-first" if only_day_first >= only_month_first else "month-first"


def _settle_midnights(table: Table, field: str, stamps: _Stamps, date_only: Mask) -> None:
    """Spreadsheets write midnight as the date alone, and a date alone as midnight."""
    if 0 < (count := int(date_only.sum())) < stamps.has_clock.sum():
        stamps.clock_ms[date_only] = 0
        where = table.problems.where(table.lines[date_only].tolist(), count)
        table.problems.remark(f"a date with no time of day was read as midnight for {field} ({where})")
    elif field == "time" and len(table) > 1 and (stamps.clock_ms == 0).all():
        table.problems.remark("every time is midnight; if another column has the time of day, use --column time=NAME")


def _read_numbers(
    table: Table, field: str, rows: Mask, wall: NDArray[np.float64], offsets: NDArray[np.float64]
) -> None:
    """Fill in times written as one number: since 1970, in a unit that their size shows, or a spreadsheet's days."""
    found = np.flatnonzero(rows)
    values = floats(table.cells[field][found])
    for per_ms in (1e-3, 1, 1e3, 1e6):
        fits = (values >= 1e11 * per_ms) & (values < _LATEST_MS * per_ms)
        wall[found[fits]], offsets[found[fits]] = np.round(values[fits] / per_ms), 0
    fits = (values >= SPREADSHEET_DAYS[0]) & (values < SPREADSHEET_DAYS[1])
    # Whole numbers of this size are as likely to be seconds since midnight.
    if fits.sum() * 2 > len(found) and (values[fits] % 1).any():
        wall[found[fits]] = np.round((values[fits] - SPREADSHEET_DAYS[0]) * 86_400) * 1000
        first = moment(int(wall[found[fits][0]]))
        table.problems.remark(f"{field} was read as a spreadsheet's day numbers; the first is {first:%Y-%m-%d %H:%M}")


def _local_offsets(table: Table, field: str, local: Mask, wall: Millis) -> Millis:
    rows, options = np.flatnonzero(local), table.options
    if options.timezone is None:
        raise table.problems.error(
            f"the time {quoted(table.cells[field][rows[0]])} has no offset from UTC; "
            "say where it is local with --timezone, such as --timezone America/New_York",
            table.lines[rows[0]],
        )
    zone = ZoneInfo(options.timezone)
    quarters, quarter_of = np.unique(wall // QUARTER_MS, return_inverse=True)
    starts = [_EPOCH + timedelta(milliseconds=quarter * QUARTER_MS) for quarter in quarters.tolist()]
    first, second = (
        np.array([zone.utcoffset(start.replace(fold=fold)) for start in starts], "m8[ms]").astype(np.int64)[quarter_of]
        for fold in (0, 1)
    )
    repeated = rows[first > second]
    if len(repeated) and options.repeated_hour is None:
        raise table.problems.error(
            f"{quoted(table.cells[field][repeated[0]])} comes twice in {options.timezone}, as the clocks go back; "
            "say which is meant with --repeated-hour first or --repeated-hour second",
            table.lines[repeated[0]],
        )
    skipped = np.zeros(len(table), bool)
    skipped[rows] = first < second
    table.skip(skipped, f"{field} falls in the hour that the clocks skip in {options.timezone}", field)
    return second if options.repeated_hour == "second" else first
