"""`foreride loadtest`"""

import asyncio
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer
from rich import box
from rich.console import Console
from rich.table import Column, Table

from controller.messages.settings import Policy, Solver
from foreride.commands.kafka_options import with_kafka_options
from foreride.commands.terminal import interrupt_on_signals, prepare_kernels, progress_bar, say
from generator.load.output import REPORT, SUMMARY, check_folder, describe, write_result
from generator.load.plan import LoadPlan
from generator.load.result import LoadResult
from generator.load.run import Stage, run_load_test
from generator.report.words import number
from streams.broker import EmbeddedBroker
from streams.connection import Kafka
from streams.errors import ForerideError
from streams.worker_process import WorkerProcess

_USUAL = LoadPlan()
_SHOWN = ("p50", "p90", "p99", "max")


def _load(metavar: str, description: str) -> Any:
    return typer.Option(metavar=metavar, help=description, rich_help_panel="Load")


def _service(metavar: str | None, description: str) -> Any:
    return typer.Option(metavar=metavar, help=description, rich_help_panel="Services")


@with_kafka_options
def command(
    kafka: Kafka,
    rate: Annotated[float, _load("N", "Calls a second, over all services.")] = _USUAL.rate,
    ramp_to: Annotated[float | None, _load("N", "Rise from --rate to this rate, in equal steps.")] = None,
    steps: Annotated[int, _load("N", "The steps of a rising rate.")] = _USUAL.steps,
    duration_s: Annotated[float, _load("S", "How long calls are offered, all steps together.")] = _USUAL.duration_s,
    limit_ms: Annotated[float, _load("MS", "The p99 latency that a sustained rate keeps to.")] = _USUAL.limit_ms,
    timeout_s: Annotated[float, _load("S", "Stop waiting when no decision has come for so long.")] = _USUAL.timeout_s,
    services: Annotated[int, _service("N", "How many services share the calls.")] = _USUAL.services,
    service_prefix: Annotated[
        str, _service("NAME", "Services NAME-1, NAME-2... are reset before and after the test.")
    ] = _USUAL.service_prefix,
    vehicles: Annotated[int, _service("N", "Vehicles in each service.")] = _USUAL.vehicles,
    calls_per_vehicle_hour: Annotated[
        float, _service("N", "How busy a fleet is, on its service's clock, at any --rate.")
    ] = _USUAL.calls_per_vehicle_hour,
    warm_up_s: Annotated[
        float, _service("S", "First send, untimed, the calls of this long on that clock.")
    ] = _USUAL.warm_up_s,
    policy: Annotated[Policy, _service(None, "The dispatch policy.")] = _USUAL.policy,
    solver: Annotated[Solver, _service(None, "Its search.")] = _USUAL.solver,
    seed: Annotated[int, _service("N", "The same seed gives the same calls.")] = _USUAL.seed,
    embedded: Annotated[
        bool, typer.Option("--embedded", help="Start the embedded broker and one worker, and test those.")
    ] = False,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help=f"Write {SUMMARY} and {REPORT} here.")] = None,
) -> None:
    """Offer calls on a schedule, and time each from when it was due to its decision.

    It ends with status 1 if a decision was lost or contradicted.
    """
    plan = LoadPlan(
        rate=rate,
        ramp_to=ramp_to,
        steps=steps,
        duration_s=duration_s,
        services=services,
        service_prefix=service_prefix,
        vehicles=vehicles,
        calls_per_vehicle_hour=calls_per_vehicle_hour,
        warm_up_s=warm_up_s,
        policy=policy,
        solver=solver,
        seed=seed,
        limit_ms=limit_ms,
        timeout_s=timeout_s,
    )
    if embedded and kafka.broker != Kafka().broker:
        raise ForerideError("give either --embedded or --broker (FORERIDE_BROKER counts as given)")
    if out is not None:
        check_folder(out)
    interrupt_on_signals()
    typer.echo("; ".join(describe(plan).values()))
    with _embedded(kafka.partitions) if embedded else nullcontext(kafka) as target:
        result = _run(target, plan)
    _print_result(result)
    if out is not None:
        write_result(out, result)
        say(f"Wrote {out / SUMMARY} and {out / REPORT}")
    if result.lost or result.contradictory:
        raise typer.Exit(1)


@contextmanager
def _embedded(partitions: int) -> Iterator[Kafka]:
    prepare_kernels()
    say("Starting a broker and a worker.")
    with tempfile.TemporaryDirectory(prefix="foreride-") as folder, EmbeddedBroker(Path(folder, "broker")) as broker:
        kafka = Kafka(broker=broker.address, partitions=partitions)
        with WorkerProcess(kafka, Path(folder, "worker")):
            yield kafka
        broker.process.kill()  # Its records are thrown away, so do not wait for them to be saved.


def _run(kafka: Kafka, plan: LoadPlan) -> LoadResult:
    with ExitStack() as bar:
        updates: dict[Stage, Callable[[int], None]] = {}

        def watch(stage: Stage, done: int, total: int) -> None:
            if stage not in updates:
                bar.close()
                updates[stage] = bar.enter_context(progress_bar(stage, total))
            updates[stage](done)

        return asyncio.run(run_load_test(kafka, plan, watch))


def _print_result(result: LoadResult) -> None:
    summary = result.summary()
    headings = ("Calls/s", "Calls", *(f"{name} ms" for name in _SHOWN), "Lost", "Sustained")
    table = Table(*(Column(heading, justify="right") for heading in headings), box=box.SIMPLE_HEAD, pad_edge=False)

    def add_row(rate: str, figures: dict[str, Any], verdict: str) -> None:
        latencies = (number(figures["latency_ms"][name], 1) for name in _SHOWN)
        table.add_row(rate, number(figures["calls"]), *latencies, number(figures["lost"]), verdict)

    for step in summary["steps"]:
        add_row(number(step["offered_per_s"], 1), step, "yes" if step["sustained"] else "no")
    if len(summary["steps"]) > 1:
        add_row("all", summary, "")
    console = Console(highlight=False, markup=False, soft_wrap=True)
    console.print(table, soft_wrap=False)
    highest = "none" if result.sustained_per_s is None else f"{result.sustained_per_s:,g} calls a second"
    console.print(f"Highest rate sustained: {highest}")
    console.print(
        f"Calls: {', '.join(f'{count:,} {name}' for name, count in result.outcomes.items()) or 'none decided'}"
    )
    console.print(
        f"Decisions: {result.lost:,} lost, {result.repeated:,} repeated, {result.contradictory:,} contradictory",
        style="bold red" if result.lost or result.contradictory else None,
    )
    for note in result.notes:
        console.print(note, style="yellow")
