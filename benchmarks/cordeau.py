"""Cordeau's dial-a-ride instances, booked ten hours ahead, against their known optima."""

import argparse
import sys
from pathlib import Path
from statistics import fmean

from benchmarks.booked import DRIVING_ALONE
from benchmarks.day_check import check
from benchmarks.days import HOUR, Booking, Day, Place, play
from benchmarks.outside import DATA
from benchmarks.scoreboard import Scoreboard

# As compiled by Ho et al., "A survey of dial-a-ride problems", Transportation Research Part B 111, 2018.
OPTIMA = {
    "a2-16": 294.25,
    "a2-20": 344.83,
    "a2-24": 431.12,
    "a3-24": 344.83,
    "a3-36": 583.19,
    "a4-32": 485.50,
    "a4-48": 668.82,
    "a5-50": 686.62,
    "a6-72": 916.05,
    "a8-96": 1229.66,
}
_KM_A_DEGREE = 111.19508
_OPENS = 10 * HOUR


def _place(row: list[float]) -> Place:
    return row[2] / _KM_A_DEGREE, row[1] / _KM_A_DEGREE


def load(path: Path) -> tuple[Day, int]:
    """The day and its fleet. A unit is a kilometre on the equator, and a minute at 60 km/h."""
    head, depot, *rows = (list(map(float, line.split())) for line in path.read_text().splitlines() if line.strip())
    vehicles, count, duration, seats, longest_ride = map(int, head)
    bookings = []
    for pickup, dropoff in zip(rows[:count], rows[count : 2 * count], strict=True):
        arrival = dropoff[6] - dropoff[5] < pickup[6] - pickup[5]
        opens, closes = (_OPENS + 60 * minutes for minutes in (dropoff if arrival else pickup)[5:7])
        bookings.append(Booking(_place(pickup), _place(dropoff), opens, closes, arrival))
    dwell_s, shift = 60 * rows[0][3], (_OPENS, _OPENS + 60 * duration)
    limits = {"dwell_s": dwell_s, "max_ride_s": 60 * longest_ride + dwell_s, "shift": shift, "booked": (0, 0)}
    return Day(path.stem, bookings, _place(depot), 60, seats, **limits), vehicles


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=10_000, metavar="N")
    DATA.add_to(parser, needed=True)
    options = parser.parse_args()
    board, gaps, unserved, faults = Scoreboard(__doc__), [], 0, []
    for name, optimum in OPTIMA.items():
        day, vehicles = load(options.data / f"darp/{name}.txt")
        verdict = check(day, vehicles, play(day, vehicles, DRIVING_ALONE | {"seed": options.seed}).routes)
        gaps.append(100 * (60 * verdict.driving_h / optimum - 1))
        unserved, faults = unserved + verdict.unserved, faults + verdict.faults
        board.report(f"{name}: above the optimum", round(gaps[-1], 2), "%", f"{verdict.unserved} not served")
    board.at_most("Not served", unserved, 0)
    board.at_most("Above the optima, on average", fmean(gaps), 2, "%")
    board.check("Every solution passes the check", not faults, "".join(faults[:1]))
    return board.exit_code


if __name__ == "__main__":
    sys.exit(main())
