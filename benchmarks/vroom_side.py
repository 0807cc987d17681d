"""VROOM on a day of bookings. It serves as many as it can, and then drives the least."""

import hashlib
import json
from pathlib import Path
from time import process_time

import numpy as np

from benchmarks.day_check import drive_s, window
from benchmarks.days import Day, Visit


def _solve(day: Day, vehicles: int, level: int) -> list[list[Visit]]:
    """Its times are whole seconds, so legs are rounded up.

    Each stop has its own dwell. VROOM can share one, but it then leaves sooner than the check allows.
    """
    import vroom

    visits = [Visit(number, pickup) for number in range(len(day.bookings)) for pickup in (True, False)]
    ends = [day.bookings[number][0 if pickup else 1] for number, pickup, _ in visits]
    places, problem = np.array([day.depot, *ends]), vroom.Input()
    problem.set_durations_matrix("car", np.ceil(drive_s(day, places[:, None], places)).astype(np.uint32))
    for number in range(vehicles):
        shift = vroom.TimeWindow(*map(int, day.shift))
        problem.add_vehicle(vroom.Vehicle(number, start=0, end=0, capacity=[day.seats], time_window=shift))

    def step(number: int) -> "vroom.ShipmentStep":
        times = vroom.TimeWindow(*map(int, window(day, visits[number])))
        return vroom.ShipmentStep(number, number + 1, default_setup=int(day.dwell_s), time_windows=[times])

    for number in range(0, len(visits), 2):
        problem.add_shipment(step(number), step(number + 1), vroom.Amount([1]))
    steps = problem.solve(level, nb_threads=1).routes
    served = steps[steps["type"].isin(["pickup", "delivery"])]
    return [[visits[int(number)] for number in route["id"]] for _, route in served.groupby("vehicle_id")]


def solve(day: Day, vehicles: int, level: int, kept: Path | None) -> tuple[list[list[Visit]], float]:
    """The routes and their CPU time. VROOM gives the same routes every time, so a folder may keep them."""
    file = kept and kept / f"{hashlib.sha256(repr((day, vehicles, level)).encode()).hexdigest()[:20]}.json"
    if file and file.exists():
        routes, cpu_s = json.loads(file.read_text())
        return [[Visit(*visit) for visit in route] for route in routes], cpu_s
    began = process_time()
    result = _solve(day, vehicles, level), process_time() - began
    if file:
        file.write_text(json.dumps(result))
    return result
