"""Run options: what the command line can say instead of a scenario, or over it."""

from dataclasses import dataclass, field
from pathlib import Path

from controller.messages.settings import Policy, Solver
from generator.tables.options import ReadOptions

PAPER_SCENARIOS = ("paper-nine", "paper-four")
MAX_FLEET = 20_000


@dataclass(frozen=True)
class RunOptions:
    scenario: str | None = None
    """One of the paper's, or a path. With neither it nor `trips`, it is the paper's first."""
    trips: Path | None = None
    history: Path | None = None
    fleet: Path | None = None
    network: Path | None = None
    timezone: str | None = None
    area: str | None = None
    vehicles: int | None = None
    seats: int | None = None
    speed_kmh: float | None = None
    dwell_s: float | None = None
    max_wait_s: float | None = None
    max_delay_s: float | None = None
    seed: int | None = None
    policy: Policy | None = None
    solver: Solver | None = None
    changes: tuple[str, ...] = ()
    """Each is KEY=VALUE, for a setting or any other key of a scenario file."""
    reading: ReadOptions = field(default_factory=ReadOptions)
