"""Three trips, and ways to save them."""

import csv
import io
from datetime import datetime

import openpyxl
import pytest

from generator.tables.options import ReadOptions
from generator.tables.trips import read_trips
from streams.errors import ForerideError

NAMES = ["id", "time", "origin_lat", "origin_lon", "destination_lat", "destination_lon", "party"]
ROWS = [
    ["José", datetime(2026, 3, 2, 0, 0), 40.7512, -73.9871, 40.7801, -73.9552, 1],
    ["Müller 2", datetime(2026, 3, 2, 13, 16, 30), 40.7213, -73.9972, 40.7402, -73.9853, 2],
    ["17", datetime(2026, 3, 25, 12, 45, 10), 40.7315, -73.9874, 40.7704, -73.9655, 3],
]
# New York is five hours behind UTC until 8 March 2026, and four after.
UTC_TIMES = ["2026-03-02T05:00:00+00:00", "2026-03-02T18:16:30+00:00", "2026-03-25T16:45:10+00:00"]
EXPECTED = [(row[0], at, *row[2:]) for row, at in zip(ROWS, UTC_TIMES, strict=True)]
PLACES = "40.75,-73.98,40.78,-73.95"
BARE_HEADER = "time,origin_lat,origin_lon,destination_lat,destination_lon"


def as_text(names=NAMES, rows=ROWS, **dialect):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n"} | dialect).writerows([names, *rows])
    return text.getvalue()


def as_workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def at_times(*times):
    return "\n".join([BARE_HEADER, *(f'"{time}",{PLACES}' for time in times)])


def saved(folder, content, name="trips"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def read(folder, content, timezone="America/New_York", **options):
    return read_trips(saved(folder, content), ReadOptions(timezone, **options))


def refusal(folder, content, **options):
    with pytest.raises(ForerideError) as caught:
        read(folder, content, **options)
    assert "\n" not in str(caught.value)
    return str(caught.value)


def listed(trips):
    return [
        (c.id, c.at.isoformat(), c.origin.lat, c.origin.lon, c.destination.lat, c.destination.lon, c.party)
        for c in trips.calls()
    ]


def times(trips):
    return [call.at.isoformat() for call in trips.calls()]
