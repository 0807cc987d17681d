"""Finding rides and runs in a store."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from controller.messages.inputs import StopKind
from controller.messages.values import Point
from streams.readmodel.fleet import Span, decode_breaks
from streams.readmodel.store import KeptRide, Store, decode_ride

Cursor = tuple[int, int]
"""A ride's due time and key, which order rides."""


@dataclass(frozen=True)
class Wanted:
    """A ride must meet each condition that is given. Of `any_rider` and `any_key` it must meet one."""

    span: Span | None = None
    equal: tuple[tuple[str, str | None], ...] = ()
    """Columns and their values."""
    any_rider: Collection[str] | None = None
    any_key: Collection[int] = ()

    def sql(self) -> tuple[str, list[Any]]:
        clauses = [f"{column} IS ?" for column, _ in self.equal]
        values: list[Any] = [value for _, value in self.equal]
        if self.span:
            clauses.append("due >= ? AND due < ?")
            values += self.span
        if self.any_rider is not None:
            clauses.append("(rider IN (SELECT value FROM json_each(?)) OR key IN (SELECT value FROM json_each(?)))")
            values += json.dumps(list(self.any_rider)), json.dumps(list(self.any_key))
        return " AND ".join(clauses) or "1", values


class Ends(NamedTuple):
    key: int
    rider: str | None
    origin: Point
    destination: Point


class Duty(NamedTuple):
    vehicle: str
    start: int
    end: int
    breaks: list[Span]
    daily: bool
    """The vehicle has no shifts, so each day is a run."""


class StopMade(NamedTuple):
    at: int
    vehicle: str
    kind: StopKind
    position: Point | None
    ride: int | None


def ride_named(store: Store, name: str) -> KeptRide | None:
    """The latest ride with this id."""
    row = store.db.execute("SELECT record FROM rides WHERE id = ? ORDER BY key DESC", [name]).fetchone()
    return row and decode_ride(row[0])


def keys_named(store: Store, name: str) -> list[int]:
    return [key for (key,) in store.db.execute("SELECT key FROM rides WHERE id = ?", [name])]


def rides_by_key(store: Store, keys: Collection[int]) -> dict[int, KeptRide]:
    rows = store.db.execute(
        "SELECT key, record FROM rides WHERE key IN (SELECT value FROM json_each(?))", [json.dumps(list(keys))]
    )
    return {key: decode_ride(record) for key, record in rows}


def page_of_rides(
    store: Store, wanted: Wanted, after: Cursor | None, limit: int, *, latest_first: bool = False
) -> list[tuple[Cursor, KeptRide]]:
    where, values = wanted.sql()
    if after is not None:
        where += f" AND (due, key) {'<' if latest_first else '>'} (?, ?)"
        values += after
    order = "due DESC, key DESC" if latest_first else "due, key"
    rows = store.db.execute(
        f"SELECT due, key, record FROM rides WHERE {where} ORDER BY {order} LIMIT ?", [*values, limit]
    )
    return [((due, key), decode_ride(record)) for due, key, record in rows]


def ends_of_rides(store: Store, wanted: Wanted, most: int) -> Iterator[Ends]:
    """Of so many rides before the present, and as many after it."""
    where, values = wanted.sql()
    for side in ("due < ? ORDER BY due DESC", "due >= ? ORDER BY due"):
        rows = store.db.execute(
            "SELECT key, rider, origin_lat, origin_lon, destination_lat, destination_lon "
            f"FROM rides WHERE {where} AND {side} LIMIT ?",
            [*values, store.progress.clock, most],
        )
        yield from (Ends(key, rider, Point(*ends[:2]), Point(*ends[2:])) for key, rider, *ends in rows)


def duties(store: Store, span: Span, vehicle: str | None) -> list[Duty]:
    rows = store.db.execute(
        "SELECT * FROM duty WHERE end > ?1 AND start < ?2 AND (?3 IS NULL OR vehicle = ?3) ORDER BY start",
        [*span, vehicle],
    )
    return [Duty(name, start, end, decode_breaks(breaks), daily) for name, start, end, breaks, daily in rows]


def outages(store: Store, span: Span) -> defaultdict[str, list[Span]]:
    """When each vehicle was, or will be, out of service."""
    found = defaultdict(list)
    for vehicle, start, end in store.db.execute(
        "SELECT * FROM outages WHERE end > ? AND start < ? ORDER BY start", span
    ):
        found[vehicle].append((start, end))
    return found


def stops_made(store: Store, span: Span, vehicle: str | None) -> list[StopMade]:
    rows = store.db.execute(
        "SELECT * FROM stops WHERE at >= ?1 AND at < ?2 AND (?3 IS NULL OR vehicle = ?3) ORDER BY at, rowid",
        [*span, vehicle],
    )
    return [
        StopMade(at, name, kind, None if lat is None else Point(lat, lon), ride)
        for at, name, kind, ride, lat, lon in rows
    ]
