"""`foreride service`"""

import asyncio
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from foreride.commands import file_options
from foreride.commands.kafka_options import with_kafka_options
from foreride.commands.terminal import say
from generator.tables.options import ReadOptions
from generator.tables.problems import quoted
from streams.connection import Kafka

_NAMED = 5

app = typer.Typer(help="Set up or change a live service.", no_args_is_help=True)


@app.command()
@with_kafka_options
def apply(
    kafka: Kafka,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A service file, in TOML.", show_default=False)],
    service: Annotated[str | None, typer.Option(metavar="NAME", help="Use this name instead of the file's.")] = None,
    prune: Annotated[bool, typer.Option("--prune", help="Retire the vehicles that the file does not list.")] = False,
    reset: Annotated[bool, typer.Option("--reset", help="Forget the fleet, the rides and the clock first.")] = False,
    check: Annotated[bool, typer.Option("--check", help="Only read the file, and send nothing.")] = False,
    column: file_options.Column = None,
    date_order: file_options.DateOrder = None,
    repeated_hour: file_options.RepeatedHour = None,
    encoding: file_options.Encoding = None,
    sheet: file_options.Sheet = None,
) -> None:
    """Give a service the settings, vehicles and standing rides of a file. It starts if new, and keeps its rides."""
    from controller.messages.events import VehiclesAdded
    from generator.report.words import counted
    from generator.runs.applying import apply_service, left_flagged, unlisted_vehicles
    from generator.scenarios.service import read_service

    reading = ReadOptions(None, tuple(column or ()), date_order, repeated_hour, encoding, sheet)
    wanted = read_service(file, reading, datetime.now(UTC), service)
    for note in wanted.notes:
        say(note)
    contents = f"{counted(len(wanted.vehicles), 'vehicle')} and {'no' if wanted.model is None else 'a'} demand model"
    also = f" It has {counted(len(wanted.standing), 'standing ride')}." if wanted.standing else ""
    if check:
        typer.echo(f"The file is good. It gives the service {wanted.name} {contents}.{also}")
        return
    leaving = asyncio.run(unlisted_vehicles(wanted, kafka)) if prune and not reset else []
    decisions = asyncio.run(apply_service(wanted, kafka, reset, leaving))
    if decisions is None:
        typer.echo(f"No worker has answered. The file waits in {kafka.inputs_topic}, and the next to start applies it.")
        return
    events = (event for decision in decisions for event in decision.events)
    changed = sum(len(event.vehicles) for event in events if isinstance(event, VehiclesAdded))
    retired = f", {len(leaving):,} retired" if leaving else ""
    typer.echo(
        f"Applied to the service {wanted.name}: settings, {contents} ({changed:,} new or changed{retired}).{also}"
    )
    at_risk, unplaced = left_flagged(decisions)
    if at_risk:
        typer.echo(f"{counted(len(at_risk), 'booking')} flagged, as no vehicle can keep the promises: {_some(at_risk)}")
    if unplaced:
        typer.echo(f"{counted(len(unplaced), 'day')} of standing rides flagged as not booked: {_some(unplaced)}")


def _some(rides: list[str]) -> str:
    return ", ".join(map(quoted, rides[:_NAMED])) + (" and more" if len(rides) > _NAMED else "")
