"""Decisions as lines on the terminal, as they are made."""

from collections.abc import Callable
from time import monotonic
from zoneinfo import ZoneInfo

from controller.messages import events as e
from foreride.commands.terminal import printable, say
from generator.report.words import duration
from generator.runs.streamed import PATIENCE_S
from generator.scenarios.scenario import Scenario

_LINES_A_SECOND = 10
_FIRST_LINES = 200


class Commentary:
    """When decisions come faster than anyone can read, it shows a sample."""

    def __init__(self, scenario: Scenario, check: Callable[[], None] = lambda: None) -> None:
        self.progress: Callable[[int], None] = lambda calls: None
        self._zone, self._check = ZoneInfo(scenario.settings.timezone), check
        self._calls = 0
        self._allowance, self._allowed_at = float(_FIRST_LINES), monotonic()
        self._warned = False

    def decided(self, decision: e.Decision) -> None:
        self._warned = False
        now = monotonic()
        self._allowance = min(self._allowance + (now - self._allowed_at) * _LINES_A_SECOND, _FIRST_LINES)
        self._allowed_at = now
        for event in decision.events:
            if isinstance(event, e.RideAccepted | e.RideRefused):
                self._calls += 1
                self.progress(self._calls)
            if self._allowance >= 1 and (line := self._line(event)):
                self._allowance -= 1
                at = getattr(event, "at", decision.at).astimezone(self._zone)
                print(printable(f"{at:%H:%M:%S}  {line}"), flush=True)  # Not `echo`, which would cut across the bar.

    def waiting(self, silent_s: float) -> None:
        self._check()
        if silent_s > PATIENCE_S - 1 and not self._warned:
            self._warned = True
            say("No decision is coming. Is a worker running on this broker?")

    def _line(self, event: e.Event) -> str | None:
        match event:
            case e.RideAccepted():
                wait = f"in {duration((event.expected_pickup_at - event.called_at).total_seconds())}"
                when = f"at {event.expected_pickup_at.astimezone(self._zone):%H:%M}" if event.pickup_at else wait
                arrival = event.expected_dropoff_at.astimezone(self._zone)
                return f"{event.ride:<7} accepted   {event.vehicle}, pickup {when}, arrival at {arrival:%H:%M}"
            case e.RideRefused():
                return f"{event.ride:<7} refused    {event.reason}"
            case e.RideReassigned():
                return f"{event.ride:<7} moved      to {event.vehicle or 'no vehicle'}"
            case e.RideDroppedOff():
                return f"{event.ride:<7} delivered  {event.vehicle}, after a ride of {duration(event.ride_s)}"
            case e.RideCancelled():
                return f"{event.ride:<7} cancelled"
            case e.RideNoShow():
                return f"{event.ride:<7} no-show"
            case e.VehicleLeft():
                return f"{event.vehicle:<7} left       {event.cause.replace('_', ' ')}"
            case e.InputRejected() if event.code != "clock":
                return f"{event.ride or '':<7} rejected   {event.reason}"
        return None
