"""Loading a million trips in each file form, and learning demand from them."""

import argparse
import gzip
import io
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
import orjson

from benchmarks.alone import alone
from benchmarks.scoreboard import Scoreboard
from generator.tables.options import ReadOptions
from generator.tables.trips import read_trips

NAMES = ("id", "time", "origin_lat", "origin_lon", "destination_lat", "destination_lon", "party")
FORMS = ("csv", "csv.gz", "spreadsheet.csv", "jsonl", "parquet", "xlsx")
OPTIONS = ReadOptions("America/New_York")
START_S = 1_775_016_000
"""The first of April 2026 in New York, which is four hours behind UTC all that month."""


def _rows(count: int) -> Iterator[tuple[Any, ...]]:
    """A month of trips, unsorted."""
    rng = np.random.default_rng(1)
    at_s = START_S + rng.integers(0, 30 * 86_400, count)
    places = rng.normal((40.75, -73.98, 40.75, -73.98), 0.03, (count, 4)).round(6)
    for row, (at, place, party) in enumerate(zip(at_s, places, rng.integers(1, 5, count), strict=True)):
        yield f"r{row}", datetime.fromtimestamp(at - 4 * 3600, UTC).replace(tzinfo=None), *place.tolist(), int(party)


def _write_workbook(path: Path, rows: list[tuple[Any, ...]]) -> None:
    """openpyxl would take minutes, so it writes the header and one row for its style, and the rest is spliced in."""
    import openpyxl

    book, template = openpyxl.Workbook(), io.BytesIO()
    book.active.append(NAMES)
    book.active.append(rows[0])
    book.save(template)
    with zipfile.ZipFile(template) as old, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new:
        for name in old.namelist():
            before, end, after = old.read(name).partition(b"</sheetData>")
            with new.open(name, "w") as part:
                part.write(before)
                for number, (ride, at, *rest) in enumerate(rows[1:] if end else (), 3):
                    days = (at - datetime(1899, 12, 30)).total_seconds() / 86_400
                    cells = f'<c r="A{number}" t="inlineStr"><is><t>{ride}</t></is></c>'
                    cells += f'<c r="B{number}" s="1"><v>{days}</v></c>'
                    cells += "".join(f'<c r="{c}{number}"><v>{v}</v></c>' for c, v in zip("CDEFG", rest, strict=True))
                    part.write(f'<row r="{number}">{cells}</row>'.encode())
                part.write(end + after)


def _write(path: Path, form: str, count: int) -> tuple[int, int, int]:
    """Gives what a reader must find: the count of trips, and the sums of their times and latitudes."""
    rows = list(_rows(count))
    if form in ("csv", "csv.gz"):
        text = "".join(",".join(map(str, row)) + "\n" for row in (NAMES, *rows)).encode()
        path.write_bytes(text if form == "csv" else gzip.compress(text, 1))
    elif form == "spreadsheet.csv":
        lines = (f"{ride};{at:%d/%m/%Y %H:%M:%S};{';'.join(map(str, rest))}\r\n" for ride, at, *rest in rows)
        path.write_bytes(f"Trips in April\r\n{';'.join(NAMES)}\r\n{''.join(lines).replace('.', ',')}".encode("utf-16"))
    elif form == "jsonl":
        path.write_bytes(b"\n".join(orjson.dumps(dict(zip(NAMES, row, strict=True))) for row in rows))
    elif form == "parquet":
        import pyarrow as pa
        import pyarrow.parquet as pq

        pq.write_table(pa.table(dict(zip(NAMES, zip(*rows, strict=True), strict=True))), path)
    else:
        _write_workbook(path, rows)
    at_s = sum(int(row[1].replace(tzinfo=UTC).timestamp()) + 4 * 3600 for row in rows)
    return count, at_s, sum(round(row[2] * 1e6) for row in rows)


def _load(path: Path) -> tuple[int, int, int]:
    trips = read_trips(path, OPTIONS)
    return len(trips), int((trips.at_ms // 1000).sum()), int((trips.origin_lat * 1e6).round().sum())


def _learn(path: Path) -> int:
    from generator.learning.model import learn
    from generator.tables.area import infer_area

    trips = read_trips(path, OPTIONS)
    return len(msgspec.json.encode(learn(trips, infer_area(trips)).model))


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.files", description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--forms", nargs="+", choices=FORMS, default=FORMS)
    options = parser.parse_args(argv)
    board = Scoreboard(f"Files: {options.rows:,} trips, unsorted, in local time")
    with tempfile.TemporaryDirectory() as folder:
        for form in options.forms:
            path = Path(folder, f"trips.{form}")
            written = alone(_write, path, form, options.rows).result
            found, seconds, peak_mb = alone(_load, path)
            board.at_most(f"{form}: time to load", seconds, 15, "s", f"{path.stat().st_size / 1e6:,.0f} MB on disk")
            board.at_most(f"{form}: peak memory", peak_mb, 1000, "MB")
            board.check(f"{form}: count, times and places as written", found == written)
            if form == "csv":
                size, seconds, peak_mb = alone(_learn, path)
                board.report("csv: time to load and learn", seconds, "s")
                board.report("csv: peak memory to load and learn", peak_mb, "MB")
                board.at_most("learned model on the wire", size / 1000, 1000, "kB")
            path.unlink()
    return board.exit_code


if __name__ == "__main__":
    sys.exit(main())
