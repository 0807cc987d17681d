"""Timed offline runs, each handed to an outside checker."""

import gc
import subprocess
import sys
import tempfile
from pathlib import Path
from time import process_time
from typing import NamedTuple

from benchmarks.scoreboard import Scoreboard
from controller.dispatcher import warm_up
from controller.messages.events import RideReassigned
from generator.report.measures import Measures
from generator.runs.offline import simulate
from generator.runs.outputs import write_rides
from generator.runs.record import Run
from generator.scenarios.scenario import Scenario

FIRST_SEED = 10_000
"""The policies were tuned on seeds below 1,000."""
_ANY_SPEED_KMH = 1e9


class Timed(NamedTuple):
    run: Run
    measures: Measures
    cpu_s: float
    changes: int
    """How often a ride changed vehicle."""

    @property
    def cpu_ms_a_call(self) -> float:
        return 1000 * self.cpu_s / self.measures.calls


class Auditor:
    def __init__(self, script: Path | None) -> None:
        self._script = script
        self._checked = 0
        self._faults: list[str] = []
        warm_up()
        gc.freeze()  # As a worker does once it has started.

    def simulate(self, scenario: Scenario) -> Timed:
        began, kinds = process_time(), []
        run = simulate(scenario, watch=lambda decision: kinds.extend(map(type, decision.events)))
        cpu_s = process_time() - began
        self.check(run)
        return Timed(run, Measures.of(run), cpu_s, kinds.count(RideReassigned))

    def check(self, run: Run) -> None:
        if self._script:
            with tempfile.TemporaryDirectory() as folder:
                write_rides(run, Path(folder) / "rides.csv")
                self.check_file(Path(folder) / "rides.csv", run.scenario)

    def check_file(self, rides: Path, scenario: Scenario) -> None:
        """The checker knows only straight lines, so a run on roads is checked for seats, order and waits alone."""
        if not self._script:
            return
        settings = scenario.settings
        limits = {
            "--seats": max(vehicle.seats for vehicle in scenario.vehicles),
            "--speed-kmh": _ANY_SPEED_KMH if settings.network else settings.speed_kmh,
            "--max-wait-s": settings.max_wait_s,
            "--max-delay-s": None if settings.network else settings.max_delay_s,
        }
        flags = [f"{flag}={value}" for flag, value in limits.items() if value is not None]
        done = subprocess.run(
            [sys.executable, self._script, rides, *flags], capture_output=True, text=True, check=False
        )
        self._checked += 1
        if done.returncode:
            said = (done.stdout.splitlines()[:1] or done.stderr.splitlines()[-1:] or ["failed"])[0]
            self._faults.append(f"{scenario.name}, {settings.policy}, seed {settings.seed}: {said}")

    def conclude(self, board: Scoreboard) -> int:
        """Add the verdict to the board, and give the exit code."""
        if self._script:
            detail = self._faults[0] if self._faults else f"{self._checked} checked"
            board.check("Every run passes the audit", self._checked > 0 and not self._faults, detail)
        else:
            print("  No run was audited; give --audit.")
        return board.exit_code
