"""foreride compare: several policies or fleet sizes on the same demand."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, get_args

import typer

from controller.messages.settings import Policy, Solver
from foreride.commands.run_options import with_run_options
from foreride.commands.terminal import prepare_kernels, progress_bar, say
from generator.scenarios.options import RunOptions

MAX_REPLICATIONS = 1000


def _varied(name: str, metavar: str, description: str) -> Any:
    return typer.Option(name, metavar=metavar, help=description, rich_help_panel="What to compare", show_default=False)


def _words(given: Sequence[str] | None) -> list[str]:
    return [word.strip() for each in given or () for word in each.split(",") if word.strip()]


def _names(given: Sequence[str] | None, known: Sequence[str], flag: str) -> list[Any]:
    for word in _words(given):
        if word not in known:
            raise typer.BadParameter(f"{word!r} is not one of {', '.join(known)}", param_hint=flag)
    return _words(given)


def _counts(given: Sequence[str] | None) -> list[int]:
    for word in _words(given):
        if not (word.isdecimal() and len(word) < 10):
            raise typer.BadParameter(f"{word!r} is not a number of vehicles", param_hint="--vehicles")
    return [int(word) for word in _words(given)]


@with_run_options(without=("policy", "solver", "vehicles"))
def command(
    run: RunOptions,
    policy: Annotated[list[str] | None, _varied("--policy", "A,B", "Of myopic, two-step and predictive.")] = None,
    solver: Annotated[list[str] | None, _varied("--solver", "A,B", "Of pso and exact.")] = None,
    vehicles: Annotated[list[str] | None, _varied("--vehicles", "N,M", "Fleet sizes.")] = None,
    replications: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=MAX_REPLICATIONS,
            metavar="N",
            help="How many seeds each variant is run with. By default 10, or as few as 2 for long runs.",
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write report.html, the figures and each variant's first run.")
    ] = None,
) -> None:
    """Run several policies, solvers or fleet sizes on the same calls, and print the paired differences.

    Every combination is run, and the first is the baseline. If nothing is varied, the three policies are compared.
    """
    from foreride.commands.page_tables import print_tables
    from generator.runs.outputs import check_outputs, write_outputs
    from generator.studies.comparison import FIGURE_FILES, Comparison, variants_of
    from generator.studies.comparison_report import comparison_page
    from streams.saving import check_writable

    policies, solvers = _names(policy, get_args(Policy), "--policy"), _names(solver, get_args(Solver), "--solver")
    fleets = _counts(vehicles)
    if not policies and max(len(solvers), len(fleets)) < 2:
        policies = list(get_args(Policy))
    variants = variants_of(policies, solvers, fleets)
    if out:
        inputs = [path for path in (run.trips, run.history, run.fleet) if path]
        for name in ("report.html", *FIGURE_FILES):
            check_writable(out / name, inputs)
        for variant in variants:
            check_outputs(out / variant.folder, inputs)
    comparison = Comparison(run, variants, replications)
    prepare_kernels()
    with progress_bar("Comparing", comparison.calls) as update:
        for variant, finished in comparison.runs(update):
            if out and len(comparison.results[variant]) == 1:
                write_outputs(finished, out / variant.folder)
    page = comparison_page(comparison)
    print_tables(page)
    if out:
        comparison.write_figures(out)
        page.write(out / "report.html")
        say(f"Wrote {out / 'report.html'}")
