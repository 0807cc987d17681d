"""The frames that consoles ask for. All who watch one service share them."""

import asyncio
import heapq
import time
from contextlib import aclosing
from itertools import islice

import msgspec

from controller.dispatcher import Dispatcher
from controller.messages.views import Hotspot, VehicleView
from streams.api.mirror import Mirror
from streams.api.problems import ProblemError
from streams.api.reads import clock_of, settings_of
from streams.api.services import Services
from streams.client import JournalRecord
from streams.console.ground import ground_key
from streams.console.tally import Tally
from streams.console.watchlist import DIGITS, Watchlist
from streams.errors import ForerideError
from streams.wire import decode_decision

MAX_BACKLOG = 5000
"""How many past decisions a console that has just opened gets its figures from."""
_LEAST_FRAME_AGE_S = 0.2
_FRAME_AGE_PER_BUILD_TIME = 40
_LONGEST_FRAME_AGE_S = 3.0
_FORECAST_AGE_S = 5.0
_WAITING_HORIZON_S = 12 * 3600
"""Rides that are booked for later are left to the schedule."""
_LISTED_ROWS = 60
"""A list beside the map shows so many rides (`MAX_ROWS` in lists.js), and only those need a name."""


class Board:
    def __init__(self, state: Dispatcher) -> None:
        self._lock = asyncio.Lock()
        self._frame, self._frame_expires = b"", float("-inf")
        self._riders: dict[str, str] = {}
        self._forecast: list[Hotspot] = []
        self._forecast_expires = float("-inf")
        self._decided_at: float | None = None
        self._start_over(state)

    async def frame(self, mirror: Mirror, services: Services) -> bytes:
        """The larger the fleet, the longer a frame is reused, so building frames takes a small share of the time."""
        async with self._lock:
            if time.monotonic() >= self._frame_expires:
                await self._follow(mirror)
                began = time.thread_time()
                self._frame = msgspec.json.encode(self._build(mirror.dispatcher))
                self._riders = self._listed_riders(mirror.dispatcher)
                age_s = max((time.thread_time() - began) * _FRAME_AGE_PER_BUILD_TIME, _LEAST_FRAME_AGE_S)
                self._frame_expires = time.monotonic() + min(age_s, _LONGEST_FRAME_AGE_S)
            frame, riders = self._frame, self._riders
        # Names are no part of the frame that is reused, or an erased one would be sent again.
        names = await _names(services, mirror.service, riders)
        return b'{"names":%b,%b' % (msgspec.json.encode(names), frame[1:])

    def _start_over(self, state: Dispatcher) -> None:
        self._tally, self._tallied = Tally(), max(state.seq - MAX_BACKLOG, 0)
        self._watchlist, self._listed = Watchlist(state), state.seq

    async def _follow(self, mirror: Mirror) -> None:
        if mirror.dispatcher.seq - self._listed > MAX_BACKLOG:
            self._start_over(mirror.dispatcher)
        try:
            async with aclosing(mirror.entries_after(self._tallied)) as entries:
                async for seq, _, record in entries:
                    decision = decode_decision(record.value)
                    self._tally.add(decision, JournalRecord.of(record).latency_ms)
                    self._tallied, self._decided_at = seq, record.timestamp / 1000
                    if seq > self._listed:
                        self._watchlist.add(decision)
                        self._listed = seq
        except ProblemError:
            # Old decisions cannot be had just now, or any more. The figures then begin with the present.
            self._start_over(mirror.dispatcher)
            self._tallied = self._listed

    def _build(self, state: Dispatcher) -> dict[str, object]:
        now, settings = clock_of(state), settings_of(state)
        if time.monotonic() >= self._forecast_expires:
            self._forecast, self._forecast_expires = state.forecast(), time.monotonic() + _FORECAST_AGE_S
        self._watchlist.refresh(state)
        horizon_ms = (now.timestamp() + _WAITING_HORIZON_S) * 1000
        return {
            "seq": state.seq,
            "at": now,
            "ground_key": ground_key(settings),
            "wall_clock": settings.clock == "wall",
            "quiet_s": self._decided_at and max(time.time() - self._decided_at, 0),
            "census": state.census(),
            "figures": self._tally.figures(now),
            "activity": self._tally.happenings(),
            "vehicles": [_brief(vehicle) for vehicle in state.vehicles()],
            "waiting": [ride for ride in self._watchlist.waiting.values() if ride.from_ms <= horizon_ms],
            "at_risk": [{"ride": ride, "reason": reason} for ride, reason in self._watchlist.risks.items()],
            "forecast": self._forecast,
        }

    def _listed_riders(self, state: Dispatcher) -> dict[str, str]:
        """The rider's id, for each ride in the lists that has one."""
        watched = self._watchlist
        first = heapq.nsmallest(_LISTED_ROWS, watched.waiting.values(), key=lambda ride: ride.from_ms)
        listed = (*(ride.id for ride in first), *islice(watched.risks, _LISTED_ROWS))
        riders = {ride: watched.riders[ride] for ride in listed if ride in watched.riders}
        for name in {each.ride for each in self._tally.happenings() if each.ride} - riders.keys():
            if (ride := state.ride(name)) is not None and ride.rider is not None:
                riders[name] = ride.rider
        return riders


async def _names(services: Services, service: str, riders: dict[str, str]) -> list[tuple[str, str]]:
    """Rides with their riders' names. Where those cannot be had, the map goes on and shows the rides' ids."""
    try:
        known = await (await services.riders()).of(service) if riders else {}
    except (ForerideError, ProblemError):
        return []
    return [(ride, known[rider].name) for ride, rider in riders.items() if rider in known]


def _brief(vehicle: VehicleView) -> tuple[object, ...]:
    lat, lon = round(vehicle.position.lat, DIGITS), round(vehicle.position.lon, DIGITS)
    return vehicle.id, lat, lon, vehicle.state, vehicle.load, vehicle.seats + vehicle.wheelchair_places, vehicle.silent
