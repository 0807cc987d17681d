"""Our results beside the paper's."""

import numpy as np

from generator.report.canvas import AMBER, BLUE, GREEN, VIOLET
from generator.report.charts import Chart, Line, Rule
from generator.report.intervals import Interval, Intervals
from generator.report.page import Page, Picture, Section, Table, Tile
from generator.report.scales import Axis
from generator.report.words import MISSING, counted, number
from generator.studies.estimates import Estimate, difference, estimate, percent_change
from generator.studies.indicators import DRIVING_A_VEHICLE, RIDE, TOTAL, WAIT, Indicator
from generator.studies.published import FOUR, SWARM_GAP, TABLE_1, ZONINGS, Service, Spread, Zoning
from generator.studies.reproduction import LARGEST_SIZE, POLICIES, TAUS, USUAL_SIZE, Arm, Reproduction, arm

NOTES = (
    "The demand tables are reconstructed: the paper's own (its Figures 3 and 4) were not available, and ours were "
    "chosen to put the one-step result near the published one. Compare the gains rather than the levels.",
    "Times are minutes, ± is a 95% confidence interval, and brackets hold the standard deviation over replications. "
    "Waits and rides leave out the calls of the first and last 20 minutes.",
)
_STEPS = {"myopic": "One step", "two-step": "Two steps"}
_FIELDS = {WAIT: "wait", RIDE: "ride", TOTAL: "total", DRIVING_A_VEHICLE: "driving"}
_GROWTH_ARMS = {
    "Exact": (arm(FOUR, "two-step", "exact"), GREEN),
    f"Swarm {USUAL_SIZE} × {USUAL_SIZE}": (arm(FOUR, "two-step"), BLUE),
    f"Swarm {LARGEST_SIZE} × {LARGEST_SIZE}": (arm(FOUR, "two-step", size=LARGEST_SIZE), VIOLET),
}


def _published(service: Service, indicator: Indicator) -> Spread:
    return getattr(service, _FIELDS[indicator])


def _beside(found: Reproduction, each: Arm, indicator: Indicator, published: Spread) -> list[str]:
    ours = estimate(found.samples(each, indicator))
    return [f"{ours.text()} ({number(ours.deviation, 2)})", f"{published.mean:.2f} ({published.deviation:.2f})"]


def _gain(found: Reproduction, better: Arm, baseline: Arm, indicator: Indicator = TOTAL) -> Estimate:
    return percent_change(found.samples(better, indicator), found.samples(baseline, indicator)).scaled(-1)


def _two_step_gain(found: Reproduction, zoning: Zoning, indicator: Indicator = TOTAL, tau: float = 0) -> Estimate:
    return _gain(found, arm(zoning, "two-step", tau=tau), arm(zoning, "myopic"), indicator)


def _published_gain(zoning: Zoning, indicator: Indicator = TOTAL) -> float:
    return 100 * (1 - _published(zoning.two_step, indicator).mean / _published(zoning.one_step, indicator).mean)


def _step_rows(found: Reproduction, zoning: Zoning, indicator: Indicator, label: str) -> list[list[str]]:
    arms, published = [arm(zoning, policy) for policy in POLICIES], [zoning.one_step, zoning.two_step]
    spreads = [_published(service, indicator) for service in published]
    saving = difference(*(found.samples(each, indicator) for each in arms))
    gain = _two_step_gain(found, zoning, indicator)
    return [
        [label, "One step", *_beside(found, arms[0], indicator, spreads[0])],
        ["", "Two steps", *_beside(found, arms[1], indicator, spreads[1])],
        ["", "Saving", saving.text(), number(spreads[0].mean - spreads[1].mean, 2)],
        ["", "Gain", gain.text(1, "%"), f"{_published_gain(zoning, indicator):.1f}%"],
    ]


def _service_table(found: Reproduction, zoning: Zoning) -> Table:
    rows = [row for each in (WAIT, RIDE, TOTAL) for row in _step_rows(found, zoning, each, each.label)]
    exactly = _gain(found, arm(zoning, "two-step", "exact"), arm(zoning, "myopic", "exact"))
    rows.append(["", "Gain, both exact", exactly.text(1, "%"), MISSING])
    caption = "Published savings and gains are worked from the published means, as a share of the one-step value."
    return Table(f"Table {zoning.table}: {zoning.name}", ["", "", "Ours", "Published"], rows, caption, labels=2)


def _driving_table(found: Reproduction) -> Table:
    rows = [row for each in ZONINGS for row in _step_rows(found, each, DRIVING_A_VEHICLE, each.name.capitalize())]
    return Table("Table 4: driving for each vehicle", ["", "", "Ours", "Published"], rows, labels=2)


def _swarm_table(found: Reproduction) -> Table:
    rows = []
    for size, total, driving, run_s in TABLE_1:
        each = arm(FOUR, "two-step", size=size)
        seconds = estimate([result.cpu_s[-1] for result in found.results[each]])
        figures = [*_beside(found, each, TOTAL, total), *_beside(found, each, DRIVING_A_VEHICLE, driving)]
        rows.append([f"{size} × {size}", *figures, seconds.text(3), number(run_s, 1)])
    columns = ["Swarm", "Wait and ride", "Published", "Driving", "Published", "Seconds a run", "Published"]
    caption = "Particles × iterations. Ours is processor time here; the paper's is Matlab on a Pentium IV."
    return Table("Table 1: the swarm's size (two steps, four zones)", columns, rows, caption, wide=True)


def _gains_chart(found: Reproduction) -> Intervals:
    rows = [
        Interval(
            f"{zoning.name.capitalize()}: {each.label.lower()}",
            *_two_step_gain(found, zoning, each)[:2],
            _published_gain(zoning, each),
        )
        for zoning in ZONINGS
        for each in (WAIT, RIDE, TOTAL)
    ]
    return Intervals("What two steps gain over one", Axis("Gain (%)"), rows, "Lines are 95% confidence intervals.")


def _tau_gains(found: Reproduction, zoning: Zoning) -> list[Estimate]:
    return [_two_step_gain(found, zoning, tau=tau) for tau in TAUS]


def _tau_chart(found: Reproduction) -> Chart:
    lines, rules = [], []
    for zoning, colour in zip(ZONINGS, (BLUE, AMBER), strict=True):
        means, margins, *_ = zip(*_tau_gains(found, zoning), strict=True)
        lines.append(Line(zoning.name.capitalize(), colour, TAUS, means, margins))
        rules.append(Rule(zoning.tau, f"published best: {zoning.tau}", colour))
    x, y = Axis("τ (minutes)"), Axis("Gain in wait and ride (%)")
    caption = "Two steps against one. Bands are 95% confidence intervals."
    return Chart("Figure 5: the time to the predicted call", x, y, lines=lines, x_rules=rules, caption=caption)


def _tau_table(found: Reproduction) -> Table:
    columns = zip(TAUS, *(_tau_gains(found, zoning) for zoning in ZONINGS), strict=True)
    rows = [[f"{tau:g}", *(gain.text(1, "%") for gain in gains)] for tau, *gains in columns]
    best = " and ".join(f"{zoning.tau} for {zoning.name}" for zoning in ZONINGS)
    names = ["τ (minutes)", *(zoning.name.capitalize() for zoning in ZONINGS)]
    return Table("Figure 5: gain in wait and ride, by τ", names, rows, f"The published best is {best}.")


def _growth_ms(found: Reproduction, each: Arm) -> list[Estimate]:
    """After each call."""
    return [estimate(1000 * np.array(row)) for row in zip(*(run.cpu_s for run in found.results[each]), strict=False)]


def _growth_chart(found: Reproduction) -> Chart:
    lines = []
    for name, (each, colour) in _GROWTH_ARMS.items():
        means, margins, *_ = zip(*_growth_ms(found, each), strict=True)
        lines.append(Line(name, colour, range(1, len(means) + 1), means, margins))
    caption = "Two steps, four zones; the whole simulation's time so far."
    return Chart(
        "Figure 6: time against calls", Axis("Calls", whole=True), Axis("CPU ms"), lines=lines, caption=caption
    )


def _growth_table(found: Reproduction) -> Table:
    columns = [_growth_ms(found, each) for each, _ in _GROWTH_ARMS.values()]
    calls = range(15, min(map(len, columns)) + 1, 15)
    rows = [[str(count), *(column[count - 1].text(1) for column in columns)] for count in calls]
    caption = "The paper's enumeration became too slow past 30 calls. Ours re-prices only the vehicle that changes."
    return Table("Figure 6: CPU ms so far", ["Calls", *_GROWTH_ARMS], rows, caption)


def _gap_table(found: Reproduction) -> Table:
    rows = []
    for each, gaps in found.gaps.items():
        same, excess = map(estimate, zip(*gaps, strict=True))
        whole = _gain(found, each, each._replace(solver="exact")).scaled(-1)
        figures = [same.text(1, "%"), excess.text(2, "%"), whole.text(1, "%", signed=True)]
        rows.append([each.zoning.name.capitalize(), _STEPS[each.policy], *figures])
    columns = ["", "", "Same plan", "Objective above the optimum", "Wait and ride against exact"]
    caption = (
        f"The published gap is {SWARM_GAP}. The first two figures give both solvers the same fleet at every call, "
        "and compare what the call adds to the objective. The last compares whole runs."
    )
    return Table("The 10 × 10 swarm against the exact optimum", columns, rows, caption, wide=True, labels=2)


def plots(found: Reproduction) -> dict[str, Picture]:
    return {"gains": _gains_chart(found), "tau": _tau_chart(found), "growth": _growth_chart(found)}


def reproduction_page(found: Reproduction) -> Page:
    plot, seeds = plots(found), found.seeds
    tiles = [
        Tile(
            f"Two steps against one, {zoning.name}",
            _two_step_gain(found, zoning).text(1, "%"),
            f"less wait and ride; published: {_published_gain(zoning):.1f}%",
        )
        for zoning in ZONINGS
    ]
    excess = estimate([gap.excess_percent for gap in found.gaps[arm(FOUR, "two-step")]])
    tiles.append(Tile("The swarm's gap, four zones", excess.text(1, "%"), f"above the optimum; published: {SWARM_GAP}"))
    steps = [_service_table(found, zoning) for zoning in ZONINGS]
    sections = [
        Section("One step against two", [*steps, _driving_table(found), plot["gains"]]),
        Section("The swarm", [_swarm_table(found), _gap_table(found), plot["growth"], _growth_table(found)]),
        Section("The choice of τ", [plot["tau"], _tau_table(found)]),
    ]
    facts = {
        "Paper": "Cortés, Sáez, Núñez and Muñoz-Carpintero, Transportation Science 43(1), 2009",
        "Seeds": f"{seeds[0]} to {seeds[-1]}",
    }
    subtitle = counted(len(seeds), "paired replication")
    return Page("Reproduction", "The paper's experiments", subtitle, facts, tiles, NOTES, sections)
