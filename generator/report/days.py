"""The report of a live service's days. It names no rider."""

import csv
from collections.abc import Mapping
from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from generator.report.canvas import BLUE, GREEN, RED
from generator.report.charts import Bars, Chart
from generator.report.demand import STATUSES
from generator.report.histograms import histogram
from generator.report.page import Card, Page, Section, Table, Tile
from generator.report.scales import Axis
from generator.report.words import MISSING, amount, counted, number, refusal_cause, share
from streams.readmodel.figures import OUTSIDE_AREA, Figures, PeriodFigures

_METRES = {"km": 1000.0, "mi": 1609.344}


def _share(value: float | None) -> str:
    return MISSING if value is None else share(value, 1)


def _hours(seconds: float) -> str:
    return amount(seconds / 3600, "h")


def _distance(metres: float, unit: str) -> str:
    return amount(metres / _METRES[unit], unit)


def _day(day: date) -> str:
    return f"{day:%a} {day.day} {day:%B %Y}"


def headline_figures(total: Figures, unit: str) -> list[Tile]:
    ended = total.calls - total.open - total.outside_area
    return [
        Tile("Served", _share(total.served_share), f"{total.delivered:,} of {counted(ended, 'call')} that ended"),
        Tile("On time", _share(total.on_time_share), "of promised pickups"),
        Tile("Refused", number(total.refused - total.outside_area), f"and {total.outside_area:,} outside the area"),
        Tile("No-shows", number(total.no_show), f"and {total.cancelled:,} cancelled"),
        Tile("In service", _hours(total.vehicle_s), f"{_hours(total.empty_driving_s)} of it driving empty"),
        Tile("Distance", _distance(total.driven_m, unit), f"{_distance(total.empty_m, unit)} of it empty"),
    ]


def _outcomes(total: Figures) -> Table:
    counts = [(name, getattr(total, status)) for status, (name, _) in STATUSES.items()]
    counts += [
        (f"Refused: {refusal_cause(code)}", n) for code, n in total.refused_by_cause.items() if code != OUTSIDE_AREA
    ]
    ended = sum(count for _, count in counts)
    rows = [[name, number(count), share(count, ended)] for name, count in counts]
    rows += [
        [name, number(n), MISSING]
        for name, n in (("Outside the area", total.outside_area), ("Not ended", total.open))
        if n
    ]
    return Table("Outcomes", ["", "Calls", "Share"], rows, "Shares are of the calls in the area that have ended.")


def _breakdown(title: str, parts: Mapping[str, Figures], unit: str) -> Table:
    columns = [
        "",
        "Delivered",
        "No-shows",
        "On time",
        "In service",
        "Driving",
        "Driving empty",
        "Distance",
        "Distance empty",
    ]
    rows = [
        [
            *(name, number(of.delivered), number(of.no_show), _share(of.on_time_share)),
            *map(_hours, (of.vehicle_s, of.driving_s, of.empty_driving_s)),
            *(_distance(metres, unit) for metres in (of.driven_m, of.empty_m)),
        ]
        for name, of in parts.items()
    ]
    return Table(title, columns, rows, wide=True)


def _ride_charts(rides: Path) -> list[Card]:
    by_hour = {"delivered": [0] * 24, "refused": [0] * 24}
    waits_min, rides_min = [], []
    with rides.open(encoding="utf-8", newline="") as stream:
        for row in csv.DictReader(line.replace("\0", "") for line in stream):
            if row["status"] in by_hour:
                due = datetime.fromisoformat(row["pickup_at"] or row["arrive_by"] or row["called_at"])
                by_hour[row["status"]][due.hour] += 1
            if row["picked_up_at"] and row["dropped_off_at"]:
                start, end = (datetime.fromisoformat(row[name]) for name in ("picked_up_at", "dropped_off_at"))
                rides_min.append((end - start).total_seconds() / 60)
                if not row["arrive_by"]:
                    waits_min.append(
                        (start - datetime.fromisoformat(row["pickup_at"] or row["called_at"])).total_seconds() / 60
                    )
    bars = [
        Bars(name.title(), colour, range(25), counts)
        for (name, counts), colour in zip(by_hour.items(), (GREEN, RED), strict=True)
    ]
    cards: list[Card] = []
    if any(map(any, by_hour.values())):
        cards.append(
            Chart("Rides by the hour asked for", Axis("Local hour", whole=True), Axis("Rides", whole=True), bars)
        )
    if max(waits_min, default=0) > 0:
        cards.append(
            histogram("Wait", np.array(waits_min), "Minutes from the call or the booked time to pickup", "Rides", BLUE)
        )
    if rides_min:
        cards.append(histogram("Ride", np.array(rides_min), "Minutes from pickup to drop-off", "Rides", GREEN))
    return cards


def write_days_report(path: Path, figures: PeriodFigures, rides: Path, unit: str) -> None:
    """`rides` is the `rides.csv` of the same days."""
    zone, several = ZoneInfo(figures.timezone), figures.last_day != figures.first_day
    period = _day(figures.first_day) + (f" to {_day(figures.last_day)}" if several else "")
    facts = {"Time zone": figures.timezone, "As of": f"{figures.at.astimezone(zone):%Y-%m-%d %H:%M}"}
    notes = []
    if figures.since is not None:
        since = figures.since.astimezone(zone)
        notes.append(f"The journal reaches back only to {since:%Y-%m-%d %H:%M}. Nothing earlier is counted.")
    days = [_breakdown("By day", {_day(day): of for day, of in figures.days.items()}, unit)] if several else []
    vehicles = [_breakdown("By vehicle", figures.vehicles, unit)] if figures.vehicles else []
    sections = [
        Section("Rides", [_outcomes(figures.total), *_ride_charts(rides)]),
        Section("Fleet", [*days, *vehicles]),
    ]
    subtitle = f"{counted(figures.total.calls, 'call')}, {period}"
    Page(
        "Service report", figures.service, subtitle, facts, headline_figures(figures.total, unit), notes, sections
    ).write(path)
