"""Runs RidePy's C++ dispatcher on one job. It is started by RidePy's own interpreter and imports nothing of ours.

    python ridepy_side.py JOB.json RESULT.json

A job is in metres and seconds: `speed`, `seats`, `vehicles` as [x, y], and `calls` as
[time, x, y, to x, to y, latest pickup, latest drop-off].
"""

import json
import sys
import time
from importlib.metadata import version
from pathlib import Path
from typing import Any


def run(job: dict[str, Any]) -> dict[str, Any]:
    from ridepy.data_structures_cython import LocType, TransportationRequest
    from ridepy.fleet_state import SlowSimpleFleetState
    from ridepy.util.dispatchers_cython import BruteForceTotalTravelTimeMinimizingDispatcher
    from ridepy.util.spaces_cython import Euclidean2D
    from ridepy.vehicle_state_cython import VehicleState

    fleet = SlowSimpleFleetState(
        initial_locations={number: tuple(place) for number, place in enumerate(job["vehicles"])},
        vehicle_state_class=VehicleState,
        space=Euclidean2D(velocity=job["speed"]),
        dispatcher=BruteForceTotalTravelTimeMinimizingDispatcher(loc_type=LocType.R2LOC),
        seat_capacities=job["seats"],
    )
    requests = [
        TransportationRequest(number, at, (x, y), (to_x, to_y), at, pickup_by, at, dropoff_by)
        for number, (at, x, y, to_x, to_y, pickup_by, dropoff_by) in enumerate(job["calls"])
    ]
    began = time.process_time()
    stops = [
        (event["event_type"] == "PickupEvent", event["request_id"], event["vehicle_id"], event["timestamp"])
        for event in fleet.simulate(iter(requests))
        if event["event_type"] in ("PickupEvent", "DeliveryEvent")
    ]
    return {"version": version("ridepy"), "cpu_s": time.process_time() - began, "stops": stops}


if __name__ == "__main__":
    Path(sys.argv[2]).write_text(json.dumps(run(json.loads(Path(sys.argv[1]).read_text()))))
