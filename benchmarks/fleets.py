"""Large fleets on uniform demand: myopic exact against RidePy's C++ dispatcher, in CPU time over the whole run."""

import argparse
import sys

from benchmarks.audited import FIRST_SEED, Auditor
from benchmarks.outside import AUDIT, RIDEPY
from benchmarks.rival import run_ridepy
from benchmarks.scoreboard import Scoreboard
from benchmarks.workloads import CALLS_A_VEHICLE_HOUR, uniform

LEAST_SPEEDUPS = {1000: 5, 5000: 12}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vehicles", type=int, nargs="+", default=list(LEAST_SPEEDUPS), metavar="N")
    parser.add_argument("--minutes", type=float, default=30, help="how long calls keep coming")
    parser.add_argument("--seed", type=int, default=FIRST_SEED, metavar="N")
    RIDEPY.add_to(parser, needed=True)
    AUDIT.add_to(parser)
    options = parser.parse_args()
    board, auditor = Scoreboard(f"{__doc__} Calls for {options.minutes:g} minutes."), Auditor(options.audit)
    for vehicles in options.vehicles:
        calls = round(vehicles * CALLS_A_VEHICLE_HOUR * options.minutes / 60)
        scenario = uniform(vehicles, calls, options.seed).with_settings(policy="myopic", solver="exact")
        ours, rival = auditor.simulate(scenario), run_ridepy(options.ridepy, scenario)
        name, speedup = f"{vehicles:,} vehicles", rival.cpu_ms_a_call / ours.cpu_ms_a_call
        board.report(f"{name}: time a call", ours.cpu_ms_a_call, "ms", f"{rival.name}: {rival.cpu_ms_a_call:.2f}")
        refused = 100 * ours.measures.share("refused")
        board.report(f"{name}: refused", refused, "%", f"{rival.name}: {rival.refused_percent:.2f}")
        if vehicles in LEAST_SPEEDUPS:
            board.at_least(f"{name}: speed against RidePy", speedup, LEAST_SPEEDUPS[vehicles], "x")
        else:
            board.report(f"{name}: speed against RidePy", speedup, "x")
    return auditor.conclude(board)


if __name__ == "__main__":
    sys.exit(main())
