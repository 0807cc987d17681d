"""The SQLite file that holds one service's past days. It is only ever a copy: when in doubt, it is made anew."""

import hashlib
import itertools
import sqlite3
from datetime import UTC, datetime, timedelta
from pathlib import Path

import msgspec
from msgspec import Struct

from controller.messages.views import RideView

VERSION = 1
"""Raise it when the tables, or what the fold puts in them, change."""
QUARTER_MS = 900_000
"""Driving is summed by the quarter of an hour, since every time zone's days begin on one."""
OPEN_ENDED = 2**62

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MS = timedelta(milliseconds=1)

# Times are milliseconds on the service's clock. An id may name another ride once the service has forgotten the first.
_TABLES = """
CREATE TABLE progress (record BLOB);
CREATE TABLE marks (offset INTEGER PRIMARY KEY, clock INTEGER);
CREATE TABLE rides (
    key INTEGER PRIMARY KEY, id TEXT, due INTEGER, ended INTEGER, status TEXT, code TEXT, rider TEXT, vehicle TEXT,
    party INTEGER, wait_s REAL, ride_s REAL, on_time INTEGER, arrived_on_time INTEGER,
    origin_lat REAL, origin_lon REAL, destination_lat REAL, destination_lon REAL, record BLOB
);
CREATE INDEX rides_by_id ON rides (id);
CREATE INDEX rides_by_time ON rides (due);
CREATE INDEX rides_by_rider ON rides (rider, due) WHERE rider IS NOT NULL;
CREATE TABLE stops (at INTEGER, vehicle TEXT, kind TEXT, ride INTEGER, lat REAL, lon REAL);
CREATE INDEX stops_by_time ON stops (at);
CREATE INDEX stops_by_ride ON stops (ride);
CREATE TABLE driving (
    quarter INTEGER, vehicle TEXT, seconds REAL, empty_s REAL, metres REAL, empty_m REAL, PRIMARY KEY (quarter, vehicle)
) WITHOUT ROWID;
CREATE TABLE duty (vehicle TEXT, start INTEGER, end INTEGER, breaks BLOB, daily INTEGER);
CREATE TABLE outages (vehicle TEXT, start INTEGER, end INTEGER);
CREATE INDEX duty_by_vehicle ON duty (vehicle, end);
"""


class Progress(Struct):
    """How far the journal has been folded, and what the fold must remember."""

    service: str
    next_offset: int = 0
    last_record: bytes = b""
    """A digest of the record before `next_offset`, by which a journal that was made anew is told from ours."""
    seq: int = 0
    clock: int = 0
    since: int | None = None
    """Nothing earlier is known. None if the store reaches back to the service's start."""
    adopted: bool = False
    """Whether what began before `since` has been taken from the service's present state."""
    aboard: dict[str, list[str]] = {}


class KeptRide(Struct, gc=False):
    """A ride, and what a view of it leaves out."""

    view: RideView
    code: str | None = None
    cause: str | None = None
    direct_s: float | None = None
    wait_s: float | None = None
    ride_m: float | None = None
    sketched: bool = False
    """Known only from routes, so its promises are not."""
    changes: list[tuple[datetime, str, str]] = []
    """When a person did something to it, the type of the event, and their role."""


def to_ms(time: datetime) -> int:
    return (time - _EPOCH) // _MS


def to_time(ms: int) -> datetime:
    return _EPOCH + ms * _MS


encode = msgspec.msgpack.Encoder().encode
decode_ride = msgspec.msgpack.Decoder(KeptRide).decode


def file_stem(prefix: str, service: str) -> str:
    """Names may differ only in case, which some file systems would not tell apart."""
    return hashlib.sha256(f"{prefix}/{service}".encode()).hexdigest()[:24]


class Store:
    """For one thread at a time. Workers that share a folder each lock a file of their own."""

    def __init__(self, folder: Path, prefix: str, service: str) -> None:
        self._service = service
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        for slot in itertools.count():
            self._path = folder / f"{file_stem(prefix, service)}-{slot}.sqlite"
            try:
                self._open()
            except (sqlite3.DatabaseError, msgspec.DecodeError) as error:
                if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
                    self.close()
                    continue
                self.wipe()
            return

    def save_progress(self) -> None:
        self.db.execute("UPDATE progress SET record = ?", [encode(self.progress)])

    def clear(self) -> None:
        for table in ("marks", "rides", "stops", "driving", "duty", "outages"):
            self.db.execute(f"DELETE FROM {table}")

    def forget_before(self, offset: int) -> None:
        """Drop what ended before the journal's first record, so that nothing outlives its retention here."""
        (horizon,) = self.db.execute("SELECT max(clock) FROM marks WHERE offset <= ?", [offset]).fetchone()
        if horizon is None:
            return
        with self.db:
            self.db.execute("DELETE FROM marks WHERE offset <= ?", [offset])
            self.db.execute("DELETE FROM rides WHERE due <= ?1 AND ended <= ?1", [horizon])
            self.db.execute("DELETE FROM stops WHERE at <= ?", [horizon])
            self.db.execute("DELETE FROM driving WHERE quarter < ?", [horizon // QUARTER_MS])
            self.db.execute("DELETE FROM duty WHERE end <= ?", [horizon])
            self.db.execute("DELETE FROM outages WHERE end <= ?", [horizon])
            self.progress.since, self.progress.adopted = horizon, self.progress.adopted or self.progress.since is None
            self.save_progress()

    def wipe(self) -> None:
        self.discard()
        self._open()

    def discard(self) -> None:
        self.close()
        for suffix in ("", "-wal"):
            Path(f"{self._path}{suffix}").unlink(missing_ok=True)

    def close(self) -> None:
        if hasattr(self, "db"):
            self.db.close()

    def _open(self) -> None:
        self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.db = sqlite3.connect(self._path, timeout=0, check_same_thread=False)
        self.db.executescript(
            "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;"
            "PRAGMA secure_delete = FAST; PRAGMA temp_store = MEMORY; BEGIN EXCLUSIVE; COMMIT;"
        )
        (version,) = self.db.execute("PRAGMA user_version").fetchone()
        if version == 0:
            self.db.executescript(f"BEGIN; {_TABLES} PRAGMA user_version = {VERSION};")
            self.db.execute("INSERT INTO progress VALUES (?)", [encode(Progress(self._service))])
            self.db.commit()
        elif version != VERSION:
            raise sqlite3.DatabaseError(f"a store of format {version}")
        (record,) = self.db.execute("SELECT record FROM progress").fetchone()
        self.progress = msgspec.msgpack.decode(record, type=Progress)
