"""The dispatcher of one service: inputs in, decisions out."""

from datetime import datetime
from typing import Self

from controller.clock import to_ms, to_time
from controller.kernels.jit import kernels_cached, warm_up
from controller.messages.events import DECISION_VERSION, Decision, RouteStop
from controller.messages.inputs import Unusable, parse_input
from controller.messages.settings import Settings
from controller.messages.values import Point, Vehicle
from controller.messages.views import Census, Hotspot, PaceView, RideView, RunView, StandingView, VehicleView
from controller.network import Network, NetworkSource
from controller.rules.decide import decide
from controller.rules.metering import metered
from controller.state import inspection, snapshot
from controller.state.evolve import evolve
from controller.state.odometer import METERED
from controller.state.service import State
from controller.state.stops import shown

__all__ = ["Dispatcher", "kernels_cached", "warm_up"]


class Dispatcher:
    """The same inputs always give the same decisions. Not for use from two threads at once."""

    def __init__(self, service: str, networks: NetworkSource | None = None) -> None:
        warm_up()
        self.service = service
        self.seq = 0
        self.input_offset = -1
        self._networks = networks
        self._state: State | None = None

    def handle(self, message: object, offset: int | None = None) -> Decision:
        """Decide one input, given as decoded JSON. One that cannot be used is rejected in the decision."""
        events, request = [], parse_input(message)
        for decided in decide(self._state, request, self._networks):
            event = metered(self._state, decided) if type(decided) in METERED else decided
            self._state = evolve(self._state, event, self._networks)
            events.append(event)
        self.seq += 1
        self.input_offset = self.input_offset + 1 if offset is None else offset
        at, by = self.now or to_time(0), None if isinstance(request, Unusable) else request.by
        return Decision(DECISION_VERSION, self.service, self.seq, self.input_offset, at, tuple(events), by)

    def apply(self, decision: Decision) -> None:
        """Take over a decision from the journal, without deciding it again."""
        if decision.seq != self.seq + 1:
            raise ValueError(f"decision {decision.seq} does not follow decision {self.seq}")
        for event in decision.events:
            self._state = evolve(self._state, event, self._networks)
        self.seq, self.input_offset = decision.seq, decision.input_offset

    def snapshot(self) -> bytes:
        return snapshot.dump(self.service, self.seq, self.input_offset, self._state)

    @classmethod
    def restore(cls, data: bytes, networks: NetworkSource | None = None) -> Self:
        dispatcher = cls("", networks)
        dispatcher.service, dispatcher.seq, dispatcher.input_offset, dispatcher._state = snapshot.load(data, networks)
        return dispatcher

    @property
    def now(self) -> datetime | None:
        return None if self._state is None else to_time(self._state.now)

    @property
    def settings(self) -> Settings | None:
        return None if self._state is None else self._state.settings

    @property
    def network(self) -> Network | None:
        return None if self._state is None else self._state.geography.network

    @property
    def open_rides(self) -> int:
        """How many rides are waiting or aboard."""
        return 0 if self._state is None else len(self._state.rides.open)

    def ride(self, ride_id: str) -> RideView | None:
        if self._state is None or (ride := self._state.rides.find(ride_id)) is None:
            return None
        return inspection.ride_view(self._state, ride)

    def rides(self) -> list[RideView]:
        """The rides that are waiting or aboard."""
        state = self._state
        return [] if state is None else [inspection.ride_view(state, ride) for ride in state.rides.open.values()]

    def vehicles(self, at: datetime | None = None) -> list[VehicleView]:
        """The fleet at present, or moved on along its present legs to a later time."""
        state = self._state
        if state is None:
            return []
        return inspection.vehicle_views(state, list(state.fleet.index.values()), state.now if at is None else to_ms(at))

    def vehicle(self, vehicle_id: str) -> VehicleView | None:
        state = self._state
        if state is None or vehicle_id not in state.fleet.index:
            return None
        return inspection.vehicle_views(state, [state.fleet.index[vehicle_id]], state.now)[0]

    def route(self, vehicle_id: str) -> tuple[RouteStop, ...] | None:
        state = self._state
        if state is None or vehicle_id not in state.fleet.index:
            return None
        return shown(state, state.fleet.stops_of(state.fleet.index[vehicle_id]))

    def runs(self, since: datetime, until: datetime, vehicle: str | None = None) -> list[RunView]:
        """What is left of the runs that overlap these times, of one vehicle or of all."""
        return [] if self._state is None else inspection.run_views(self._state, to_ms(since), to_ms(until), vehicle)

    def fleet(self) -> list[Vehicle]:
        """The vehicles as they were added. One with a roster has the shifts that are planned so far."""
        return [] if self._state is None else [crew.vehicle for _, crew in self._state.fleet]

    def standing_rides(self) -> list[StandingView]:
        return [] if self._state is None else inspection.standing_views(self._state)

    def path(self, start: Point, end: Point) -> list[Point]:
        """The way between two points, along the roads if there are any."""
        if self._state is None or self.network is None:
            return [start, end]
        geography = self._state.geography
        return geography.path(geography.nearest_place(start), geography.nearest_place(end))

    def pace(self) -> PaceView:
        """What has been learned from reports, as it holds at present."""
        return inspection.pace_view(self._state)

    def census(self) -> Census:
        return inspection.census(self._state)

    def forecast(self) -> list[Hotspot]:
        return [] if self._state is None else inspection.hotspots(self._state)
