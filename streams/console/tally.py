"""The console's live figures and latest events, counted from decisions."""

import statistics
from collections import deque
from datetime import UTC, datetime

from msgspec import Struct

from controller.messages import events
from controller.messages.events import Decision, Event

PERIOD_S = 180
PERIODS = 20
_TIMED_CALLS = 200
_HAPPENINGS = 40

_WORTH_TELLING = (
    events.RideAccepted,
    events.RideChanged,
    events.RideCorrected,
    events.RideRefused,
    events.RideReassigned,
    events.RideAtRisk,
    events.RideBackOnTime,
    events.RideStranded,
    events.RidePickedUp,
    events.RideDroppedOff,
    events.RideCancelled,
    events.RideNoShow,
    events.VehicleSilent,
    events.VehicleLeft,
    events.VehicleSuspended,
    events.VehicleResumed,
)


class Counts(Struct):
    """Sums over a stretch of the service's time. `timed` counts the calls whose latency is known."""

    calls: int = 0
    refused: int = 0
    pickups: int = 0
    wait_s: float = 0.0
    longest_wait_s: float = 0.0
    dropoffs: int = 0
    ride_s: float = 0.0
    longest_ride_s: float = 0.0
    timed: int = 0
    latency_ms: int = 0


class Figures(Struct, frozen=True):
    since: datetime
    total: Counts
    periods: list[Counts]
    latency_median_ms: float | None
    latency_p99_ms: float | None


class Happening(Struct, frozen=True):
    key: str
    at: datetime
    what: str
    ride: str | None
    vehicle: str | None
    note: str | None


class Tally:
    def __init__(self) -> None:
        self._periods: dict[int, Counts] = {}
        self._latencies_ms: deque[int] = deque(maxlen=_TIMED_CALLS)
        self._latest: deque[tuple[int, int, datetime, Event]] = deque(maxlen=_HAPPENINGS)
        self._began: datetime | None = None
        self._clock: datetime | None = None

    def add(self, decision: Decision, latency_ms: int | None) -> None:
        clock = self._clock or decision.at
        self._began = self._began or clock
        for index, event in enumerate(decision.events):
            if isinstance(event, events.ClockAdvanced):
                clock = event.at
            elif isinstance(event, _WORTH_TELLING):
                at = getattr(event, "at", clock)
                self._latest.appendleft((decision.seq, index, at, event))
                self._count(event, at, latency_ms)
            elif isinstance(event, events.ServiceConfigured) and event.reset:
                for memory in (self._periods, self._latencies_ms, self._latest):
                    memory.clear()
                self._began = clock = decision.at
        self._clock = decision.at

    def figures(self, now: datetime) -> Figures:
        """The figures of the last hour, or of as much of it as has been seen."""
        first = _period(now) - PERIODS + 1
        self._periods = {period: counts for period, counts in self._periods.items() if period >= first}
        periods = [self._periods.get(period) or Counts() for period in range(first, first + PERIODS)]
        total = Counts(
            *(
                (max if name.startswith("longest") else sum)(getattr(counts, name) for counts in periods)
                for name in Counts.__struct_fields__
            )
        )
        since = max(self._began or now, datetime.fromtimestamp(first * PERIOD_S, UTC))
        latencies = sorted(self._latencies_ms)
        if not latencies:
            return Figures(since, total, periods, None, None)
        return Figures(since, total, periods, statistics.median(latencies), latencies[(len(latencies) * 99 - 1) // 100])

    def happenings(self) -> list[Happening]:
        """The latest events, newest first."""
        return [
            Happening(
                f"{seq}.{index}",
                at,
                str(event.__struct_config__.tag),
                *(getattr(event, name, None) for name in ("ride", "vehicle", "reason")),
            )
            for seq, index, at, event in self._latest
        ]

    def _count(self, event: Event, at: datetime, latency_ms: int | None) -> None:
        counts = self._periods.setdefault(_period(at), Counts())
        if isinstance(event, events.RideAccepted | events.RideRefused):
            counts.calls += 1
            counts.refused += isinstance(event, events.RideRefused)
            if latency_ms is not None:
                counts.timed += 1
                counts.latency_ms += latency_ms
                self._latencies_ms.append(latency_ms)
        elif isinstance(event, events.RidePickedUp):
            counts.pickups += 1
            counts.wait_s += event.wait_s
            counts.longest_wait_s = max(counts.longest_wait_s, event.wait_s)
        elif isinstance(event, events.RideDroppedOff):
            counts.dropoffs += 1
            counts.ride_s += event.ride_s
            counts.longest_ride_s = max(counts.longest_ride_s, event.ride_s)


def _period(at: datetime) -> int:
    return int(at.timestamp() // PERIOD_S)
