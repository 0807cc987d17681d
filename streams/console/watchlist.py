"""The rides that wait and the rides at risk. Only those that events name are looked up, so a frame visits few."""

from msgspec import Struct

from controller.dispatcher import Dispatcher
from controller.messages.events import Decision, ServiceConfigured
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
    def __init__(self, state: Dispatcher) -> None:
        self.waiting: dict[str, Waiting] = {}
        self.risks: dict[str, str] = {}
        self.riders: dict[str, str] = {}
        """The rider's id, for each of those rides that has one."""
        self._named: dict[str, None] = {}
        for ride in state.rides():
            self._enter(ride)

    def add(self, decision: Decision) -> None:
        for event in decision.events:
            if (ride := getattr(event, "ride", None)) is not None:
                self._named[ride] = None
            elif isinstance(event, ServiceConfigured) and event.reset:
                self._named |= dict.fromkeys((*self.waiting, *self.risks))

    def refresh(self, state: Dispatcher) -> None:
        for name in self._named:
            self.waiting.pop(name, None)
            self.risks.pop(name, None)
            self.riders.pop(name, None)
            if (ride := state.ride(name)) is not None:
                self._enter(ride)
        self._named.clear()

    def _enter(self, ride: RideView) -> None:
        if ride.status == "waiting":
            place, from_ms = ride.stranded_at or ride.origin, round(ride.pickup_from.timestamp() * 1000)
            self.waiting[ride.id] = Waiting(
                ride.id, round(place.lat, DIGITS), round(place.lon, DIGITS), from_ms, ride.vehicle
            )
        if ride.risk is not None:
            self.risks[ride.id] = ride.risk
        if ride.rider is not None and (ride.id in self.waiting or ride.id in self.risks):
            self.riders[ride.id] = ride.rider
