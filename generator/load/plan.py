"""What a load test offers, and when."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from controller.messages.settings import Policy, Solver
from streams.errors import ForerideError
from streams.wire import check_service_name

MAX_CALLS = 5_000_000
"""Each takes the tester about 200 bytes."""
_RANGES = {
    "rate": (0.01, 100_000),
    "ramp_to": (0.01, 100_000),
    "steps": (2, 100),
    "duration_s": (0.1, 604_800),
    "services": (1, 10_000),
    "vehicles": (1, 20_000),
    "calls_per_vehicle_hour": (0.1, 100),
    "warm_up_s": (0, 86_400),
    "seed": (0, 2**63 - 1),
    "limit_ms": (1, 3_600_000),
    "timeout_s": (0.1, 86_400),
}


class Step(NamedTuple):
    start_s: float
    end_s: float
    calls: range
    """The numbers of its calls."""

    @property
    def per_s(self) -> float:
        return round(len(self.calls) / (self.end_s - self.start_s), 3)


@dataclass(frozen=True)
class LoadPlan:
    """Each field is a flag of `foreride loadtest`."""

    rate: float = 100.0
    """Calls a second, over all services."""
    ramp_to: float | None = None
    steps: int = 10
    """Of a rising rate. A set rate is one step."""
    duration_s: float = 60.0
    services: int = 1
    service_prefix: str = "loadtest"
    vehicles: int = 200
    """In each service."""
    calls_per_vehicle_hour: float = 7.0
    """On the service's own clock, so that a fleet is equally busy at any rate."""
    warm_up_s: float = 900.0
    """On the service's own clock too."""
    policy: Policy = "predictive"
    solver: Solver = "pso"
    seed: int = 0
    limit_ms: float = 100.0
    timeout_s: float = 30.0

    def __post_init__(self) -> None:
        for name, (least, most) in _RANGES.items():
            if (value := getattr(self, name)) is not None and not least <= value <= most:
                raise ForerideError(f"--{name.replace('_', '-')} must be from {least:,} to {most:,}, not {value}")
        if self.ramp_to is not None and self.ramp_to <= self.rate:
            raise ForerideError(f"--ramp-to must be above --rate, which is {self.rate:g}")
        check_service_name(self.service_names[-1])
        steps = self.timetable
        if not steps[0].calls:
            raise ForerideError("a step would offer no call; raise --rate or --duration-s")
        if (calls := steps[-1].calls.stop + self.services * self.warm_up_calls) > MAX_CALLS:
            raise ForerideError(
                f"this test would offer {calls:,} calls with its warm-up, and the limit is {MAX_CALLS:,}; "
                "lower the rate, --duration-s or --warm-up-s"
            )

    @property
    def service_names(self) -> list[str]:
        return [f"{self.service_prefix}-{number + 1}" for number in range(self.services)]

    @property
    def warm_up_calls(self) -> int:
        """For each service."""
        return round(self.vehicles * self.calls_per_vehicle_hour * self.warm_up_s / 3600)

    @property
    def timetable(self) -> list[Step]:
        rates = [self.rate] if self.ramp_to is None else np.linspace(self.rate, self.ramp_to, self.steps).tolist()
        length_s, first, steps = self.duration_s / len(rates), 0, []
        for number, rate in enumerate(rates):
            calls = range(first, first + round(rate * length_s))
            steps.append(Step(round(number * length_s, 6), round((number + 1) * length_s, 6), calls))
            first = calls.stop
        return steps

    def schedule(self) -> np.ndarray:
        """When each call is due, in seconds. Within a step they fall at random, in the bursts that real calls have."""
        chance = np.random.default_rng(self.seed)
        return np.concatenate([np.sort(chance.uniform(start, end, len(calls))) for start, end, calls in self.timetable])
