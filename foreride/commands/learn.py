"""foreride learn: a demand model for --history."""

from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo

import typer

from controller.messages.demand import MAX_ZONES
from foreride.commands import file_options
from generator.tables.options import ReadOptions
from generator.tables.problems import shown
from streams.errors import ForerideError


def command(
    history: Annotated[Path, typer.Argument(metavar="HISTORY", help="A file of past trips.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file to write, for --history.")] = Path("demand.json"),
    area: Annotated[
        str | None,
        typer.Option(metavar="S,W,N,E|FILE", help="A box or a GeoJSON file. By default, where the trips are."),
    ] = None,
    zones: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=MAX_ZONES, help="How many zones. By default, more for a longer history."),
    ] = None,
    timezone: file_options.Timezone = None,
    column: file_options.Column = None,
    date_order: file_options.DateOrder = None,
    repeated_hour: file_options.RepeatedHour = None,
    encoding: file_options.Encoding = None,
    sheet: file_options.Sheet = None,
) -> None:
    """Learn zones, rates and patterns of demand from past trips."""
    from generator.learning import model
    from generator.learning.model_file import is_learned, save_learned
    from generator.tables.area import infer_area, read_area
    from generator.tables.trips import read_trips
    from streams.saving import check_writable

    options = ReadOptions(timezone, tuple(column or ()), date_order, repeated_hour, encoding, sheet)
    check_writable(out, inputs=[history])
    if is_learned(history):
        raise ForerideError(f"{shown(history)} is already learned; give it to a run with --history")
    given_area = read_area(area) if area else None
    trips = read_trips(history, options)
    for note in trips.notes:
        typer.echo(note, err=True)
    try:
        learned = model.learn(trips, given_area or infer_area(trips), zones=zones)
    except model.TooLittleHistoryError as error:
        raise ForerideError(f"{shown(history)}: {error}") from None
    for note in learned.notes:
        typer.echo(f"{shown(history)}: {note}", err=True)
    if timezone is None and trips.timezone == "UTC":
        typer.echo("Hours and kinds of day are those of UTC; for local ones, give --timezone", err=True)
    save_learned(learned, out)
    demand = learned.model
    first, last = (call.astimezone(ZoneInfo(demand.timezone)) for call in (learned.first_call, learned.last_call))
    peak = max(demand.periods, key=lambda period: period.calls_per_hour)
    typer.echo(f"Learned from {learned.calls:,} calls, {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}")
    busiest = f"{peak.start_minute // 60:02}:{peak.start_minute % 60:02}, {peak.calls_per_hour:,.1f} calls an hour"
    typer.echo(f"{len(demand.zones)} zones, {len(demand.periods)} periods; busiest from {busiest}")
    typer.echo(f"Wrote {shown(out)}; give it to a run with --history")
