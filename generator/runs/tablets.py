"""The way from a driver's tablet to the service, on which reports are lost, held up and repeated."""

import heapq
from collections.abc import Iterator
from itertools import count
from random import Random

from controller.clock import span_ms
from controller.kernels.layout import NEVER
from controller.messages.inputs import Input
from controller.messages.values import Point
from controller.projection import Projection, pack
from generator.scenarios.drivers import Drivers

WILD_M = (2000, 10_000)
"""How far off a wild position is."""
_FLUSH_MS = 5000


class Tablets:
    def __init__(self, habits: Drivers, rng: Random) -> None:
        self._habits, self._rng = habits, rng
        self._on_the_way: list[tuple[int, int, Input]] = []
        self._order = count()
        self._dead_spots: dict[str, tuple[int, int]] = {}

    def signal_at(self, vehicle: str, now: int) -> int:
        """The first moment from now on at which the vehicle's tablet has a signal."""
        share, mean = self._habits.dead_spot_share, span_ms(self._habits.dead_spot_s)
        if not share:
            return now
        start, end = self._dead_spots.get(vehicle, (now, now))
        while end <= now:
            start = end + round(self._rng.expovariate(share / (1 - share) / mean))
            end = start + round(self._rng.uniform(0, 2 * mean))
        self._dead_spots[vehicle] = start, end
        return end if start <= now else now

    def measured(self, position: Point) -> Point:
        habits, rng = self._habits, self._rng
        if not (habits.position_noise_m or habits.wild_position_share):
            return position
        off = complex(rng.gauss(0, habits.position_noise_m), rng.gauss(0, habits.position_noise_m))
        if rng.random() < habits.wild_position_share:
            off = rng.uniform(*WILD_M) * 1j ** rng.uniform(0, 4)
        return Projection(position.lat, position.lon).point(pack(off.real * 10, off.imag * 10))

    def send(self, vehicle: str, report: Input, now: int) -> None:
        habits, rng, at = self._habits, self._rng, self.signal_at(vehicle, now)
        if rng.random() < habits.lost_share:
            return
        at += rng.randrange(_FLUSH_MS) if at > now else 0
        at += rng.randrange(span_ms(habits.late_s)) if rng.random() < habits.late_share else 0
        self.deliver(report, at)
        if rng.random() < habits.repeat_share:
            self.deliver(report, at + rng.randrange(span_ms(habits.late_s)))

    def deliver(self, report: Input, at: int) -> None:
        heapq.heappush(self._on_the_way, (at, next(self._order), report))

    def next_time(self) -> int:
        return self._on_the_way[0][0] if self._on_the_way else NEVER

    def arrived(self, now: int) -> Iterator[Input]:
        while self.next_time() <= now:
            yield heapq.heappop(self._on_the_way)[2]

    @property
    def taps_on_the_way(self) -> bool:
        return any(getattr(report, "ride", None) for _, _, report in self._on_the_way)
