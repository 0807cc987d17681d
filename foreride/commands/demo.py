"""`foreride demo`"""

import asyncio
import os
import sys
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated
from urllib.parse import urlencode

import typer

from foreride.commands.generate import service_named_after, speedup_option
from foreride.commands.run_options import with_run_options
from foreride.commands.simulate import Out
from foreride.commands.terminal import interrupt_on_signals, prepare_kernels, progress_bar, say
from generator.scenarios.options import RunOptions
from streams.broker import EmbeddedBroker
from streams.connection import Kafka
from streams.errors import ForerideError
from streams.processes import LOOPBACK, free_port, listen
from streams.worker_process import WorkerProcess

USUAL_PORT = 8000
AGENCY = "agency"
_AGENCY_SPEEDUP = 3.0


@with_run_options()
def command(
    context: typer.Context,
    run: RunOptions,
    speedup: Annotated[float, speedup_option()] = 60.0,
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, metavar="P", help="The console's port; 8000 if that is free.")
    ] = None,
    headless: Annotated[
        bool, typer.Option("--headless", help="Open no browser; exit when the last ride ends.")
    ] = False,
    out: Out = None,
) -> None:
    """Start a broker and a worker, play a scenario through them, and show the decisions as they are made.

    The console stays open after the last ride, for booking on the map, until Ctrl-C.

    `foreride demo agency` instead opens a made-up day at a five-van agency, to work in, at 3 times the real pace.
    """
    interrupt_on_signals()
    if port is not None:
        listen(LOOPBACK, port).close()
    port = port or (free_port() if headless else _usual_or_free_port())
    if run.scenario == AGENCY:
        source = context.get_parameter_source("speedup")
        given = speedup and source is not None and source.name != "DEFAULT"
        _play_agency(run, speedup if given else _AGENCY_SPEEDUP, port, headless, out)
        return

    from foreride.commands.commentary import Commentary
    from foreride.commands.results import close_run, headline, open_run
    from generator.runs.streamed import Player

    scenario = open_run(run, out)
    service, finished = service_named_after(scenario.name), False
    prepare_kernels()

    async def play(kafka: Kafka, broker: EmbeddedBroker, worker: WorkerProcess) -> None:
        nonlocal finished

        def check() -> None:
            broker.process.check()
            worker.process.check()

        commentary = Commentary(scenario, check)
        async with Player(scenario, kafka, service, speedup, commentary) as player:
            with progress_bar("Dispatching", scenario.call_count) as commentary.progress:
                record = await player.play()
            assert record is not None
            close_run(record, out)
            finished = True
            if not headless:
                say(f"The service is still running: book a ride at {worker.url}/ or stop it with Ctrl-C.")
                await player.linger()

    try:
        with _cluster(scenario.network_file, port) as (kafka, broker, worker):
            say(headline(scenario, scenario.call_count))
            say(f"Console: {worker.url}/   Metrics: {worker.url}/metrics   Kafka: {kafka.broker}")
            if not headless:
                _open_browser(f"{worker.url}/?{urlencode({'service': service})}")
            asyncio.run(play(kafka, broker, worker))
    except KeyboardInterrupt:
        if not finished:
            say("Stopped before the last ride ended" + (", so nothing was written." if out else "."))
            raise


def _play_agency(run: RunOptions, speedup: float, port: int, headless: bool, out: Path | None) -> None:
    if run != RunOptions(scenario=AGENCY):
        raise ForerideError("the agency's day is fixed: it takes only --speedup, --port, --headless and --out")
    prepare_kernels()

    from foreride.commands.agency_demo import play
    from generator.agency.town import build_town
    from streams.network_file import save_network

    shown = False

    def show(url: str) -> None:
        """From here on, Ctrl-C is the usual way to end."""
        nonlocal shown
        shown = True
        _open_browser(url)

    with TemporaryDirectory(prefix="foreride-town-") as folder:
        network = build_town(Path(folder))
        save_network(network, Path(folder, "town.net"))
        with _cluster(Path(folder, "town.net"), port, "--map-credit", "A made-up town") as (kafka, broker, worker):

            def check() -> None:
                broker.process.check()
                worker.process.check()

            try:
                asyncio.run(play(kafka, worker.url, network, check, None if headless else show, speedup, out))
            except KeyboardInterrupt:
                if not shown:
                    raise


def _usual_or_free_port() -> int:
    try:
        listen(LOOPBACK, USUAL_PORT).close()
    except ForerideError:
        return free_port()
    return USUAL_PORT


@contextmanager
def _cluster(network: Path | None, port: int, *flags: str) -> Iterator[tuple[Kafka, EmbeddedBroker, WorkerProcess]]:
    say("Starting a broker and a worker...")
    with TemporaryDirectory(prefix="foreride-demo-") as folder, EmbeddedBroker(Path(folder, "broker")) as broker:
        kafka = Kafka(broker.address, partitions=1)
        arguments = [*flags] if network is None else [*flags, "--network", str(network.resolve())]
        with WorkerProcess(kafka, Path(folder, "worker"), port, arguments) as worker:
            yield kafka, broker, worker


def _open_browser(url: str) -> None:
    """Only for a person at a desktop: with no display, a text browser would take over the terminal."""
    desktop = sys.platform == "darwin" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if desktop and sys.stdout.isatty():
        webbrowser.open(url)
