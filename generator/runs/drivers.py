"""Simulated drivers. They follow the routes that reach them, take the time that it really takes, and report back."""

import heapq
from collections.abc import Iterator, Set
from dataclasses import dataclass, field
from random import Random
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from controller.clock import span_ms, to_ms, to_time
from controller.kernels.layout import HOUR_MS, MINUTE_MS
from controller.messages import events as e
from controller.messages.inputs import (
    ArrivalReport,
    Breakdown,
    DropoffReport,
    Input,
    NoShow,
    PickupReport,
    PositionReport,
    Undo,
)
from controller.messages.values import Vehicle
from controller.state.crew import on_duty_from
from controller.state.rides import ON_REQUEST
from generator.runs.driving import Streets, Van
from generator.runs.screen import Screen
from generator.runs.tablets import Tablets
from generator.runs.truth import Party, Truth
from generator.scenarios.scenario import Scenario, dice

_GIVE_UP_EARLY_MS = 1000
"""A driver reports a no-show just before the service would assume one."""
_NOTICE_MS = 20_000
"""How long it takes a driver to notice a wrong tap."""
_PROTEST_EVERY_MS = 3 * MINUTE_MS
_SAME_KERB_M = 500


@dataclass
class _Driver:
    vehicle: Vehicle
    van: Van
    screen: Screen = field(default_factory=Screen)
    unseen: tuple[e.RouteStop, ...] | None = None
    """A route that waits for the tablet to have a signal."""
    stop: e.RouteStop | None = None
    arrived: bool = False
    due: int | None = None
    """When it next has something to do about that stop."""
    free_at: int = 0
    dwell: int = 0
    """What is left of the visit after `free_at`, unless the next stop is at the same place."""
    off_until: int = 0
    signed_on: bool | None = None
    """None between shifts."""
    signs_off: bool = True
    left: bool = False
    protested_at: int = 0
    idle_since: int | None = None


class DriverPool:
    """Times are milliseconds. Drivers know the routes they were sent, and nothing of the dispatcher's state."""

    def __init__(self, scenario: Scenario, absent: Set[str]) -> None:
        self.truth = Truth(ZoneInfo(scenario.settings.timezone))
        self._absent, self._habits, self._streets = absent, scenario.drivers, Streets(scenario)
        self._rng = Random(int(dice(scenario.settings.seed, "reports").integers(2**63)))
        self._tablets = Tablets(scenario.drivers, self._rng)
        self._patience = max(span_ms(scenario.settings.no_show_wait_s) - _GIVE_UP_EARLY_MS, 0)
        self._interval = span_ms(scenario.drivers.report_every_s)
        self._next_round = to_ms(scenario.start) + self._interval
        self._drivers: dict[str, _Driver] = {}
        self._agenda: list[tuple[int, str]] = []

    @property
    def busy(self) -> bool:
        """Whether a rider is still aboard, or word of one is still to come."""
        return self._tablets.taps_on_the_way or any(driver.screen.aboard for driver in self._drivers.values())

    def observe(self, event: e.Event, now: int) -> None:
        parties, driver = self.truth.parties, self._drivers.get(getattr(event, "vehicle", ""))
        if isinstance(event, e.Promise):
            if event.ride not in parties or parties[event.ride].status == "waiting":
                parties[event.ride] = Party(event, event.origin)
        elif isinstance(event, e.RideCancelled) and (party := parties.get(event.ride)):
            if event.reason == ON_REQUEST and party.status == "waiting":
                party.status, party.waits_at = "cancelled", None
        elif isinstance(event, e.VehiclesAdded):
            for vehicle in event.vehicles:
                driver = self._drivers.setdefault(vehicle.id, _Driver(vehicle, Van(self._streets, vehicle.position)))
                driver.vehicle, driver.screen.shifts, driver.left = vehicle, vehicle.shifts, False
        elif driver is not None:
            self._tell(driver, event, now)

    def _tell(self, driver: _Driver, event: e.Event, now: int) -> None:
        if isinstance(event, e.RouteUpdated):
            driver.unseen = event.stops
            self._look(driver, now)
        elif isinstance(event, e.StopReached):
            driver.screen.tick_off(event.kind, None)
        elif isinstance(event, e.RidePickedUp | e.RideDroppedOff):
            driver.screen.tick_off("pickup" if isinstance(event, e.RidePickedUp) else "dropoff", event.ride)
        elif isinstance(event, e.RosterExtended):
            shifts = tuple(shift for shift in driver.screen.shifts if to_ms(shift.end) > now - 24 * HOUR_MS)
            driver.screen.shifts = shifts + event.shifts
            driver.vehicle = replace(driver.vehicle, shifts=driver.screen.shifts)
        elif isinstance(event, e.VehicleResumed):
            driver.van, driver.off_until = Van(self._streets, event.position), 0
        elif isinstance(event, e.VehicleSuspended | e.VehicleLeft):
            if isinstance(event, e.VehicleSuspended) or event.cause == "breakdown":
                self._strand(driver, now)
            if isinstance(event, e.VehicleSuspended):
                driver.van, driver.off_until = Van(self._streets, driver.vehicle.position), to_ms(event.until)
            driver.left, driver.unseen, driver.screen.route = isinstance(event, e.VehicleLeft), None, ()
            self._go_on(driver, now)

    def _strand(self, driver: _Driver, now: int) -> None:
        for party in driver.screen.aboard.values():
            party.status, party.waits_at = "waiting", driver.van.position(now)
            del driver.screen.said[party.booking.ride]
        driver.screen.aboard.clear()

    def on_the_phone(self, request: Breakdown, now: int) -> list[Input]:
        """A driver who breaks down says where, and which of the rides on the screen have been made."""
        if (driver := self._drivers.get(request.vehicle)) is None or driver.left:
            return [request]
        screen = driver.screen
        rides = dict.fromkeys([*(stop.ride for stop in driver.unseen or screen.route), *screen.aboard])
        said = [report for ride in rides for report in screen.said.get(ride or "", ())]
        return [*said, replace(request, position=request.position or driver.van.position(now))]

    def next_time(self) -> int:
        soonest = min(self._tablets.next_time(), self._next_round)
        return min(self._agenda[0][0], soonest) if self._agenda else soonest

    def sleep_until(self, time: int) -> None:
        self._next_round = max(self._next_round, time)

    def reports(self, now: int) -> Iterator[Input]:
        """What reaches the service, once one driver has acted or else everybody has sent a position."""
        while self._agenda and self._agenda[0][0] <= now:
            due, name = heapq.heappop(self._agenda)
            if (driver := self._drivers.get(name)) is not None and driver.due == due:
                self._at_stop(driver, now)
                break
        else:
            if now >= self._next_round:
                self._next_round = now + self._interval
                for driver in self._drivers.values():
                    self._round(driver, now)
        return self._tablets.arrived(now)

    def _happens(self, share: float) -> bool:
        return share > 0 and self._rng.random() < share

    def _round(self, driver: _Driver, now: int) -> None:
        if driver.left or now < driver.off_until:
            return
        self._look(driver, now)
        screen, name, stop = driver.screen, driver.vehicle.id, driver.stop
        on_duty, moving = on_duty_from(driver.vehicle, now) == now, stop is not None and driver.van.leave <= now
        stale = (
            on_duty and not moving and now >= driver.free_at and bool(screen.route) and screen.is_done(screen.route[0])
        )
        driver.idle_since = (driver.idle_since or now) if stale else None
        self.truth.longest_idle_ms = max(self.truth.longest_idle_ms, now - (driver.idle_since or now))
        if not (on_duty or moving):
            driver.signed_on = None
            return
        if driver.signed_on is None:
            driver.signed_on = not self._happens(self._habits.no_sign_on_share)
            driver.signs_off = not self._happens(self._habits.no_sign_off_share)
        going_home = stop is not None and stop.kind == "shift_end" and to_ms(stop.arrive_at) < now + HOUR_MS / 2
        if driver.signed_on and (driver.signs_off or not going_home):
            position = self._tablets.measured(driver.van.position(now))
            self._tablets.send(name, PositionReport(at=to_time(now), vehicle=name, position=position), now)
        if now >= driver.protested_at + _PROTEST_EVERY_MS:
            self._protest(driver, now)

    def _protest(self, driver: _Driver, now: int) -> None:
        """The screen has someone aboard who never was. Stops that were made and are still shown, drivers let be."""
        name, said = driver.vehicle.id, driver.screen.said
        for ride in driver.screen.strangers():
            if ride not in said or isinstance(said[ride][-1], NoShow):
                undo = Undo(at=to_time(now), ride=ride, step="pickup", vehicle=name)
                for report in (undo, *said.get(ride, ())):
                    self._tablets.send(name, report, now)
                driver.protested_at = now

    def _look(self, driver: _Driver, now: int) -> None:
        if driver.unseen is not None and self._tablets.signal_at(driver.vehicle.id, now) == now:
            driver.screen.route, driver.unseen = driver.unseen, None
            self._go_on(driver, now)

    def _has_room(self, driver: _Driver, ride: str | None) -> bool:
        parties = [*driver.screen.aboard.values(), *filter(None, [self.truth.parties.get(ride or "")])]
        return driver.vehicle.holds(
            *map(sum, ([p.booking.party for p in parties], [p.booking.wheelchairs for p in parties]))
        )

    def _go_on(self, driver: _Driver, now: int) -> None:
        """A driver who is under way to the same stop just drives on."""
        screen, van, old = driver.screen, driver.van, driver.stop
        stop = screen.next_stop(now)
        if stop is not None and stop.kind == "pickup" and not self._has_room(driver, stop.ride):
            stop = screen.next_stop(now, full=True)
        driver.stop = stop
        if stop and old and _identity(stop) == _identity(old) and (driver.arrived or van.leave <= now):
            return
        free, driver.arrived, driver.due = van.halt(now), False, None
        if stop is None:
            return
        target = self._streets.geography.nearest_place(stop.position)
        free = max(free, driver.free_at + (0 if target == van.place and stop.ride else driver.dwell))
        leave = to_ms(stop.arrive_at) - span_ms(stop.drive_s)
        if stop.ride in self.truth.parties and screen.route and screen.is_done(screen.route[0]):
            ready = to_ms(self.truth.parties[stop.ride].booking.pickup_from) if stop.kind == "pickup" else 0
            leave = min(leave, ready - self._streets.drive_ms(van.place, target, free, noisy=False))
        self._expect(driver, van.head_for(target, max(free, leave)))

    def _expect(self, driver: _Driver, due: int) -> None:
        driver.due = due
        heapq.heappush(self._agenda, (due, driver.vehicle.id))

    def _tap(self, driver: _Driver, report: Input, now: int) -> None:
        if not self._happens(self._habits.forgotten_tap_share):
            driver.signed_on = driver.signed_on is not None or None
            self._tablets.send(driver.vehicle.id, report, now)

    def _tap_wrongly(self, driver: _Driver, ride: str, now: int) -> None:
        """Instead of this stop the driver taps the next ride's, or No-show, and soon takes it back."""
        screen, name, at = driver.screen, driver.vehicle.id, to_time(now - 1)
        other = next(
            (each for each in screen.route if each.ride not in (None, ride) and not screen.is_done(each)), None
        )
        wrong: PickupReport | DropoffReport | NoShow = NoShow(at=at, ride=ride, vehicle=name)
        if other is not None and other.ride is not None and (ride in screen.aboard or self._happens(0.5)):
            wrong = (PickupReport if other.kind == "pickup" else DropoffReport)(at=at, vehicle=name, ride=other.ride)
        undo = Undo(at=to_time(now + _NOTICE_MS), ride=wrong.ride, vehicle=name)
        self._tablets.send(name, wrong, now)
        self._tablets.send(name, replace(undo, step=wrong.__struct_config__.tag), now + _NOTICE_MS)

    def _is_there(self, party: Party | None, stop: e.RouteStop) -> bool:
        if party is None or party.waits_at is None or stop.ride in self._absent:
            return False
        return self._streets.geography.apart_m(party.waits_at, stop.position) < _SAME_KERB_M

    def _serve(self, driver: _Driver, stop: e.RouteStop, ride: str, now: int) -> None:
        party, name, at = self.truth.parties.get(ride), driver.vehicle.id, to_time(now)
        report: Input = NoShow(at=at, ride=ride, vehicle=name)
        if party is not None and (stop.kind == "dropoff" or self._is_there(party, stop)):
            if self._happens(self._habits.wrong_tap_share):
                self._tap_wrongly(driver, ride, now)
            own, driver.dwell = self._streets.stay_ms(party.booking)
            driver.free_at, party.vehicle, party.waits_at = now + own, name, None
            if stop.kind == "dropoff":
                report, party.status, party.dropped_off_at = (
                    DropoffReport(at=at, vehicle=name, ride=ride),
                    "delivered",
                    now,
                )
                del driver.screen.aboard[ride]
            else:
                report, party.status = PickupReport(at=at, vehicle=name, ride=ride), "aboard"
                driver.screen.aboard[ride], party.picked_up_at = party, party.picked_up_at or now
        elif party is not None and party.status == "waiting":
            party.status = "no_show"
        driver.screen.said.setdefault(ride, []).append(report)
        self._tap(driver, report, now)

    def _at_stop(self, driver: _Driver, now: int) -> None:
        stop, name = driver.stop, driver.vehicle.id
        assert stop is not None
        if not driver.arrived:
            driver.van.halt(now)
            driver.arrived, driver.free_at, driver.dwell = True, now, 0
            if stop.kind != "shift_end" or driver.signs_off:
                self._tap(driver, ArrivalReport(at=to_time(now), vehicle=name, stop=stop.kind, ride=stop.ride), now)
            if stop.kind == "pickup":
                party = self.truth.parties.get(stop.ride or "")
                ready = now if party is None else max(now, to_ms(party.booking.pickup_from))
                self._expect(driver, ready + (0 if self._is_there(party, stop) else self._patience))
                return
        if stop.ride is None:
            driver.free_at = driver.screen.finish_rideless(stop, now)
        else:
            self._serve(driver, stop, stop.ride, now)
        driver.stop = None
        self._go_on(driver, now + 1)


def _identity(stop: e.RouteStop) -> tuple[object, ...]:
    return stop.kind, stop.ride, stop.position
