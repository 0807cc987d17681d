"""The `foreride` command. It imports only the command that is asked for, so that it starts at once."""

import atexit
import gc
import os
import sys
from importlib import import_module
from typing import Annotated, Any

import typer

from foreride.commands.terminal import say
from streams.errors import ForerideError

COMMANDS = {
    "Try it": {
        "demo": "Run a broker, a worker and the generator, and watch the decisions.",
        "simulate": "Run a scenario or a trip file offline, with no broker.",
    },
    "Run a service": {
        "worker": "Decide the inputs on Kafka, and serve the API, the console and metrics.",
        "service": "Set up or change a live service.",
        "export": "Write the rides and the figures of a live service's days.",
        "broker": "Run the embedded broker.",
        "replay": "Rebuild a service from its journal.",
    },
    "Prepare data": {
        "network": "Build a road network.",
        "learn": "Learn a demand model from past trips.",
    },
    "Test and measure": {
        "generate": "Publish a scenario or a trip file to Kafka.",
        "loadtest": "Offer calls at a set or rising rate, and time their decisions.",
        "compare": "Run several policies or fleet sizes on the same demand.",
        "reproduce": "Rerun the paper's experiments.",
    },
}
"""Each is a module of `foreride.commands` that has a function `command`, or a Typer `app` of subcommands."""
_HELP = ["--help", "-h"]


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"foreride {version('foreride')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Foreride dispatches shared on-demand vehicles. Start with: foreride demo"""


def _app(chosen: str | None) -> typer.Typer:
    app = typer.Typer(
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": _HELP},
    )
    for panel, commands in COMMANDS.items():
        for name, summary in commands.items():
            if name != chosen:
                app.command(name, help=summary, rich_help_panel=panel)(lambda: None)
            elif hasattr(module := import_module(f"foreride.commands.{name}"), "app"):
                app.add_typer(module.app, name=name, short_help=summary, rich_help_panel=panel)
            else:
                app.command(name, short_help=summary, rich_help_panel=panel)(module.command)
    return app


def _show_no_type_for_flags(command: Any) -> None:
    """Typer would print `<bool>` beside each, as if it took a value."""
    context = command.context_class(command, help_option_names=_HELP)
    for parameter in command.get_params(context):
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    for subcommand in getattr(command, "commands", {}).values():
        _show_no_type_for_flags(subcommand)


def main(arguments: list[str] | None = None) -> None:
    """Ends with status 1 for an error that the user can put right, 2 for a wrong flag and 130 for Ctrl-C."""
    arguments = sys.argv[1:] if arguments is None else arguments
    # OpenBLAS would start a thread for each core, which nothing here has work for.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.register(gc.freeze)  # Or the exit spends a noticeable time looking for cycles among Numba's objects.
    try:
        command = typer.main.get_command(_app(next((word for word in arguments if not word.startswith("-")), None)))
        _show_no_type_for_flags(command)
        command(arguments, prog_name="foreride")
    except ForerideError as error:
        say(f"Error: {error}")
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)
