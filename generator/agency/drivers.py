"""The made-up agency's clock and drivers. They make each stop as planned, until a person takes a van over."""

import asyncio
import time
import zlib
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta

from controller.dispatcher import Dispatcher
from controller.messages import events as e
from controller.messages.inputs import ArrivalReport, DropoffReport, Input, NoShow, PickupReport, Tick
from controller.network import Network
from streams.client import DecisionFeed, Publisher

_STEP_S = 0.5
_NO_SHOW_ONE_IN = 25


class Drivers:
    """`feed` must start at the service's first decision. `check` is called while none comes, and may raise."""

    def __init__(
        self, service: str, network: Network, publisher: Publisher, feed: DecisionFeed, check: Callable[[], None]
    ) -> None:
        self.state = Dispatcher(service, {network.digest: network}.get)
        self.on_decision: Callable[[e.Decision], None] = lambda _: None
        self._publisher, self._feed, self._check = publisher, feed, check
        self._taken_over: set[str] = set()

    async def tell(self, request: Input) -> None:
        """Send an input, and wait for its decision."""
        offset = await self._publisher.publish(self.state.service, request)
        while self.state.input_offset < offset:
            self._check()
            for decision in await self._feed.poll(_STEP_S):
                self.state.apply(decision)
                if decision.by == "vehicle":
                    self._taken_over |= {
                        each.vehicle for each in decision.events if isinstance(each, e.VehicleReported)
                    }
                self.on_decision(decision)

    async def drive_until(self, end: datetime) -> None:
        tried: set[tuple[object, ...]] = set()  # A report that is turned down is not made again and again.
        while due := [report for report in self._next_reports() if report.at <= end and _subject(report) not in tried]:
            report = min(due, key=lambda report: report.at)
            tried.add(_subject(report))
            await self.tell(report)
        await self.tell(Tick(at=end))

    async def drive_on(self, speedup: float) -> None:
        """For ever, at so many times the real pace."""
        start, began = self.state.now, time.monotonic()
        assert start is not None
        while True:
            await asyncio.sleep(_STEP_S)
            await self.drive_until(start + timedelta(milliseconds=round((time.monotonic() - began) * speedup * 1000)))

    def _next_reports(self) -> Iterator[Input]:
        for vehicle in self.state.fleet():
            if vehicle.id in self._taken_over or not (stops := self.state.route(vehicle.id)):
                continue
            at, kind, ride = stops[0].arrive_at, stops[0].kind, stops[0].ride
            if ride is None:
                yield ArrivalReport(at=at, vehicle=vehicle.id, stop=kind)
            elif kind == "dropoff":
                yield DropoffReport(at=at, vehicle=vehicle.id, ride=ride)
            elif ride.startswith("trip-") and zlib.crc32(ride.encode()) % _NO_SHOW_ONE_IN == 0:
                yield NoShow(at=at, ride=ride)
            else:
                yield PickupReport(at=at, vehicle=vehicle.id, ride=ride)


def _subject(report: Input) -> tuple[object, ...]:
    return type(report), *(getattr(report, name, None) for name in ("vehicle", "ride", "stop"))
