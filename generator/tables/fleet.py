"""Fleet files: a row for each vehicle, or for each of its shifts."""

import re
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import msgspec
import numpy as np
from msgspec.structs import replace

from controller.messages.values import MAX_SEATS, Break, DailyShift, Layout, Point, Shift, Vehicle
from controller.rosters import fault_in
from generator.tables.fields import FLEET
from generator.tables.numbers import blank, coordinates, counts
from generator.tables.options import ReadOptions
from generator.tables.table import Table, read_table
from generator.tables.times import NO_TIME, moment, read_times
from generator.tables.weeks import repeating, roster_of, weekdays_of

MAX_FLEET_ROWS = 200_000
_TIMES = ("shift_start", "shift_end", "break_start", "break_end")
_ANY_DAY = date(1999, 1, 20)
"""Shifts that repeat are read as if on this day, which no file has and on which no clocks change."""
_LAYOUT = re.compile(r"([0-9]{1,3})(?: ?\+ ?([0-9]{1,3}))?")


class Fleet(NamedTuple):
    vehicles: tuple[Vehicle, ...]
    notes: tuple[str, ...]


class _Row(NamedTuple):
    vehicle: Vehicle
    """With the row's dated shift, if it has one."""
    weekly: DailyShift | None


def read_fleet(path: Path, options: ReadOptions, day: date | None = None, seats: int = 4, daily: bool = False) -> Fleet:
    """Rows that give no seats have `seats`.

    Shifts written as bare times of day are on `day`, unless they are `daily` or the file has a column of weekdays.
    """
    table = read_table(path, FLEET, options, insist=False)
    if len(table) > MAX_FLEET_ROWS:
        raise table.problems.error(f"a fleet file may have {MAX_FLEET_ROWS:,} rows, and this has {len(table):,}")
    zone, known, vehicles = ZoneInfo(table.options.timezone or "UTC"), dict[str, list[_Row]](), {}
    for line, row in _rows(table, _ANY_DAY if daily or "weekdays" in table.cells else day, seats, zone):
        rows = [*known.get(row.vehicle.id, ()), row]
        try:
            vehicles[row.vehicle.id], known[row.vehicle.id] = _vehicle_of(rows, zone), rows
        except ValueError as error:
            table.problems.skip(_cause(error), [line])
    if not vehicles:
        raise table.problems.nothing_usable()
    return Fleet(tuple(vehicles.values()), table.problems.notes())


def _cause(error: ValueError) -> str:
    return str(error).replace("`", "").replace(" - at $.", " for ")


def _vehicle_of(rows: list[_Row], zone: ZoneInfo) -> Vehicle:
    """A vehicle's first row gives its place and seats; later rows add shifts."""
    weekly = [row.weekly for row in rows if row.weekly]
    dated = sorted((shift for row in rows for shift in row.vehicle.shifts), key=lambda each: each.start)
    if len(rows) > max(len(weekly) + len(dated), 1):
        raise ValueError("its vehicle is already listed, and only rows with shifts may repeat one")
    roster = roster_of(weekly, dated, zone) if weekly else None
    if roster and (fault := fault_in(roster)):
        raise ValueError(fault)
    vehicle = replace(rows[0].vehicle, shifts=() if roster else tuple(dated), roster=roster)
    return msgspec.convert(msgspec.to_builtins(vehicle), Vehicle)


def _layouts(text: str) -> tuple[Layout, ...]:
    parts = [_LAYOUT.fullmatch(part.strip()) for part in re.split("[,;/|]| or ", text[:200]) if part.strip()]
    if not all(parts):
        raise ValueError('layouts should be seats + wheelchair places, such as "4+1; 2+2"')
    return tuple(Layout(int(part[1]), int(part[2] or 0)) for part in parts if part)


def _rows(table: Table, day: date | None, default_seats: int, zone: ZoneInfo) -> Iterator[tuple[int, _Row]]:
    lat, lon = coordinates(table, "lat"), coordinates(table, "lon")
    end_lat, end_lon = (coordinates(table, field, required=False) for field in ("end_lat", "end_lon"))
    table.skip(np.isnan(end_lat) != np.isnan(end_lon), "it has only one of end_lat and end_lon")
    seats = counts(table, "seats", default=default_seats, least=0, most=MAX_SEATS)
    places = counts(table, "wheelchair_places", default=0, least=0, most=MAX_SEATS)
    times = np.column_stack([read_times(table, field, "date", day, required=False).at_ms for field in _TIMES])
    given = times != NO_TIME
    table.skip(given[:, 0] != given[:, 1], "it has only one of shift_start and shift_end")
    table.skip(given[:, 2] != given[:, 3], "it has only one of break_start and break_end")
    table.skip(given[:, 2] & ~given[:, 0], "it has a break but no shift")
    names = table.column("vehicle")
    weekdays, layouts = (np.where(blank(cells), "", cells) for cells in map(table.column, ("weekdays", "layouts")))
    for row in table.usable_rows().tolist():
        name, line = names[row] or f"v{row + 1}", int(table.lines[row])
        end_place = None if np.isnan(end_lat[row]) else Point(float(end_lat[row]), float(end_lon[row]))
        try:
            moments = [moment(ms) for ms in times[row][given[row]].tolist()]
            shifts, weekly = [_shift(moments, end_place, zone)] if moments else [], None
            if shifts and day == _ANY_DAY and shifts[0].start.year == _ANY_DAY.year:
                shifts, weekly = [], repeating(shifts[0], zone, weekdays_of(weekdays[row]))
            elif weekdays[row] and not shifts:
                raise ValueError("it has weekdays but no shift")
            position, room = Point(float(lat[row]), float(lon[row])), (int(seats[row]), int(places[row]))
            yield line, _Row(Vehicle(name, position, *room, tuple(shifts), _layouts(layouts[row])), weekly)
        except ValueError as error:
            table.problems.skip(_cause(error), [line])


def _shift(moments: list[datetime], end_place: Point | None, zone: ZoneInfo) -> Shift:
    start = moments[0]
    end, *rest = (_overnight(time, start, zone) for time in moments[1:])
    if rest and rest[1] <= rest[0]:
        raise ValueError("break_end must come after break_start")
    return Shift(start, end, end_place, (Break(rest[0], (rest[1] - rest[0]).total_seconds()),) if rest else ())


def _overnight(time: datetime, start: datetime, zone: ZoneInfo) -> datetime:
    """A shift from 22:00 to 06:00 ends on the next day."""
    local = time.astimezone(zone)
    if time < start and local.date() == start.astimezone(zone).date():
        return (local + timedelta(days=1)).astimezone(time.tzinfo)
    return time
