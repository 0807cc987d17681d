"""Ten times the calls, with the same fleet and rate: the dispatcher's time a call and its memory stay flat."""

import argparse
import gc
import os
import sys
import tempfile
from collections.abc import Iterable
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
TARGETS = (("CPU time a call", 1.1, "ms"), ("Resident memory", 1.02, "MB"), ("Size of a snapshot", 1.1, "kB"))
TURN = 100
"""The calls that one dispatcher decides before the other has its turn."""


class Mark(NamedTuple):
    resident_mb: float
    snapshot_kb: float


class Player:
    """Decisions go to a file, so that nothing here grows but the dispatcher, if it does."""

    def __init__(self, scenario: Scenario, journal: IO[bytes]) -> None:
        self._dispatcher, self._journal = Dispatcher(scenario.name), journal
        self.play(scenario.opening())

    def play(self, requests: Iterable[Input]) -> float:
        """Gives the CPU seconds spent deciding."""
        cpu_s = 0.0
        for request in requests:
            began = process_time()
            decision = self._dispatcher.handle(request)
            cpu_s += process_time() - began
            self._journal.write(msgspec.json.encode(decision) + b"\n")
        return cpu_s

    def mark(self) -> Mark:
        snapshot_kb = len(self._dispatcher.snapshot()) / 1000
        gc.collect()
        resident = int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
        return Mark(resident / 1e6, snapshot_kb)

    def finish(self) -> None:
        while self._dispatcher.open_rides and (now := self._dispatcher.now):
            self.play([Tick(at=now + timedelta(minutes=10))])


def _measure(scenario: Scenario, short: int, journal: IO[bytes]) -> list[tuple[float, float]]:
    """Time a call, memory and snapshot size, each early and late.

    A machine's speed drifts, so the old dispatcher's last calls are timed in turns with a new one's first.
    """
    calls, old = list(scenario.calls.calls()), Player(scenario, journal)
    old.play(islice(calls, short))
    early = old.mark()
    old.play(islice(calls, short, TIMES * short))
    late = old.mark()
    first, last, new_s, old_s = calls[:short], calls[TIMES * short :], 0.0, 0.0
    with tempfile.TemporaryFile() as unread:
        new = Player(scenario, unread)
        for start in range(0, short, TURN):
            new_s += new.play(first[start : start + TURN])
            old_s += old.play(last[start : start + TURN])
    old.finish()
    return [(1000 * new_s / len(first), 1000 * old_s / len(last)), *zip(early, late, strict=True)]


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
    scenario = uniform(options.vehicles, (TIMES + 1) * options.calls, FIRST_SEED)
    ledger = Ledger(scenario)
    with tempfile.TemporaryFile() as journal:
        figures = _measure(scenario, options.calls, journal)
        journal.seek(0)
        for line in journal:
            ledger.enter(msgspec.json.decode(line, type=Decision))
    auditor.check(ledger.close(0, through_kafka=False))
    for (name, most, unit), (before, after) in zip(TARGETS, figures, strict=True):
        board.at_most(f"{name}: long over short", after / before, most, "x", f"{before:.2f}, then {after:.2f} {unit}")
    return auditor.conclude(board)


if __name__ == "__main__":
    sys.exit(main())
