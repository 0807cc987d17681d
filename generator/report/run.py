"""The report of one run."""

from heapq import nlargest
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from generator.report.canvas import AMBER, BLUE, GREEN, GREY, VIOLET
from generator.report.charts import Bars, Chart, Line
from generator.report.demand import STATUSES, Timeline, calls_by_time, origins_map, refusals_map
from generator.report.facts import conditions_of, fleet_of, period_of, unmeasured_ends
from generator.report.histograms import histogram, percentile, spread_table, timing_histogram
from generator.report.measures import Measures, mean
from generator.report.page import Card, Page, Section, Table, Tile
from generator.report.scales import Axis
from generator.report.words import MISSING, counted, distance, duration, number, refusal_cause, share
from generator.runs.record import Ride, Run

_LISTED = 8


def _tiles(run: Run, measures: Measures) -> list[Tile]:
    delivered, kept = measures.count("delivered"), measures.on_time
    inside = measures.calls - measures.outside
    beside = f"; {measures.outside:,} more outside the area" if measures.outside else ""
    punctual = Tile("On time", share(kept.sum(), len(kept)), "of promised pickups")
    detour = Tile("Mean detour", duration(mean(measures.detour_s)), "beyond the direct ride")
    return [
        Tile("Served", share(delivered, inside), f"{delivered:,} of {counted(inside, 'call')}{beside}"),
        Tile("Mean wait", duration(mean(measures.wait_s)), f"90% within {duration(percentile(measures.wait_s, 90))}"),
        Tile("Mean ride", duration(mean(measures.ride_s)), f"90% within {duration(percentile(measures.ride_s, 90))}"),
        # With exact travel times every pickup is on time.
        punctual if len(kept) and run.scenario.settings.vehicle_reports else detour,
        Tile("Occupancy", number(measures.occupancy, 2), "riders, while driving"),
        Tile("Productivity", number(measures.rides_per_vehicle_hour, 1), "rides per vehicle-hour"),
    ]


def _outcomes(measures: Measures) -> Table:
    counts = [(name, count) for status, (name, _) in STATUSES.items() if (count := measures.count(status))]
    refusals = [(f"Refused: {refusal_cause(code)}", count) for code, count in measures.refusals.most_common()]
    counts += refusals or [("Refused", 0)]
    rows = [[name, number(count), share(count, measures.calls)] for name, count in counts]
    return Table("Outcomes", ["", "Calls", "Share"], rows, shares=[count / measures.calls for _, count in counts])


def _local(ride: Ride, run: Run) -> str:
    time = ride.called_at.astimezone(ZoneInfo(run.scenario.settings.timezone))
    return f"{time.day} {time:%b %H:%M}"


def _refused_rides(run: Run) -> Table:
    """The first refusal of each kind comes before the second of any."""
    by_code: dict[str | None, list[Ride]] = {}
    for ride in run.rides:
        if ride.status == "refused":
            by_code.setdefault(ride.code, []).append(ride)
    examples = [rides[turn] for turn in range(3) for rides in by_code.values() if turn < len(rides)][:4]
    rows = [[ride.id, _local(ride, run), ride.reason or ""] for ride in examples]
    return Table("Some refused calls", ["Ride", "Called", "Reason given"], rows, labels=3)


def _demand(run: Run, measures: Measures) -> list[Card]:
    if not measures.calls:
        return []
    settings = run.scenario.settings
    cards: list[Card] = [calls_by_time(measures, settings.timezone), origins_map(measures, settings.area)]
    if not measures.count("refused"):
        return [*cards, _outcomes(measures)]
    return [*cards, refusals_map(measures, settings.area), _outcomes(measures), _refused_rides(run)]


def _longest_waits(run: Run) -> Table:
    delivered = (ride for ride in run.rides if ride.status == "delivered")
    longest = nlargest(_LISTED, delivered, lambda ride: ride.wait_s or 0)
    rows = [
        [ride.id, ride.vehicle or MISSING, _local(ride, run), duration(ride.wait_s), duration(ride.ride_s)]
        for ride in longest
    ]
    return Table("Longest waits", ["Ride", "Vehicle", "Called", "Wait", "Ride time"], rows, labels=3)


def _riders(run: Run, measures: Measures) -> list[Card]:
    if not len(measures.wait_s):
        return []
    wanted_at = measures.wanted_at[measures.status == "delivered"]
    timeline = Timeline(wanted_at, run.scenario.settings.timezone, min(max(len(wanted_at) // 8, 6), 48))
    lines = [
        Line(name, colour, timeline.middles, timeline.means(wanted_at, seconds / 60))
        for name, colour, seconds in (("Wait", BLUE, measures.wait_s), ("Ride", GREEN, measures.ride_s))
    ]
    spreads = [("Wait", measures.wait_s), ("Ride", measures.ride_s), ("Detour", measures.detour_s)]
    spreads.append(("Wait and ride", measures.wait_s + measures.ride_s))
    return [
        histogram("Wait", measures.wait_s / 60, "Minutes from the call or the booked time to pickup", "Rides", BLUE),
        histogram("Ride", measures.ride_s / 60, "Minutes from pickup to drop-off", "Rides", GREEN),
        histogram("Detour", measures.detour_s / 60, "Minutes of riding beyond the direct travel time", "Rides", AMBER),
        Chart("Mean wait and ride, by time", timeline.axis, Axis("Minutes"), lines=lines),
        spread_table("Percentiles", spreads, "Over delivered rides."),
        _longest_waits(run),
    ]


def _fleet(run: Run, measures: Measures) -> list[Card]:
    if not measures.driving_s:
        return []
    loads = range(max(measures.driving_by_load) + 1)
    percents = [100 * measures.driving_by_load[load] / measures.driving_s for load in loads]
    edges = [load - 0.5 for load in range(len(loads) + 1)]
    bars = [
        Bars("Empty", GREY, edges, [percents[0]] + [0] * (len(loads) - 1)),
        Bars("With riders", GREEN, edges, [0, *percents[1:]]),
    ]
    shared_s = sum(seconds for load, seconds in measures.driving_by_load.items() if load > 1)
    rows = [
        ["Vehicle-hours in service", number(measures.vehicle_s / 3600, 1)],
        ["Vehicle-hours of driving", number(measures.driving_s / 3600, 1)],
        ["Empty driving", share(measures.driving_by_load[0], measures.driving_s)],
        ["Driving with two or more aboard", share(shared_s, measures.driving_s)],
        ["Driving for each delivered ride", duration(measures.driving_per_ride_s)],
        ["Rides per vehicle-hour", number(measures.rides_per_vehicle_hour, 2)],
    ]
    return [
        Chart("Occupancy", Axis("Riders aboard", whole=True), Axis("% of driving time"), bars),
        Table("Use of the fleet", ["", "Whole run"], rows, "Empty driving includes repositioning."),
        _distances(run, measures),
    ]


def _distances(run: Run, measures: Measures) -> Table:
    rows = [
        ["Driven", distance(measures.driven_m)],
        ["Driven empty", distance(measures.empty_m)],
        ["Ridden, summed over riders", distance(measures.ridden_m)],
        ["Driven for each delivered ride", distance(measures.driven_per_ride_m)],
    ]
    along = "Along the roads." if run.scenario.settings.network else "In straight lines, so shorter than by road."
    return Table("Distance", ["", "Whole run"], rows, along)


def _latency(run: Run, measures: Measures) -> list[Card]:
    seconds = measures.decision_s[np.isfinite(measures.decision_s)]
    if not len(seconds):
        return []
    meaning = "From sending a call to Kafka to reading its decision." if run.through_kafka else "In the dispatcher."
    parts = np.array_split(seconds * 1000, min(max(len(seconds) // 20, 1), 60))
    ends = np.cumsum([len(part) for part in parts]).tolist()
    lines = [
        Line(f"p{percent}", colour, ends, [percentile(part, percent) for part in parts])
        for percent, colour in ((50, VIOLET), (99, AMBER))
    ]
    return [
        timing_histogram("Time to decide a call", seconds, meaning),
        Chart("Over the run", Axis("Calls decided", whole=True), Axis("ms", log=True), lines=lines),
    ]


def _notes(run: Run) -> list[str]:
    notes = list(run.scenario.notes)
    if run.rejected:
        causes = ", ".join(f"{count:,} {code.replace('_', ' ')}" for code, count in run.rejected.items())
        notes.append(f"Rejected inputs: {causes}.")
    if run.scenario.unmeasured_s and len((steady := Measures.of(run, run.measured)).wait_s):
        notes.append(
            f"These figures cover every call. Without {unmeasured_ends(run.scenario)}, the mean wait is "
            f"{duration(mean(steady.wait_s))} and the mean ride {duration(mean(steady.ride_s))}."
        )
    return notes


def write_run_report(path: Path, run: Run) -> None:
    scenario, settings, measures = run.scenario, run.scenario.settings, Measures.of(run)
    subtitle = f"{counted(measures.calls, 'call')} {'through Kafka' if run.through_kafka else 'simulated offline'}"
    if run.rides:
        subtitle += f", {period_of([ride.called_at for ride in run.rides], settings.timezone)}"
    facts = {
        "Policy": f"{settings.policy}, {settings.solver}",
        "Fleet": fleet_of(scenario),
        **conditions_of(scenario),
        "Seed": str(settings.seed),
    }
    sections = [
        Section("Demand", _demand(run, measures)),
        Section("Riders", _riders(run, measures)),
        Section("Fleet", _fleet(run, measures)),
        Section("Latency", _latency(run, measures)),
    ]
    Page("Run report", scenario.name, subtitle, facts, _tiles(run, measures), _notes(run), sections).write(path)
