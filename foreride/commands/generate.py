"""`foreride generate`"""

import asyncio
import re
from typing import Annotated, Any

import typer

from foreride.commands.kafka_options import with_kafka_options
from foreride.commands.run_options import with_run_options
from foreride.commands.terminal import interrupt_on_signals, progress_bar, say
from generator.scenarios.options import RunOptions
from streams.connection import Kafka
from streams.wire import check_service_name, is_service_name

MAX_SPEEDUP = 1e9


def _check_speedup(value: float) -> float:
    if not (value == 0 or 0.001 <= value <= MAX_SPEEDUP):
        raise typer.BadParameter(f"it is 0, for as fast as possible, or from 0.001 to {MAX_SPEEDUP:,.0f}")
    return value


def speedup_option(**more: Any) -> Any:
    description = "Simulated seconds in one real second; 0 is as fast as possible."
    return typer.Option(metavar="X", help=description, callback=_check_speedup, **more)


def service_named_after(name: str) -> str:
    name = re.sub(r"[^\w.-]+", "-", name).strip("._-")[:64]
    return name if is_service_name(name) else "scenario"


@with_kafka_options
@with_run_options()
def command(
    run: RunOptions,
    kafka: Kafka,
    service: Annotated[
        str | None,
        typer.Option(envvar="FORERIDE_SERVICE", metavar="NAME", help="The service; by default the scenario's name."),
    ] = None,
    speedup: Annotated[float, speedup_option(envvar="FORERIDE_SPEEDUP")] = 1.0,
) -> None:
    """Publish a scenario or a trip file to Kafka, and follow its decisions until the last ride ends.

    The service starts afresh: one of the same name loses its settings, fleet and rides.
    """
    interrupt_on_signals()
    if service is not None:
        check_service_name(service)

    from foreride.commands.commentary import Commentary
    from foreride.commands.results import close_run, headline, open_run
    from generator.runs.streamed import Player

    scenario = open_run(run)
    name = service or service_named_after(scenario.name)

    async def play() -> None:
        commentary = Commentary(scenario)
        async with Player(scenario, kafka, name, speedup, commentary) as player:
            say(f"{headline(scenario, scenario.call_count)}, as the service {name}")
            with progress_bar("Dispatching", scenario.call_count) as commentary.progress:
                record = await player.play(needs_worker=False)
        if record is None:
            say(f"Everything is published. {player.unanswered:,} inputs wait in {kafka.inputs_topic} for a worker.")
        else:
            close_run(record)

    try:
        asyncio.run(play())
    except KeyboardInterrupt:
        say("Stopped before the end of the scenario.")
