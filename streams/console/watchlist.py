"""The rides that wait and the rides at risk, followed by their events so that a frame need not visit every ride."""

from collections.abc import Iterable
from datetime import datetime

from msgspec import Struct

from controller.messages import events
from controller.messages.events import Decision
from controller.messages.values import Point
from controller.messages.views import RideView

DIGITS = 5
"""Of a degree, which is about a metre."""


class Waiting(Struct, array_like=True, gc=False):
    id: str
    lat: float
    lon: float
    from_ms: int
    vehicle: str | None


class Watchlist:
    def __init__(self, rides: Iterable[RideView]) -> None:
        self.waiting: dict[str, Waiting] = {}
        self.risks: dict[str, str] = {}
        for ride in rides:
            if ride.status == "waiting":
                self._wait(ride.id, ride.stranded_at or ride.origin, ride.pickup_from, ride.vehicle)
            if ride.risk is not None:
                self.risks[ride.id] = ride.risk

    def add(self, decision: Decision) -> None:
        for event in decision.events:
            match event:
                case events.RideAccepted():
                    self._wait(event.ride, event.origin, event.pickup_from, event.vehicle)
                case events.RidePickedUp():
                    self.waiting.pop(event.ride, None)
                case events.RideDroppedOff() | events.RideCancelled() | events.RideNoShow():
                    self.waiting.pop(event.ride, None)
                    self.risks.pop(event.ride, None)
                case events.RideReassigned() if event.ride in self.waiting:
                    self.waiting[event.ride].vehicle = event.vehicle
                case events.RideStranded():
                    self._wait(event.ride, event.position, decision.at, None)
                case events.RideAtRisk():
                    self.risks[event.ride] = event.reason
                case events.RideBackOnTime():
                    self.risks.pop(event.ride, None)
                case events.ServiceConfigured(reset=True):
                    self.waiting.clear()
                    self.risks.clear()

    def _wait(self, ride: str, place: Point, since: datetime, vehicle: str | None) -> None:
        lat, lon = round(place.lat, DIGITS), round(place.lon, DIGITS)
        self.waiting[ride] = Waiting(ride, lat, lon, round(since.timestamp() * 1000), vehicle)
