"""Ten times the calls, with the same fleet and rate: the dispatcher's time a call and its memory stay flat."""

import argparse
import gc
import os
import sys
import tempfile
from datetime import timedelta
from itertools import islice
from pathlib import Path
from time import process_time
from typing import IO, NamedTuple

import msgspec

from benchmarks.audited import FIRST_SEED, Auditor
from benchmarks.outside import AUDIT
from benchmarks.scoreboard import Scoreboard
from benchmarks.workloads import uniform
from controller.dispatcher import Dispatcher
from controller.messages.events import Decision
from controller.messages.inputs import Input, Tick
from generator.runs.ledger import Ledger
from generator.scenarios.scenario import Scenario

TIMES = 10


class Mark(NamedTuple):
    ms_a_call: float
    resident_mb: float
    snapshot_kb: float


def _resident_mb() -> float:
    gc.collect()
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def _play(scenario: Scenario, journal: IO[bytes]) -> list[Mark]:
    """A mark after each tenth. Decisions go to a file, so that nothing here grows but the dispatcher, if it does."""
    dispatcher, marks, cpu_s = Dispatcher(scenario.name), [], 0.0
    calls, tenth = list(scenario.calls.calls()), len(scenario.calls) // TIMES

    def decide(request: Input) -> float:
        began = process_time()
        decision = dispatcher.handle(request)
        took_s = process_time() - began
        journal.write(msgspec.json.encode(decision) + b"\n")
        return took_s

    for request in scenario.opening():
        decide(request)
    for done in range(tenth, len(calls) + 1, tenth):
        cpu_s += sum(map(decide, islice(calls, done - tenth, done)))
        snapshot_kb = len(dispatcher.snapshot()) / 1000
        marks.append(Mark(1000 * cpu_s / done, _resident_mb(), snapshot_kb))
    while dispatcher.open_rides and dispatcher.now:
        decide(Tick(at=dispatcher.now + timedelta(minutes=10)))
    return marks


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vehicles", type=int, default=200, metavar="N")
    parser.add_argument(
        "--calls",
        type=int,
        default=5000,
        metavar="N",
        help="in the short run; enough to fill what the service remembers",
    )
    AUDIT.add_to(parser)
    options = parser.parse_args()
    sizes = f"{options.vehicles:,} vehicles; {options.calls:,} calls, then {TIMES * options.calls:,}"
    board, auditor = Scoreboard(f"{__doc__} Default policy; {sizes}."), Auditor(options.audit)
    scenario = uniform(options.vehicles, TIMES * options.calls, FIRST_SEED)
    ledger = Ledger(scenario)
    with tempfile.TemporaryFile() as journal:
        short, *_, long = _play(scenario, journal)
        journal.seek(0)
        for line in journal:
            ledger.enter(msgspec.json.decode(line, type=Decision))
    auditor.check(ledger.close(0, through_kafka=False))
    for name, field, most, unit in (
        ("CPU time a call", "ms_a_call", 1.1, "ms"),
        ("Resident memory", "resident_mb", 1.02, "MB"),
        ("Size of the state, as a snapshot", "snapshot_kb", 1.1, "kB"),
    ):
        before, after = getattr(short, field), getattr(long, field)
        board.at_most(f"{name}: long over short", after / before, most, "x", f"{before:.2f}, then {after:.2f} {unit}")
    return auditor.conclude(board)


if __name__ == "__main__":
    sys.exit(main())
