"""RidePy on one of our scenarios: the same calls, vehicles, speed and limits."""

import json
import math
import subprocess
import tempfile
from collections import defaultdict
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from controller.messages.values import Point
from controller.projection import Projection, unpack
from generator.scenarios.scenario import Scenario


class Rival(NamedTuple):
    name: str
    refused_percent: float
    wait_s: float
    ride_s: float
    driving_per_ride_s: float
    cpu_ms_a_call: float


def _job(scenario: Scenario) -> dict[str, Any]:
    settings, area = scenario.settings, scenario.settings.area
    if settings.dwell_s or settings.network or (scenario.calls.party > 1).any():
        raise ValueError("RidePy is run only on straight lines, with no dwell and with parties of one")
    projection = Projection((area.south + area.north) / 2, (area.west + area.east) / 2)
    speed = settings.speed_kmh / 3.6
    wait_s, delay_s = (math.inf if limit is None else limit for limit in (settings.max_wait_s, settings.max_delay_s))

    def metres(point: Point) -> list[float]:
        return [decimetres / 10 for decimetres in unpack(projection.spot(point.lat, point.lon))]

    calls = []
    for call in scenario.calls.calls():
        at, origin, destination = (
            (call.at - scenario.start).total_seconds(),
            metres(call.origin),
            metres(call.destination),
        )
        calls.append([at, *origin, *destination, at + wait_s, at + math.dist(origin, destination) / speed + delay_s])
    vehicles = [metres(vehicle.position) for vehicle in scenario.vehicles]
    return {"speed": speed, "seats": scenario.vehicles[0].seats, "vehicles": vehicles, "calls": calls}


def _covered_s(spans: list[tuple[float, float]]) -> float:
    total, reached = 0.0, -math.inf
    for start, end in sorted(spans):
        total += max(end - max(start, reached), 0)
        reached = max(reached, end)
    return total


def run_ridepy(python: Path, scenario: Scenario) -> Rival:
    """Its vehicles never wait at a stop, so one drives whenever it has a ride that is not yet delivered."""
    job = _job(scenario)
    with tempfile.TemporaryDirectory() as folder:
        job_file, result_file = Path(folder) / "job.json", Path(folder) / "result.json"
        job_file.write_text(json.dumps(job))
        # Isolated, so that no module of this folder hides one of RidePy's.
        subprocess.run([python, "-I", Path(__file__).with_name("ridepy_side.py"), job_file, result_file], check=True)
        result = json.loads(result_file.read_text())
    called = [call[0] for call in job["calls"]]
    picked_up = {ride: at for pickup, ride, _, at in result["stops"] if pickup}
    rides_s, busy = [], defaultdict(list)
    for pickup, ride, vehicle, at in result["stops"]:
        if not pickup:
            rides_s.append(at - picked_up[ride])
            busy[vehicle].append((called[ride], at))
    return Rival(
        name=f"RidePy {result['version']}",
        refused_percent=100 * (1 - len(rides_s) / len(called)),
        wait_s=fmean(at - called[ride] for ride, at in picked_up.items()),
        ride_s=fmean(rides_s),
        driving_per_ride_s=sum(map(_covered_s, busy.values())) / len(rides_s),
        cpu_ms_a_call=1000 * result["cpu_s"] / len(called),
    )
