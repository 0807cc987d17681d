"""The figures of a run, as they stand in summary.json. One that has nothing to go on is None."""

from collections import Counter
from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import Any

import numpy as np

from generator.runs.record import Ride, Run

VERSION = 1


def summarise(run: Run) -> dict[str, Any]:
    scenario, rides = run.scenario, run.rides
    riding_s = sum(load * seconds for load, seconds in run.driving_by_load.items())
    summary = {
        "version": VERSION,
        "scenario": scenario.name,
        "policy": scenario.settings.policy,
        "solver": scenario.settings.solver,
        "seed": scenario.settings.seed,
        "vehicles": run.vehicles,
        **_service(rides),
        "refused_by_code": dict(Counter(ride.code for ride in rides if ride.status == "refused").most_common()),
        "riders": sum(ride.party for ride in rides if ride.status == "delivered"),
        "p95_wait_s": _percentile([wait for ride in rides if (wait := ride.wait_s) is not None], 95),
        "on_time_share": _mean((ride.on_time for ride in rides), 4),
        "on_time_arrival_share": _mean((ride.arrived_on_time for ride in rides), 4),
        "driving_s": round(run.driving_s, 3),
        "empty_driving_s": run.driving_by_load.get(0, 0.0),
        "mean_load": round(riding_s / run.driving_s, 3) if run.driving_s else None,
        "driven_m": run.driven_m,
        "empty_m": run.empty_m,
        "ridden_m": round(sum(ride.party * (ride.ride_m or 0.0) for ride in rides), 1),
        "vehicle_s": round(run.vehicle_s, 3),
        "rejected_inputs": sum(run.rejected.values()),
        "skipped_rows": sum(scenario.calls.unusable.values()),
        "through_kafka": run.through_kafka,
        "mean_decision_s": _mean(run.decision_s.tolist(), 6),
        "p99_decision_s": _percentile(run.decision_s.tolist(), 99, 6),
        "run_s": round(run.run_s, 6),
    }
    if scenario.unmeasured_s:
        summary["measured"] = _service(run.measured)
    if run.truth is not None:
        summary["truth"] = run.truth
    return summary


def _service(rides: Sequence[Ride]) -> dict[str, Any]:
    statuses: Counter[str] = Counter(ride.status for ride in rides)
    return {
        "calls": len(rides),
        **{status: statuses[status] for status in ("delivered", "refused", "cancelled", "no_show")},
        "mean_wait_s": _mean(ride.wait_s for ride in rides),
        "mean_ride_s": _mean(ride.ride_s for ride in rides),
        "mean_ride_m": _mean((ride.ride_m for ride in rides), 1),
    }


def _mean(values: Iterable[float | None], decimals: int = 3) -> float | None:
    known = [value for value in values if value is not None]
    return round(fmean(known), decimals) if known else None


def _percentile(values: Sequence[float], percent: float, decimals: int = 3) -> float | None:
    return round(float(np.percentile(values, percent)), decimals) if values else None
