"""An ordinary file gives the same trips as a clean one."""

import bz2
import csv
import gzip
import io
import json
import lzma
import random
import zipfile
from contextlib import suppress
from datetime import timedelta

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from generator.tables import limits
from streams.errors import ForerideError
from tests.generator.tables.samples import EXPECTED, NAMES, ROWS, as_text, as_workbook, listed, read, refusal

CLEAN = as_text()
RECORDS = [dict(zip(NAMES, row, strict=True)) for row in ROWS]
NESTED = [
    {"id": ride, "at": at, "origin": {"lat": a, "lon": b}, "destination": {"lat": c, "lon": d}, "party": party}
    for ride, at, a, b, c, d, party in EXPECTED
]


def as_lines(records):
    return "".join(json.dumps(record, default=str) + "\n" for record in records)


def as_parquet(records):
    content = io.BytesIO()
    pq.write_table(pa.Table.from_pylist(records), content)
    return content.getvalue()


def as_zip(**files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


FORMS = {
    "csv": CLEAN,
    "tsv": as_text(delimiter="\t"),
    "pipes": as_text(delimiter="|"),
    "semicolons and decimal commas": as_text(delimiter=";").replace(".", ","),
    "quoted decimal commas": as_text(quoting=csv.QUOTE_ALL).replace(".", ","),
    "sep line": "sep=;\r\n" + as_text(delimiter=";"),
    "title": "Trips, March 2026\nExported by dispatch\n\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,,,,,\n"),
    "rows of separators only": CLEAN.replace("\n", "\n,,,,,,\n"),
    "windows line ends": as_text(lineterminator="\r\n"),
    "old mac line ends": as_text(lineterminator="\r"),
    "no last line end": CLEAN.rstrip(),
    "spaces around cells": CLEAN.replace(",", " , "),
    "cells padded with NUL": CLEAN.replace("José", "José\0"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "typographic minus": CLEAN.replace(",-", ",−"),
    "hemispheres": as_text(rows=[[*r[:2], f"{r[2]}° N", f"{-r[3]}°W", *r[4:]] for r in ROWS]),
    "unsorted": as_text(rows=ROWS[::-1]),
    "two files joined": as_text(rows=ROWS[:1]) + as_text(rows=ROWS[1:]),
    "a note of two lines": as_text([*NAMES, "note"], [[*row, 'ring,\n"twice"'] for row in ROWS]),
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": as_zip(trips=CLEAN),
    "json lines": as_lines(RECORDS),
    "json lines of calls": as_lines(NESTED),
    "json lines with gaps and commas": as_lines(RECORDS).replace("\n", ",\n\n"),
    "json lines, gzipped": gzip.compress(as_lines(NESTED).encode(), mtime=0),
    "json array": json.dumps(NESTED, indent=2),
    "parquet": as_parquet(RECORDS),
    "parquet with structs": as_parquet(NESTED),
    "xlsx": as_workbook(Trips=[NAMES, *ROWS]),
    "xlsx with a cover, a title and a margin": as_workbook(
        Cover=[["March"]], Empty=[], Trips=[[], [None, "Trips"], [], *([None, *row] for row in (NAMES, *ROWS))]
    ),
    "xlsx with date and time apart": as_workbook(
        Trips=[["id", "date", *NAMES[1:]], *([ride, at.date(), at.time(), *rest] for ride, at, *rest in ROWS)]
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_trips_and_no_remark(tmp_path, form):
    trips = read(tmp_path, FORMS[form])
    assert listed(trips) == EXPECTED
    assert trips.notes == ()


def test_a_legacy_code_page_is_read_and_the_guess_is_told(tmp_path):
    trips = read(tmp_path, CLEAN.encode("cp1252"))
    assert listed(trips) == EXPECTED
    assert "read as cp1252; if wrong, use --encoding" in trips.notes[0]


def test_a_named_code_page_settles_it(tmp_path):
    trips = read(tmp_path, as_text(rows=[["Иван", *ROWS[0][1:]]]).encode("cp1251"), encoding="cp1251")
    assert (trips.ids.tolist(), trips.notes) == (["Иван"], ())


def test_regular_and_irregular_stretches_of_a_long_file_keep_their_rows_and_lines(tmp_path):
    rows = [[f"r{row}", ROWS[0][1] + timedelta(seconds=row), *ROWS[0][2:]] for row in range(20_000)]
    rows[8191][0], rows[19_000][2] = "two\nlines", "north"
    trips = read(tmp_path, as_text(rows=rows))
    assert trips.ids.tolist() == [row[0] for row in rows if row[2] != "north"]
    assert (trips.at_ms[-1] - trips.at_ms[0], len(trips.notes)) == (19_999_000, 1)
    assert trips.notes[0].endswith("(line 19003)")


def test_a_key_that_first_comes_on_the_last_line_is_read(tmp_path):
    records = [{name: value for name, value in RECORDS[0].items() if name not in ("id", "party")}] * 600
    assert read(tmp_path, as_lines([*records, RECORDS[2]])).party.tolist() == [1] * 600 + [3]


def test_two_sheets_of_trips_need_a_choice(tmp_path):
    book = as_workbook(Monday=[NAMES, *ROWS[:2]], Later=[NAMES, ROWS[2]])
    assert "'Monday', 'Later' could each hold trips; choose one with --sheet" in refusal(tmp_path, book)
    assert listed(read(tmp_path, book, sheet="later")) == EXPECTED[2:]
    assert "no sheet 'Sunday'" in refusal(tmp_path, book, sheet="Sunday")


def test_a_workbooks_rows_are_numbered_as_the_spreadsheet_shows_them(tmp_path):
    book = as_workbook(Trips=[[], [], NAMES, ROWS[0], [], ["r9", "soon", *ROWS[0][2:]]])
    assert read(tmp_path, book).notes[0].endswith("such as 'soon' (row 6)")


def test_a_lone_cell_in_a_sheets_far_corner_is_refused_before_it_takes_the_memory(tmp_path):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(content)
    assert "delete stray cells" in refusal(tmp_path, content.getvalue())


UNREADABLE = {
    "the file is empty": b"",
    "no rows below the header": as_text(rows=[]),
    "compressed file is damaged": FORMS["gzip"][:-20],
    "Parquet file is damaged": FORMS["parquet"][:-20],
    "workbook is damaged": as_zip(**{"[Content_Types].xml": "<"}),
    "neither an xlsx workbook nor a zip of one file": as_zip(a=CLEAN, b=CLEAN),
    "old or password-protected Excel": b"\xd0\xcf\x11\xe0" + bytes(100),
    "is not CSV, TSV": b"\x89PNG\r\n" + bytes(100),
    "JSON array is broken": FORMS["json array"][:-5],
    "line longer than the limit": "x" * 2**21,
    "holds no JSON records": '{"a":' * 5000,
}


@pytest.mark.parametrize("cause", UNREADABLE)
def test_a_file_that_cannot_be_read_gets_its_cause(tmp_path, cause):
    assert cause in refusal(tmp_path, UNREADABLE[cause])


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_ROWS"])
def test_limits_count_what_a_file_unpacks_to(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1000)
    assert "more than the limit" in refusal(tmp_path, gzip.compress(CLEAN.encode() * 500))


@pytest.mark.parametrize("form", ["csv", "utf-16", "gzip", "xz", "zip", "json lines of calls", "parquet", "xlsx"])
def test_random_damage_gives_trips_or_one_error(tmp_path, form):
    rng, whole = random.Random(form), FORMS[form]
    for _ in range(40):
        content = bytearray(whole.encode() if isinstance(whole, str) else whole)
        for _ in range(rng.randint(1, 4)):
            content[rng.randrange(len(content))] = rng.choice(b'\0\n\xff",:-.e09')
        with suppress(ForerideError):
            assert 1 <= len(listed(read(tmp_path, bytes(content)))) <= len(ROWS)
