"""Fleet files: a row for each vehicle, or for each of its shifts."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import msgspec
import numpy as np

from controller.messages.values import MAX_SEATS, Break, Point, Shift, Vehicle
from generator.tables.fields import FLEET
from generator.tables.numbers import coordinates, counts
from generator.tables.options import ReadOptions
from generator.tables.table import Table, read_table
from generator.tables.times import NO_TIME, moment, read_times

MAX_FLEET_ROWS = 200_000
_TIMES = ("shift_start", "shift_end", "break_start", "break_end")


class Fleet(NamedTuple):
    vehicles: tuple[Vehicle, ...]
    notes: tuple[str, ...]


def read_fleet(path: Path, options: ReadOptions, day: date | None = None, seats: int = 4) -> Fleet:
    """Shifts written as bare times of day are on `day`, and rows that give no seats have `seats`."""
    table = read_table(path, FLEET, options, insist=False)
    if len(table) > MAX_FLEET_ROWS:
        raise table.problems.error(f"a fleet file may have {MAX_FLEET_ROWS:,} rows, and this has {len(table):,}")
    vehicles: dict[str, Vehicle] = {}
    for line, row, shift in _rows(table, day, seats):
        try:
            vehicles[row.id] = _with_row(vehicles.get(row.id), row, shift)
        except ValueError as error:
            table.problems.skip(_cause(error), [line])
    if not vehicles:
        raise table.problems.nothing_usable()
    return Fleet(tuple(vehicles.values()), table.problems.notes())


def _cause(error: ValueError) -> str:
    return str(error).replace("`", "").replace(" - at $.", " for ")


def _with_row(known: Vehicle | None, row: Vehicle, shift: Shift | None) -> Vehicle:
    """A vehicle's first row gives its place and seats; later rows add shifts."""
    if known and not (known.shifts and shift):
        raise ValueError("its vehicle is already listed, and only rows with shifts may repeat one")
    first = known or row
    shifts = sorted((*first.shifts, shift) if shift else (), key=lambda each: each.start)
    vehicle = Vehicle(first.id, first.position, first.seats, first.wheelchair_places, tuple(shifts))
    return msgspec.convert(msgspec.to_builtins(vehicle), Vehicle)


def _rows(table: Table, day: date | None, default_seats: int) -> Iterator[tuple[int, Vehicle, Shift | None]]:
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
    names, zone = table.column("vehicle"), ZoneInfo(table.options.timezone or "UTC")
    for row in table.usable_rows().tolist():
        name, line = names[row] or f"v{row + 1}", int(table.lines[row])
        end_place = None if np.isnan(end_lat[row]) else Point(float(end_lat[row]), float(end_lon[row]))
        try:
            vehicle = Vehicle(name, Point(float(lat[row]), float(lon[row])), int(seats[row]), int(places[row]))
            moments = [moment(ms) for ms in times[row][given[row]].tolist()]
            yield line, vehicle, _shift(moments, end_place, zone) if moments else None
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
