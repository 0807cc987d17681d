"""Trip files: the calls of a run, or the history to learn from."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.dtypes import StringDType
from numpy.typing import NDArray

from controller.messages.inputs import Call
from controller.messages.values import Point
from generator.tables.fields import TRIPS
from generator.tables.grid import BLOCK_ROWS
from generator.tables.needs import Needs, fields_of, read_needs
from generator.tables.numbers import Floats, coordinates, counts
from generator.tables.options import ReadOptions
from generator.tables.problems import quoted
from generator.tables.spelling import HOUR_MS
from generator.tables.table import Cells, Table, read_table
from generator.tables.times import NO_TIME, Millis, moment, read_times

NOT_BOOKED = NO_TIME
MAX_ID_CHARS = 128
MAX_PARTY = 1000

_PLACES = ("origin_lat", "origin_lon", "destination_lat", "destination_lon")
_COLUMNS = ("ids", "at_ms", *_PLACES, "party", "wheelchairs", "pickup_at_ms")


@dataclass(frozen=True, eq=False)
class Trips:
    """Calls as columns, in order of time. Times are milliseconds since 1970."""

    ids: Cells
    at_ms: Millis
    origin_lat: Floats
    origin_lon: Floats
    destination_lat: Floats
    destination_lon: Floats
    party: NDArray[np.int64]
    wheelchairs: NDArray[np.int64]
    pickup_at_ms: Millis
    timezone: str = "UTC"
    notes: tuple[str, ...] = ()
    unusable: Mapping[str, int] = field(default_factory=dict)
    needs: Needs = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.at_ms)

    @classmethod
    def of(cls, calls: Iterable[Call], timezone: str = "UTC") -> Self:
        ordered = sorted(calls, key=lambda call: call.at)
        return cls(
            np.array([call.id for call in ordered], StringDType()),
            np.array([round(call.at.timestamp() * 1000) for call in ordered], np.int64),
            np.array([call.origin.lat for call in ordered], float),
            np.array([call.origin.lon for call in ordered], float),
            np.array([call.destination.lat for call in ordered], float),
            np.array([call.destination.lon for call in ordered], float),
            np.array([call.party for call in ordered], np.int64),
            np.array([call.wheelchairs for call in ordered], np.int64),
            np.array([round(c.pickup_at.timestamp() * 1000) if c.pickup_at else NOT_BOOKED for c in ordered], np.int64),
            timezone,
        )

    @property
    def booked_ms(self) -> Millis:
        """The time that each call asks for, be it a pickup or an arrival, or NOT_BOOKED."""
        return np.maximum(self.pickup_at_ms, self.needs.get("arrive_by", NOT_BOOKED))

    def take(self, rows: NDArray[Any] | slice) -> Self:
        needs = {name: column[rows] for name, column in self.needs.items()}
        return replace(self, needs=needs, **{name: getattr(self, name)[rows] for name in _COLUMNS})

    def in_order(self, rows: NDArray[np.intp]) -> Self:
        """These rows by time. At one instant, returns come after the other calls."""
        if "return_of" in self.needs:
            rows = rows[np.argsort(self.needs["return_of"][rows] != "", kind="stable")]
        return self.take(rows[np.argsort(self.at_ms[rows], kind="stable")])

    def linked(self) -> Self:
        """A return whose outward trip is not among the calls before it is an ordinary trip."""
        if "return_of" not in self.needs:
            return self
        names = self.needs["return_of"].tolist()
        wanted = set(names)
        rows = {name: row for row, name in enumerate(self.ids.tolist()) if name in wanted}
        loose = np.array([name != "" and rows.get(name, row) >= row for row, name in enumerate(names)], bool)
        if not loose.any():
            return self
        first = quoted(self.ids[loose][0])
        note = f"return_of names no earlier call in {loose.sum():,} of the trips, such as {first}, and was left out"
        needs = {**self.needs, "return_of": np.where(loose, "", self.needs["return_of"])}
        return replace(self, needs=needs, notes=(*self.notes, note))

    def calls(self) -> Iterator[Call]:
        for start in range(0, len(self), BLOCK_ROWS):
            rows = slice(start, start + BLOCK_ROWS)
            columns, needs = (
                (getattr(self, name)[rows].tolist() for name in _COLUMNS),
                iter(fields_of(self.needs, rows)),
            )
            for ride, at, lat, lon, to_lat, to_lon, party, wheelchairs, pickup_at in zip(*columns, strict=True):
                yield Call(
                    id=ride,
                    at=moment(at),
                    origin=Point(lat, lon),
                    destination=Point(to_lat, to_lon),
                    party=party,
                    wheelchairs=wheelchairs,
                    pickup_at=None if pickup_at == NOT_BOOKED else moment(pickup_at),
                    **next(needs, {}),
                )


def read_trips(path: Path, options: ReadOptions, insist: bool = True) -> Trips:
    """Unless we `insist`, a --column or --sheet that this file lacks is taken to be meant for another."""
    table = read_table(path, TRIPS, options, insist)
    lat, lon, to_lat, to_lon = (coordinates(table, name) for name in _PLACES)
    party = counts(table, "party", default=1, least=1, most=MAX_PARTY)
    wheelchairs = counts(table, "wheelchairs", default=0, least=0, most=MAX_PARTY)
    if "party" not in table.cells:
        party = np.maximum(party, wheelchairs)
    table.skip(wheelchairs > party, "there are more wheelchairs than riders")
    at_ms, offset_ms = read_times(table, "time", dates="date")
    pickup_dates = "pickup_date" if "pickup_date" in table.cells else "date"
    pickup_at_ms = read_times(table, "pickup_at", dates=pickup_dates, required=False).at_ms
    columns = (at_ms, lat, lon, to_lat, to_lon, party, wheelchairs, pickup_at_ms)
    needs = read_needs(table, pickup_dates, pickup_at_ms)
    ids = _ids(table, (*columns, needs["arrive_by"]) if "arrive_by" in needs else columns)
    rows = table.usable_rows()
    trips = Trips(
        ids,
        *columns,
        timezone=options.timezone or _zone_at(offset_ms),
        notes=table.problems.notes(),
        unusable=dict(table.problems.unusable),
        needs=needs,
    )
    del table
    return trips.in_order(rows)


def _zone_at(offset_ms: int | None) -> str:
    if not offset_ms or offset_ms % HOUR_MS or not -12 <= offset_ms // HOUR_MS <= 14:
        return "UTC"
    return f"Etc/GMT{-offset_ms // HOUR_MS:+d}"  # These names count westward.


def _ids(table: Table, columns: tuple[NDArray[Any], ...]) -> Cells:
    """A row with no id gets the number that its line would have in a clean file, so titles and gaps change nothing."""
    numbers = np.arange(2, len(table) + 2).astype(StringDType())
    if "id" not in table.cells:
        return numbers
    given = table.cells["id"]
    table.skip(np.strings.str_len(given) > MAX_ID_CHARS, f"id is longer than {MAX_ID_CHARS} characters", "id")
    ids = np.where(given == "", "row-" + numbers, given)
    rows = np.flatnonzero(table.usable)
    names = ids[rows].tolist()
    taken = set(names)
    if len(taken) < len(names):
        _settle_repeats(table, ids, rows, taken, columns)
    return ids


def _settle_repeats(
    table: Table, ids: Cells, rows: NDArray[np.intp], taken: set[str], columns: tuple[NDArray[Any], ...]
) -> None:
    """The same trip again is dropped. Another trip under a used id is kept, under a new one."""
    repeats, renamed = np.zeros(len(table), bool), []
    contents = np.column_stack(columns)
    seen: dict[str, set[bytes]] = {}
    _, group, sizes = np.unique(ids[rows], return_inverse=True, return_counts=True)
    for row in rows[sizes[group] > 1].tolist():
        content, earlier = contents[row].tobytes(), seen.setdefault(ids[row], set())
        if content in earlier:
            repeats[row] = True
        elif earlier:
            copy = len(earlier) + 1
            while (name := f"{ids[row][: MAX_ID_CHARS - 10]}~{copy}") in taken:
                copy += len(table)
            taken.add(name)
            renamed.append(row)
            ids[row] = name
        earlier.add(content)
    table.skip(repeats, "it repeats an earlier row, id and all", "id")
    if renamed:
        where = table.problems.where(table.lines[renamed].tolist(), len(renamed))
        table.problems.remark(f"an id already used for another trip was given an ending such as ~2 ({where})")
