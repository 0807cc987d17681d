"""The start and the end of a run as the user sees them, alike for simulate, demo and generate."""

from pathlib import Path

import typer

from foreride.commands.terminal import printable, say
from generator.report.facts import all_vehicles
from generator.report.words import counted, distance, duration, refusal_cause, share
from generator.runs.outputs import FILES, check_outputs, write_outputs
from generator.runs.record import Run
from generator.runs.summary import summarise
from generator.scenarios.loading import load_scenario
from generator.scenarios.options import RunOptions
from generator.scenarios.scenario import Scenario


def open_run(options: RunOptions, out: Path | None = None) -> Scenario:
    if out is not None:
        check_outputs(out, filter(None, (options.trips, options.history, options.fleet)))
    scenario = load_scenario(options)
    for note in scenario.notes:
        say(note)
    return scenario


def headline(scenario: Scenario, calls: int) -> str:
    counts = f"{counted(calls, 'call')}, {counted(len(all_vehicles(scenario)), 'vehicle')}"
    return printable(f"{scenario.name}: {counts}, {scenario.settings.policy} with {scenario.settings.solver}")


def close_run(run: Run, out: Path | None = None) -> None:
    typer.secho(headline(run.scenario, len(run.rides)), bold=True)
    for name, value in _rows(run).items():
        typer.echo(f"  {name:<11}{printable(value)}")
    if out is not None:
        write_outputs(run, out)
        typer.echo(printable(f"Wrote {', '.join(FILES)} to {out}"))


def _rows(run: Run) -> dict[str, str]:
    figures = summarise(run)
    rows = {}
    for name, key in {"Delivered": "delivered", "Refused": "refused", "Cancelled": "cancelled"}.items():
        if figures[key] or key != "cancelled":
            rows[name] = f"{figures[key]:,} ({share(figures[key], figures['calls'])})"
    if outside := figures["refused_by_code"].get("outside_area"):
        inside = figures["calls"] - outside
        rows["Served"] = f"{share(figures['delivered'], inside)} of the {counted(inside, 'call')} within the area"
    if figures["refused"]:
        causes = figures["refused_by_code"].items()
        rows["Refused"] += ": " + ", ".join(f"{n:,} {refusal_cause(code)}" for code, n in causes)
    if figures["no_show"]:
        rows["No-shows"] = f"{figures['no_show']:,} ({share(figures['no_show'], figures['calls'])})"
    if figures["delivered"]:
        rows["Wait"] = f"{duration(figures['mean_wait_s'])} on average, 95% within {duration(figures['p95_wait_s'])}"
        rows["Ride"] = f"{duration(figures['mean_ride_s'])} on average"
    if (measured := figures.get("measured")) and measured["delivered"]:
        means = f"wait {duration(measured['mean_wait_s'])}, ride {duration(measured['mean_ride_s'])}"
        rows["Measured"] = f"{means}, without the first and last {run.scenario.unmeasured_s / 60:g} min of calls"
    punctual = {"pickups": figures["on_time_share"], "arrivals": figures["on_time_arrival_share"]}
    if shares := [f"{share(value, 1)} of {name}" for name, value in punctual.items() if value is not None]:
        rows["On time"] = ", ".join(shares)
    if figures["driving_s"]:
        empty = share(figures["empty_driving_s"], figures["driving_s"])
        rows["Driving"] = f"{duration(figures['driving_s'])}, {empty} of it empty, {figures['mean_load']:.2f} aboard"
        rows["Distance"] = (
            f"{distance(figures['driven_m'])}, {share(figures['empty_m'], figures['driven_m'])} of it empty"
        )
    if (truth := run.truth) and truth["differences"]:
        wrong = ", ".join(f"{truth[f'wrong_{what}']} in {what}" for what in ("status", "vehicle", "time"))
        rows["Record"] = f"rides that differ from what the drivers did: {wrong}"
    if figures["rejected_inputs"]:
        rows["Rejected"] = f"{counted(figures['rejected_inputs'], 'input')}; the first: {run.first_rejection}"
    times = f"{duration(figures['mean_decision_s'])} on average, 99% within {duration(figures['p99_decision_s'])}"
    rows["Latency" if run.through_kafka else "Decisions"] = times
    rows["Run"] = duration(figures["run_s"])
    return rows
