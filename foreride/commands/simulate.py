"""`foreride simulate`"""

from pathlib import Path
from typing import Annotated

import typer

from foreride.commands.run_options import with_run_options
from foreride.commands.terminal import prepare_kernels, progress_bar
from generator.scenarios.options import RunOptions

Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Write rides.csv, summary.json and report.html here.")]


@with_run_options()
def command(run: RunOptions, out: Out = None) -> None:
    """Run a scenario or a trip file through the dispatcher, with no broker, and sum up the service it gives.

    For example: foreride simulate --trips trips.csv --timezone Europe/Oslo --vehicles 20 --max-wait-s 600 --out out
    """
    from foreride.commands.results import close_run, open_run

    scenario = open_run(run, out)
    prepare_kernels()

    from generator.runs.offline import simulate

    with progress_bar("Dispatching", scenario.call_count) as progress:
        record = simulate(scenario, progress)
    close_run(record, out)
