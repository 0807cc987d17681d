"""Days booked the evening before, against VROOM: the fleet that serves them, and its driving."""

import argparse
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import vroom_side
from benchmarks.day_check import Verdict, check
from benchmarks.days import Day, austin_day, play, rural_day
from benchmarks.outside import DATA
from benchmarks.scoreboard import Scoreboard

DRIVING_ALONE = {"driving_weight": 100, "wait_weight": 0}


class Kind(NamedTuple):
    day: Callable[[Path, int], Day]
    first_fleet: int
    """Where the search for VROOM's smallest fleet starts."""
    spare: int
    fleet_level: int
    level: int
    """VROOM's exploration levels, from 0 to 5, in seeking its smallest fleet and for its driving."""


KINDS = {
    "austin-300": Kind(lambda data, seed: austin_day(data, 300, 900, seed), 12, 1, 5, 5),
    "rural-150": Kind(lambda data, seed: rural_day(150, seed), 11, 1, 5, 5),
    "austin-1000": Kind(lambda data, seed: austin_day(data, 1000, 1800, seed), 29, 2, 0, 3),
}


def _times(verdict: Verdict) -> str:
    return f"{verdict.driving_h:.1f} h, wait {verdict.wait_min:.1f} min, ride {verdict.ride_min:.1f} min"


def _compare(day: Day, kind: Kind, kept: Path | None, board: Scoreboard) -> list[str]:
    verdicts, cpu_s = [], []

    @cache
    def theirs(vehicles: int, level: int = kind.fleet_level) -> Verdict:
        routes, seconds = vroom_side.solve(day, vehicles, level, kept)
        verdicts.append(check(day, vehicles, routes))
        cpu_s.append(seconds)
        return verdicts[-1]

    smallest = kind.first_fleet
    while theirs(smallest).unserved:
        smallest += 1
    while not theirs(smallest - 1).unserved:
        smallest -= 1
    fleet = smallest + kind.spare
    vroom = theirs(fleet, kind.level)
    board.report(
        f"{day.name}: VROOM's smallest fleet", smallest, "", f"driving at level {kind.level}: {cpu_s[-1]:.0f} s"
    )
    for name, settings in (("default weights", {}), ("driving alone", DRIVING_ALONE)):
        played = play(day, fleet, settings)
        verdicts.append(ours := check(day, fleet, played.routes))
        p99 = 1000 * np.percentile(played.booking_s + played.tick_s, 99)
        board.at_most(
            f"  {name}, {fleet} vans: refused", ours.unserved, 0, "", f"{_times(ours)}; p99 {p99:.0f} ms an input"
        )
    board.at_most("  driving alone: against VROOM", ours.driving_h / vroom.driving_h, 1, "x", f"VROOM: {_times(vroom)}")
    return [f"{day.name}: {fault}" for verdict in verdicts for fault in verdict.faults]


def main() -> int:
    parser = argparse.ArgumentParser(description=f"{__doc__} It needs pyvroom.")
    parser.add_argument("--days", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3], metavar="N")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="a folder that keeps VROOM's routes between runs")
    DATA.add_to(parser, needed=True)
    options = parser.parse_args()
    board, faults = Scoreboard(__doc__), []
    for kind in map(KINDS.__getitem__, options.days):
        for seed in options.seeds:
            faults += _compare(kind.day(options.data, seed), kind, options.keep, board)
    board.check("Every solution passes the check", not faults, "".join(faults[:1]))
    return board.exit_code


if __name__ == "__main__":
    sys.exit(main())
