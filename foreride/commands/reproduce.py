"""foreride reproduce: the paper's experiments, beside its published results."""

from pathlib import Path
from typing import Annotated

import typer

from foreride.commands.terminal import prepare_kernels, progress_bar, say
from generator.studies.published import REPLICATIONS


def command(
    replications: Annotated[
        int, typer.Option(min=2, max=1000, metavar="N", help="How many seeds each experiment is run with.")
    ] = REPLICATIONS,
    seed: Annotated[int, typer.Option(min=0, max=2**62, metavar="N", help="The first seed.")] = 1,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where to write report.html, the plots and runs.csv.")
    ] = Path("reproduction"),
) -> None:
    """Rerun the paper's experiments, and print our results beside the published ones."""
    from foreride.commands.page_tables import print_tables
    from generator.studies.reproduction import RUNS_A_SEED, reproduce
    from generator.studies.reproduction_report import plots, reproduction_page
    from streams.saving import check_writable, replacing

    check_writable(out / "report.html")
    prepare_kernels()
    with progress_bar("Reproducing", replications * RUNS_A_SEED) as update:
        found = reproduce(range(seed, seed + replications), update)
    page = reproduction_page(found)
    print_tables(page)
    found.write_runs(out / "runs.csv")
    for name, plot in plots(found).items():
        with replacing(out / f"{name}.svg") as stream:
            stream.write(plot.svg().encode())
    page.write(out / "report.html")
    say(f"Wrote {out / 'report.html'}, with the plots")
