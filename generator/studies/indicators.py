"""The figures that a study takes from each run, and the file that lists them run by run."""

import csv
import io
from collections.abc import Callable, Iterable, Mapping
from math import isfinite
from pathlib import Path
from typing import NamedTuple

from generator.report.measures import Measures, mean
from streams.saving import replacing


class Indicator(NamedTuple):
    key: str
    """Its name in files."""
    label: str
    unit: str
    of: Callable[[Measures], float]

    @property
    def heading(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label


REFUSED = Indicator("refused_percent", "Refused", "%", lambda run: 100 * run.share("refused"))
WAIT = Indicator("wait_min", "Wait", "min", lambda run: mean(run.wait_s) / 60)
RIDE = Indicator("ride_min", "Ride", "min", lambda run: mean(run.ride_s) / 60)
TOTAL = Indicator("wait_and_ride_min", "Wait and ride", "min", lambda run: run.wait_and_ride_s / 60)
DETOUR = Indicator("detour_min", "Detour", "min", lambda run: mean(run.detour_s) / 60)
DRIVING_A_RIDE = Indicator("driving_per_ride_min", "Driving a ride", "min", lambda run: run.driving_per_ride_s / 60)
DRIVING_A_VEHICLE = Indicator(
    "driving_per_vehicle_min", "Driving a vehicle", "min", lambda run: run.driving_per_vehicle_s / 60
)
DISTANCE_A_RIDE = Indicator("driven_per_ride_km", "Distance a ride", "km", lambda run: run.driven_per_ride_m / 1000)
EMPTY = Indicator("empty_driving_percent", "Empty driving", "%", lambda run: 100 * run.empty_share)
OCCUPANCY = Indicator("occupancy", "Occupancy", "", lambda run: run.occupancy)
PRODUCTIVITY = Indicator("rides_per_vehicle_hour", "Rides per vehicle-hour", "", lambda run: run.rides_per_vehicle_hour)
DECISION = Indicator("decision_ms", "Decision", "ms", lambda run: 1000 * mean(run.decision_s))

INDICATORS = (
    REFUSED,
    WAIT,
    RIDE,
    TOTAL,
    DETOUR,
    DRIVING_A_RIDE,
    DRIVING_A_VEHICLE,
    EMPTY,
    OCCUPANCY,
    PRODUCTIVITY,
    DECISION,
    DISTANCE_A_RIDE,
)


def write_runs(path: Path, runs: Iterable[tuple[Mapping[str, object], Measures]]) -> None:
    """One row for each run: what set it apart, then its indicators."""
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    for index, (setup, measures) in enumerate(runs):
        if index == 0:
            table.writerow([*setup, "calls", "delivered", *(indicator.key for indicator in INDICATORS)])
        values = (indicator.of(measures) for indicator in INDICATORS)
        cells = [round(value, 4) if isfinite(value) else "" for value in values]
        table.writerow([*setup.values(), measures.calls, measures.count("delivered"), *cells])
    with replacing(path) as stream:
        stream.write(text.getvalue().encode())
