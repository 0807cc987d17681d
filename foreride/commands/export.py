"""`foreride export`"""

from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from foreride.commands.terminal import printable, say
from streams.errors import ForerideError


class Unit(StrEnum):
    KM = "km"
    MI = "mi"


def _day(flag: str, description: str) -> Any:
    return typer.Option(flag, formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help=description, show_default=False)


def command(
    service: Annotated[str, typer.Argument(metavar="SERVICE", help="The name of a live service.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Write rides.csv, summary.json and report.html here.")],
    date: Annotated[
        datetime | None, _day("--date", "The day, or the first of several; by default the service's today.")
    ] = None,
    to: Annotated[datetime | None, _day("--to", "The last day.")] = None,
    unit: Annotated[Unit, typer.Option(help="The report's unit of distance.")] = Unit.KM,
    url: Annotated[
        str, typer.Option("--url", envvar="FORERIDE_URL", metavar="URL", help="Any worker.")
    ] = "http://127.0.0.1:8000",
    token: Annotated[
        str | None, typer.Option("--token", envvar="FORERIDE_TOKEN", metavar="TEXT", help="A token that may read.")
    ] = None,
) -> None:
    """Write the rides and the figures of a live service's days, for any that its journal holds."""
    import msgspec

    from generator.report.days import headline_figures, write_days_report
    from generator.runs.outputs import FILES, check_outputs
    from streams.http_client import ServiceClient
    from streams.readmodel.figures import PeriodFigures
    from streams.saving import replacing
    from streams.wire import check_service_name

    client = ServiceClient(url, check_service_name(service), token)
    check_outputs(out)
    raw = client.ask("GET", "/figures", {"date": date and date.date(), "to": to and to.date()})
    try:
        figures = msgspec.json.decode(raw, type=PeriodFigures)
    except msgspec.DecodeError:
        raise ForerideError(f"what answers at {url} is not a worker of this release; check --url") from None
    rides, summary, report = (out / name for name in FILES)
    with replacing(rides) as stream:
        stream.writelines(
            client.chunks("GET", "/rides", {"date": figures.first_day, "to": figures.last_day, "format": "csv"})
        )
    with replacing(summary) as stream:
        stream.write(msgspec.json.format(raw) + b"\n")
    write_days_report(report, figures, rides, unit.value)
    if figures.since is not None:
        say(f"The journal reaches back only to {figures.since:%Y-%m-%d %H:%M} UTC, so nothing earlier is counted.")
    for tile in headline_figures(figures.total, unit.value):
        typer.echo(f"  {tile.label:<11}{tile.value}, {tile.detail}")
    typer.echo(printable(f"Wrote {', '.join(FILES)} to {out}"))
