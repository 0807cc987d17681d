"""Simulated drivers. They follow route updates, take longer or less long than planned, and report back."""

import heapq
import math
from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass

from controller.clock import span_ms, to_ms, to_time
from controller.geography import Geography
from controller.messages import events as e
from controller.messages.inputs import ArrivalReport, DropoffReport, Input, NoShow, PickupReport, PositionReport
from controller.messages.values import Point, Vehicle
from controller.state.crew import on_duty_from
from generator.runs.record import Ride
from generator.scenarios.scenario import Scenario, dice

_GIVE_UP_EARLY_MS = 1000
"""A driver reports a no-show just before the service would assume one."""


@dataclass
class _Driver:
    """It stands at `place` until `leave`, and reaches `target`, the place of its first stop, `leg` later."""

    vehicle: Vehicle
    place: int
    target: int
    leave: int = 0
    leg: int = 0
    stops: tuple[e.RouteStop, ...] = ()
    waiting: bool = False
    due: int | None = None
    """When it next has something to say about its first stop."""


class DriverPool:
    """Times are milliseconds. Drivers know the routes they were sent, and nothing of the dispatcher's state."""

    def __init__(self, scenario: Scenario, rides: Mapping[str, Ride], absent: Set[str]) -> None:
        self._rides, self._absent = rides, absent
        self._geography = Geography(scenario.settings, scenario.network)
        self._dice = dice(scenario.settings.seed, "traffic")
        self._sigma = math.sqrt(math.log1p(scenario.drivers.noise**2))
        self._patience = max(span_ms(scenario.settings.no_show_wait_s) - _GIVE_UP_EARLY_MS, 0)
        self._interval = span_ms(scenario.drivers.report_every_s)
        self._next_round = to_ms(scenario.start) + self._interval
        self._drivers: dict[str, _Driver] = {}
        self._agenda: list[tuple[int, str]] = []

    def observe(self, event: e.Event, now: int) -> None:
        if isinstance(event, e.RouteUpdated):
            self._follow(self._drivers[event.vehicle], event.stops, now)
        elif isinstance(event, e.VehicleLeft):
            del self._drivers[event.vehicle]
        elif isinstance(event, e.VehiclesAdded):
            for vehicle in event.vehicles:
                place = self._geography.nearest_place(vehicle.position)
                self._drivers.setdefault(vehicle.id, _Driver(vehicle, place, place)).vehicle = vehicle

    def next_time(self) -> int:
        return min(self._agenda[0][0], self._next_round) if self._agenda else self._next_round

    def sleep_until(self, time: int) -> None:
        self._next_round = max(self._next_round, time)

    def reports(self, now: int) -> Iterator[Input]:
        """What one driver says at a stop, or else everybody's position if it is time for that."""
        while self._agenda and self._agenda[0][0] <= now:
            due, name = heapq.heappop(self._agenda)
            if (driver := self._drivers.get(name)) is not None and driver.due == due:
                yield from self._at_stop(driver, now)
                return
        if now >= self._next_round:
            self._next_round = now + self._interval
            for name, driver in self._drivers.items():
                if on_duty_from(driver.vehicle, now) == now or (driver.stops and driver.leave <= now):
                    yield PositionReport(at=to_time(now), vehicle=name, position=self._position(driver, now))

    def position(self, vehicle: str, now: int) -> Point | None:
        return self._position(self._drivers[vehicle], now) if vehicle in self._drivers else None

    def _position(self, driver: _Driver, now: int) -> Point:
        driven = min(max(now - driver.leave, 0), driver.leg)
        return self._geography.point_on_leg(driver.place, driver.target, driven, driver.leg)

    def _follow(self, driver: _Driver, stops: tuple[e.RouteStop, ...], now: int) -> None:
        """A driver who is under way to the same first stop just drives on."""
        same = bool(stops and driver.stops) and _identity(stops[0]) == _identity(driver.stops[0])
        driver.stops = stops
        if same and (driver.waiting or driver.leave <= now):
            return
        if driver.leg and now > driver.leave:
            driver.place = self._geography.nearest_place(self._position(driver, now))
        self._set_off(driver, now)

    def _set_off(self, driver: _Driver, now: int) -> None:
        driver.waiting, driver.due, driver.target, driver.leave, driver.leg = False, None, driver.place, now, 0
        if driver.stops:
            stop = driver.stops[0]
            driver.target = self._geography.nearest_place(stop.position)
            driver.leave = max(now, to_ms(stop.arrive_at) - span_ms(stop.drive_s))
            planned = self._geography.travel_ms(driver.place, driver.target, driver.leave)
            driver.leg = round(planned * self._dice.lognormal(-(self._sigma**2) / 2, self._sigma))
            self._expect(driver, driver.leave + driver.leg)

    def _expect(self, driver: _Driver, due: int) -> None:
        driver.due = due
        heapq.heappush(self._agenda, (due, driver.vehicle.id))

    def _at_stop(self, driver: _Driver, now: int) -> Iterator[Input]:
        stop, name, at = driver.stops[0], driver.vehicle.id, to_time(now)
        driver.place, driver.leg = driver.target, 0
        if stop.ride is None:
            yield ArrivalReport(at=at, vehicle=name, stop=stop.kind)
        elif stop.kind == "dropoff":
            yield DropoffReport(at=at, vehicle=name, ride=stop.ride)
        elif not driver.waiting:
            ride = self._rides.get(stop.ride)
            ready = now if ride is None or ride.pickup_from is None else max(now, to_ms(ride.pickup_from))
            driver.waiting = True
            self._expect(driver, ready + self._patience * (stop.ride in self._absent))
            yield ArrivalReport(at=at, vehicle=name, stop="pickup", ride=stop.ride)
            return
        elif stop.ride in self._absent:
            yield NoShow(at=at, ride=stop.ride)
        else:
            yield PickupReport(at=at, vehicle=name, ride=stop.ride)
        driver.stops = driver.stops[1:]
        self._set_off(driver, now + 1)


def _identity(stop: e.RouteStop) -> tuple[str, str | None, Point]:
    return stop.kind, stop.ride, stop.position
