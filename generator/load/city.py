"""The made-up city of one service under load."""

import random
from datetime import UTC, datetime, timedelta
from math import sqrt

from controller.messages.inputs import MAX_VEHICLES_PER_INPUT, AddVehicles, Call, Configure
from controller.messages.settings import Area, Settings
from controller.messages.values import DAY_S, Point, Vehicle
from generator.load.plan import LoadPlan

_VEHICLES_PER_KM2 = 12
_LEAST_SIDE_KM = 5
_KM = 1 / 111.2
"""In degrees, either way, since the city lies on the equator."""
_REACH = 4 * _KM
"""How far a destination may lie from its origin, along each axis."""
_START = datetime(2026, 3, 2, 8, tzinfo=UTC)


class City:
    """A square that grows with the fleet, with trips spread evenly. Each call moves the service's clock on."""

    def __init__(self, plan: LoadPlan, number: int) -> None:
        self._vehicles = plan.vehicles
        self._calls_per_s = plan.vehicles * plan.calls_per_vehicle_hour / 3600
        self._chance = random.Random(f"{plan.seed} {number}")
        self._side = max(sqrt(plan.vehicles / _VEHICLES_PER_KM2), _LEAST_SIDE_KM) * _KM
        self._now = _START
        self._settings = Settings(
            area=Area(south=-_KM, west=-_KM, north=self._side + _KM, east=self._side + _KM),
            seed=plan.seed,
            dwell_s=30,
            max_wait_s=600,
            max_delay_s=900,
            policy=plan.policy,
            solver=plan.solver,
            max_clock_jump_s=30 * DAY_S,
        )

    def reset(self) -> Configure:
        return Configure(at=self._now, settings=self._settings, reset=True)

    def fleet(self) -> list[AddVehicles]:
        vehicles = [Vehicle(f"v{number + 1}", self._anywhere()) for number in range(self._vehicles)]
        return [
            AddVehicles(at=self._now, vehicles=tuple(vehicles[first : first + MAX_VEHICLES_PER_INPUT]))
            for first in range(0, len(vehicles), MAX_VEHICLES_PER_INPUT)
        ]

    def call(self, ride: str) -> Call:
        self._now += timedelta(milliseconds=round(1000 * self._chance.expovariate(self._calls_per_s)))
        origin = self._anywhere()
        destination = Point(self._near(origin.lat, _REACH), self._near(origin.lon, _REACH))
        return Call(at=self._now, id=ride, origin=origin, destination=destination)

    def _anywhere(self) -> Point:
        return Point(self._near(0, self._side), self._near(0, self._side))

    def _near(self, degrees: float, reach: float) -> float:
        return round(self._chance.uniform(max(degrees - reach, 0), min(degrees + reach, self._side)), 6)
