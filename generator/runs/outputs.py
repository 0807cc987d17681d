"""The files of --out: rides.csv, summary.json and report.html."""

from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import orjson

from generator.runs.record import Run
from generator.runs.summary import summarise
from streams.csv_text import as_text, csv_line
from streams.saving import check_writable, replacing

FILES = ("rides.csv", "summary.json", "report.html")
COLUMNS = (
    *("id", "status", "reason", "vehicle", "party", "called_at", "picked_up_at", "dropped_off_at"),
    *("origin_lat", "origin_lon", "destination_lat", "destination_lon"),
)
BOOKING_COLUMNS = ("wheelchairs", "pickup_at", "pickup_by")
"""They follow the others in a run that has bookings or wheelchairs."""
RARER_COLUMNS = ("arrive_by", "return_of", "private")
"""They follow those in a run that has any of them."""


def check_outputs(folder: Path, inputs: Iterable[Path] = ()) -> None:
    inputs = list(inputs)
    for name in FILES:
        check_writable(folder / name, inputs)


def write_outputs(run: Run, folder: Path) -> None:
    from generator.report.run import write_run_report

    rides, summary, report = (folder / name for name in FILES)
    write_rides(run, rides)
    with replacing(summary) as stream:
        stream.write(orjson.dumps(summarise(run), option=orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE))
    write_run_report(report, run)


def write_rides(run: Run, path: Path) -> None:
    zone = ZoneInfo(run.scenario.settings.timezone)
    rare = any(ride.arrive_by or ride.return_of or ride.private for ride in run.rides)
    extended = rare or any(ride.wheelchairs or ride.pickup_at for ride in run.rides)

    def local(time: datetime | None) -> str:
        return "" if time is None else time.astimezone(zone).isoformat(timespec="milliseconds")

    with replacing(path) as stream:
        stream.write(csv_line((*COLUMNS, *BOOKING_COLUMNS * extended, *RARER_COLUMNS * rare, "ride_m")))
        for ride in run.rides:
            row = [as_text(ride.id), ride.status, as_text(ride.reason), as_text(ride.vehicle), ride.party]
            row += map(local, (ride.called_at, ride.picked_up_at, ride.dropped_off_at))
            row += map(float, (ride.origin.lat, ride.origin.lon, ride.destination.lat, ride.destination.lon))
            if extended:
                row += ride.wheelchairs, local(ride.pickup_at), local(ride.pickup_by)
            if rare:
                row += local(ride.arrive_by), as_text(ride.return_of), int(ride.private)
            stream.write(csv_line([*row, ride.ride_m]))
