"""Everything outside the dispatcher: callers, riders who change their minds, drivers, and the clock."""

import heapq
from datetime import datetime, timedelta
from operator import attrgetter

from controller.clock import to_ms, to_time
from controller.messages import events as e
from controller.messages.inputs import Breakdown, Cancel, Change, Input, SetStanding, Tick
from generator.runs.drivers import DriverPool
from generator.runs.ledger import Ledger
from generator.runs.record import Ride
from generator.scenarios.scenario import Scenario, dice
from streams.errors import ForerideError

LONG_GAP = timedelta(days=1)
"""A stretch this long in which nothing happens is leapt over."""

_MINUTE = timedelta(minutes=1)
_CHANGES_MIN = (-60, -30, -15, 15, 30, 60)
_LULL = timedelta(minutes=5)
"""If no report has come for this long, a tick lets the service's timers run."""
_MOST_STEPS = 100
_STUCK_AFTER = timedelta(days=7)


class World:
    """It gives inputs and sees decisions, and neither knows nor cares what lies between the two.

    While `listens` is true, it has to see the decisions of all its inputs before it is asked for more. Ticks that
    are put in between change nothing of what it does.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.ledger = Ledger(scenario)
        self._now = self._last_news = scenario.start
        self._riders, self._dice = scenario.riders, dice(scenario.settings.seed, "changes of mind")
        calls = scenario.calls.calls()
        self._script = heapq.merge(scenario.script, calls, key=attrgetter("at")) if scenario.script else calls
        self._next: Input | None = next(self._script, None)
        self._second_thoughts: list[tuple[datetime, str, int]] = []
        """When a rider calls again, about which ride, and by how many minutes she moves it. With none she cancels."""
        self._changes_dice = dice(scenario.settings.seed, "changes of time")
        self._absent: set[str] = set()
        reporting = scenario.settings.vehicle_reports
        self._drivers = DriverPool(scenario, self._absent) if reporting else None
        self._last_input = scenario.start
        if self._drivers is not None:
            self.ledger.check_against = self._drivers.truth.against
        standing = any(isinstance(request, SetStanding) for request in scenario.script)
        self._needs_ticks = reporting and (standing or scenario.settings.route_horizon_s is not None)
        """Routes come by the clock alone, so drivers must not wait for the next call to get theirs."""
        self._reacts = reporting or self._riders.cancel_share > 0 or self._riders.change_share > 0

    @property
    def listens(self) -> bool:
        return self._reacts or self._next is None

    @property
    def needs_decisions(self) -> bool:
        """Whether even its next call may depend on them."""
        return self._reacts

    def next_inputs(self) -> list[Input]:
        """Some inputs of one instant, or none once the script is played and the last ride has ended."""
        if self._next is not None and not self._reacts:
            return [self._from_script()]
        while self._next is not None or self.ledger.open or (self._drivers is not None and self._drivers.busy):
            if inputs := self._inputs_of_next_instant():
                self._check_progress()
                return inputs
        return []

    def idle_inputs(self) -> list[Input]:
        """Keep the service going after the end, for whoever books by hand."""
        self._last_news = self._now
        if self._drivers is None:
            self._now += _MINUTE
            return [Tick(at=self._now)]
        return self._inputs_of_next_instant() or [Tick(at=self._now)]

    def observe(self, decision: e.Decision, request: Input | None = None, took_s: float = 0.0) -> None:
        self.ledger.enter(decision, request, took_s)
        if self._reacts:
            for event in decision.events:
                if isinstance(event, e.RideAccepted | e.RideRefused) and request is not None and not event.standing:
                    self._make_up_mind(event)
                if self._drivers is not None:
                    self._drivers.observe(event, to_ms(self._now))

    def _from_script(self) -> Input:
        request, self._next = self._next, next(self._script, None)
        assert request is not None
        self._now = self._last_news = request.at
        return request

    def _make_up_mind(self, event: e.RideAccepted | e.RideRefused) -> None:
        """Refused calls throw the dice too, so that the same riders cancel under every policy."""
        fate, timing = self._dice.random(2).tolist()
        changes, when, how = self._changes_dice.random(3).tolist()
        if isinstance(event, e.RideAccepted):
            if changes < self._riders.change_share and (event.pickup_at or event.arrive_by):
                at = event.called_at + when * (event.pickup_from - event.called_at)
                self._call_again(at, event.ride, _CHANGES_MIN[int(how * len(_CHANGES_MIN))])
            if fate < self._riders.cancel_share:
                at = event.called_at + timing * ((event.pickup_at or event.expected_pickup_at) - event.called_at)
                self._call_again(at, event.ride, 0)
            elif fate < self._riders.cancel_share + self._riders.no_show_share:
                self._absent.add(event.ride)

    def _call_again(self, at: datetime, ride: str, minutes: int) -> None:
        heapq.heappush(self._second_thoughts, (max(to_time(to_ms(at)), self._now), ride, minutes))

    def _second_thought(self) -> list[Input]:
        _, name, minutes = heapq.heappop(self._second_thoughts)
        ride, now = self.ledger.open.get(name), self._now
        if ride is None or not self._waits(ride):
            return []
        if minutes and ride.arrive_by:
            return [Change(at=now, ride=name, arrive_by=ride.arrive_by + minutes * _MINUTE)]
        if minutes and ride.pickup_at:
            return [Change(at=now, ride=name, pickup_at=max(ride.pickup_at + minutes * _MINUTE, now))]
        return [Cancel(at=now, ride=name)]

    def _inputs_of_next_instant(self) -> list[Input]:
        times = [] if self._next is None else [self._next.at]
        if self._second_thoughts:
            times.append(self._second_thoughts[0][0])
        if self._drivers is not None:
            if times and not (self.ledger.open or self._needs_ticks) and min(times) - self._now > LONG_GAP:
                self._drivers.sleep_until(to_ms(min(times)))
            times.append(to_time(self._drivers.next_time()))
        elif not times:
            self._now = self._last_expected_stop()
            return [Tick(at=self._now)]
        now = self._now = min(times)
        inputs: list[Input] = [] if self._drivers is None else [*self._drivers.reports(to_ms(now))]
        if not inputs and self._second_thoughts and self._second_thoughts[0][0] <= now:
            inputs += self._second_thought()
        elif not inputs and self._next is not None and self._next.at <= now:
            inputs += self._located(self._from_script())
        lull = (self.ledger.open or self._needs_ticks) and now - self._last_input >= _LULL
        if inputs[0].at < now if inputs else lull:
            inputs.insert(0, Tick(at=now))
        self._last_input = now if inputs else self._last_input
        return inputs

    def _waits(self, ride: Ride) -> bool:
        party = None if self._drivers is None else self._drivers.truth.parties.get(ride.id)
        return ride.picked_up_at is None if party is None else party.status == "waiting" and not party.picked_up_at

    def _located(self, request: Input) -> list[Input]:
        if isinstance(request, Breakdown) and self._drivers is not None:
            return self._drivers.on_the_phone(request, to_ms(self._now))
        return [request]

    def _last_expected_stop(self) -> datetime:
        stops = (stop for route in self.ledger.routes.values() for stop in route.stops if stop.ride in self.ledger.open)
        last = max((stop.arrive_at for stop in stops), default=self._now)
        return last if last > self._now else self._now + _MINUTE

    def _check_progress(self) -> None:
        if self._now - self._last_news > _STUCK_AFTER and self.ledger.open:
            oldest = min(self.ledger.open.values(), key=lambda ride: ride.pickup_from or ride.called_at)
            self._last_news = max(self._last_news, oldest.pickup_from or oldest.called_at)
            if self._drivers is not None and self._now - self._last_news > _STUCK_AFTER:
                raise ForerideError(f"ride {oldest.id!r} has not ended after {_STUCK_AFTER.days} days; add vehicles")


def ticks_across(start: datetime, end: datetime, longest_jump: timedelta) -> list[Input]:
    """The ticks without which a service would reject an input at `end` as too far ahead of its clock."""
    steps = (end - start) // longest_jump
    if steps > _MOST_STEPS:
        return [Tick(at=end), Tick(at=end)]
    return [Tick(at=start + step * longest_jump) for step in range(1, steps + 1)]
