"""A simulated vehicle on the road: where it really is, at the speed that traffic really has."""

import math

from controller.clock import span_ms
from controller.geography import Geography
from controller.kernels.layout import DAY_MS, DRIVING, RuleSet
from controller.kernels.pace import done_at
from controller.kernels.roads import find_link
from controller.kernels.travel import travel_time
from controller.messages import events as e
from controller.messages.values import Point
from controller.pace import pace_at
from generator.scenarios.scenario import Scenario, dice


class Streets:
    def __init__(self, scenario: Scenario) -> None:
        self.geography = Geography(scenario.settings, scenario.network)
        self._settings, self._habits = scenario.settings, scenario.drivers
        self._dice = dice(scenario.settings.seed, "traffic")
        self._sigma = math.sqrt(math.log1p(scenario.drivers.noise**2))

    def drive_ms(self, start: int, end: int, leave: int, noisy: bool = True) -> int:
        rules = RuleSet(self.geography.travel, pace=pace_at(self._settings, leave // DAY_MS * DAY_MS))
        luck = self._dice.lognormal(-(self._sigma**2) / 2, self._sigma) if noisy else 1.0
        work = round(travel_time(rules, start, end) * luck / self._habits.speed_factor)
        return done_at(rules, DRIVING, leave, work) - leave

    def stay_ms(self, booking: e.Promise | None) -> tuple[int, int]:
        """The party's own time at a stop, and the dwell of the visit."""
        own_s = 0 if booking is None else booking.boarding_s + booking.wheelchairs * self._settings.wheelchair_dwell_s
        return span_ms(own_s * self._habits.dwell_factor), span_ms(self._settings.dwell_s * self._habits.dwell_factor)


class Van:
    """It stands at `place` until `leave`, and reaches `target` `leg` later."""

    def __init__(self, streets: Streets, position: Point) -> None:
        self._streets, self._geography = streets, streets.geography
        self.place = self.target = self._geography.nearest_place(position)
        self.leave = self.leg = 0

    def position(self, now: int) -> Point:
        return self._geography.point_on_leg(self.place, self.target, min(max(now - self.leave, 0), self.leg), self.leg)

    def halt(self, now: int) -> int:
        """Stop at the first place where the vehicle can turn, and say when it is there."""
        driven = now - self.leave
        if self.leg and driven >= self.leg:
            self.place = self.target
        elif self.leg and driven > 0 and self._geography.network is None:
            self.place = self._geography.nearest_place(self.position(now))
        elif self.leg and driven > 0:
            _, self.place, _, reached = find_link(self._geography.travel, self.place, self.target, driven, self.leg)
            now = max(now, self.leave + reached)
        elif not self.leg and driven >= 0:
            self.place = self.target
        self.target, self.leave, self.leg = self.place, now, 0
        return now

    def head_for(self, target: int, leave: int) -> int:
        """From where it stands. Says when it arrives."""
        self.target, self.leave, self.leg = target, leave, self._streets.drive_ms(self.place, target, leave)
        return leave + self.leg
