"""The scenario and the flags that override it, shared by every command that plays one."""

import functools
import inspect
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Annotated, Any

import typer

from controller.messages.settings import Policy, Solver
from controller.messages.values import MAX_SEATS
from foreride.commands import file_options
from generator.scenarios.options import MAX_FLEET, RunOptions
from generator.tables.options import ReadOptions

Command = Callable[..., None]


def _flag(kind: Any, name: str, metavar: str | None, panel: str, description: str, **limits: Any) -> Any:
    option = typer.Option(name, metavar=metavar, help=description, rich_help_panel=panel, show_default=False, **limits)
    return Annotated[kind | None, option]


_SCENARIO = typer.Argument(
    metavar="SCENARIO", help="paper-nine (the default), paper-four or a TOML file.", show_default=False
)
_PARAMETERS = {
    "scenario": Annotated[str | None, _SCENARIO],
    "trips": _flag(Path, "--trips", "FILE", "Demand", "Play the trips of this file. It needs no scenario."),
    "history": _flag(Path, "--history", "FILE", "Demand", "Past trips to learn demand from, or a learned model."),
    "area": _flag(str, "--area", "S,W,N,E", "Demand", "The service area: a box in degrees, or a GeoJSON file."),
    "seed": _flag(int, "--seed", "N", "Demand", "Seeds the calls, the vehicles' places and the searches."),
    "vehicles": _flag(int, "--vehicles", "N", "Fleet", "The size of the fleet.", min=0, max=MAX_FLEET),
    "seats": _flag(int, "--seats", "N", "Fleet", "Seats in each vehicle (4).", min=1, max=MAX_SEATS),
    "fleet": _flag(Path, "--fleet", "FILE", "Fleet", "A table of vehicles, with their places and shifts."),
    "speed_kmh": _flag(float, "--speed-kmh", "V", "Fleet", "The speed along straight lines (20)."),
    "network": _flag(Path, "--network", "NET", "Fleet", "Drive on these roads, from `foreride network build`."),
    "dwell_s": _flag(float, "--dwell-s", "S", "Fleet", "Seconds at each stop (0)."),
    "max_wait_s": _flag(float, "--max-wait-s", "S", "Dispatching", "Refuse a call that would wait longer."),
    "max_delay_s": _flag(float, "--max-delay-s", "S", "Dispatching", "Refuse a call that would be delayed by more."),
    "policy": _flag(Policy, "--policy", None, "Dispatching", "What a plan costs (predictive)."),
    "solver": _flag(Solver, "--solver", None, "Dispatching", "How plans are searched (pso)."),
    "changes": _flag(
        list[str], "--set", "KEY=VALUE", "Dispatching", "Any other setting or key, such as effort=high. Repeatable."
    ),
    "timezone": file_options.Timezone,
    "column": file_options.Column,
    "date_order": file_options.DateOrder,
    "repeated_hour": file_options.RepeatedHour,
    "encoding": file_options.Encoding,
    "sheet": file_options.Sheet,
}


def with_run_options(without: Collection[str] = ()) -> Callable[[Command], Command]:
    """Replace a command's `run: RunOptions` parameter with the scenario and the flags."""
    added = {name: annotation for name, annotation in _PARAMETERS.items() if name not in without}

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command, eval_str=True)
        parameters = [parameter for parameter in signature.parameters.values() if parameter.name != "run"]
        for name, annotation in added.items():
            parameters.append(
                inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
            )

        @functools.wraps(command)
        def with_flags(**values: Any) -> None:
            command(run=_options({name: values.pop(name) for name in added}), **values)

        with_flags.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return with_flags

    return decorate


def _options(values: dict[str, Any]) -> RunOptions:
    reading = ReadOptions(
        columns=tuple(values.pop("column", None) or ()),
        **{name: values.pop(name, None) for name in ("date_order", "repeated_hour", "encoding", "sheet")},
    )
    return RunOptions(changes=tuple(values.pop("changes", None) or ()), reading=reading, **values)
