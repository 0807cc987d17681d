"""Seeded inputs for a made-up city."""

import random
from datetime import UTC, datetime, timedelta

from controller.messages.inputs import MAX_VEHICLES_PER_INPUT, AddVehicles, Call, Cancel, Configure, Tick
from controller.messages.settings import Area, Settings
from controller.messages.values import Point, Vehicle

AREA = Area(south=-33.48, west=-70.68, north=-33.42, east=-70.60)
START = datetime(2026, 3, 2, 10, tzinfo=UTC)


class City:
    """Calls come at a rate that keeps the fleet busy, with a cancellation now and then."""

    def __init__(self, seed=1, vehicles=10, start=START, **settings):
        self._random = random.Random(seed)
        self._vehicles = vehicles
        defaults = {"policy": "myopic", "max_wait_s": 600, "max_delay_s": 900, "keep_finished_s": 600}
        self.settings = Settings(area=AREA, seed=seed, **(defaults | settings))
        self.now = start
        self._calls = 0

    def opening(self):
        fleet = [Vehicle(f"v{number}", self._point()) for number in range(self._vehicles)]
        return [Configure(at=self.now, settings=self.settings)] + [
            AddVehicles(at=self.now, vehicles=tuple(fleet[first : first + MAX_VEHICLES_PER_INPUT]))
            for first in range(0, len(fleet), MAX_VEHICLES_PER_INPUT)
        ]

    def calls(self, count):
        inputs = []
        for _ in range(count):
            self.now += timedelta(milliseconds=round(self._random.expovariate(self._vehicles / 600_000)))
            self._calls += 1
            inputs.append(Call(at=self.now, id=f"r{self._calls}", origin=self._point(), destination=self._point()))
            if self._calls % 20 == 0:
                inputs.append(Cancel(at=self.now, ride=f"r{self._calls}"))
        return inputs

    def tick(self, seconds):
        self.now += timedelta(seconds=seconds)
        return [Tick(at=self.now)]

    def _point(self):
        lat, lon = self._random.uniform(AREA.south, AREA.north), self._random.uniform(AREA.west, AREA.east)
        return Point(round(lat, 6), round(lon, 6))
