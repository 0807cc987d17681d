"""The vehicles of a service and their routes, in arrays ordered by vehicle id."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from controller.kernels.layout import NEVER, NO_RIDE, STOP, TRACK
from controller.kernels.motion import follow
from controller.kernels.route import retime
from controller.state.crew import Crew

MAX_VEHICLES = 20_000
_FIRST_WIDTH = 8


class GivenStop(NamedTuple):
    """The fields of a stop that are not derived."""

    place: int
    ride: int = NO_RIDE
    leg: int = 0
    dwell: int = 0
    ready: int = 0
    latest: int = NEVER
    cap: int = NEVER
    riders: int = 0
    chairs: int = 0
    kind: int = 0
    open: bool = True
    pinned: bool = False


class Start(NamedTuple):
    """The fields of a route's start that are not derived."""

    place: int
    depart: int
    load: int
    seats_free: int
    chairs_free: int
    ahead: int = 0
    open: bool = True


GIVEN = STOP[list(GivenStop._fields)]
START = STOP[list(Start._fields)]


class Fleet:
    """A vehicle that left keeps its row, with no crew, until the next one joins."""

    def __init__(self) -> None:
        self.crews: list[Crew | None] = []
        self.ids: list[str] = []
        self.index: dict[str, int] = {}
        self.tracks = np.zeros(0, TRACK)
        self.due = np.zeros(0, np.int64)
        """When the clock alone next has something to say about each vehicle."""
        self.silent_after = NEVER
        """Set when vehicles report their stops."""
        self._use(np.zeros((0, _FIRST_WIDTH), STOP))

    def _use(self, routes: np.ndarray) -> None:
        self.routes, self.width = routes, routes.shape[1]
        self.given, self._starts = routes.view(GIVEN), routes.view(START)[:, 0]
        self.accepting = self.tracks["accepting"]

    def __iter__(self) -> Iterator[tuple[int, Crew]]:
        return ((vehicle, crew) for vehicle, crew in enumerate(self.crews) if crew is not None)

    def crew(self, vehicle: int) -> Crew:
        crew = self.crews[vehicle]
        assert crew is not None
        return crew

    def start(self, vehicle: int) -> Start:
        return Start._make(self._starts.item(vehicle))

    def stops(self, vehicle: int) -> np.ndarray:
        return self.routes[vehicle, 1 : self.start(vehicle).ahead + 1]

    def join(self, crews: list[Crew]) -> None:
        """Give each new crew a row. Its route is still to be set."""
        rows = sorted([*self, *((-1, crew) for crew in crews)], key=lambda row: row[1].vehicle.id)
        old = np.array([vehicle for vehicle, _ in rows], np.int64)
        kept = old >= 0

        def moved(array: np.ndarray) -> np.ndarray:
            result = np.zeros((len(rows), *array.shape[1:]), array.dtype)
            result[kept] = array[old[kept]]
            return result

        self.tracks, self.due = moved(self.tracks), moved(self.due)
        self._use(moved(self.routes))
        self.crews = [crew for _, crew in rows]
        self.ids = [crew.vehicle.id for _, crew in rows]
        self.index = {vehicle_id: vehicle for vehicle, vehicle_id in enumerate(self.ids)}

    def leave(self, vehicle: int) -> None:
        del self.index[self.ids[vehicle]]
        self.crews[vehicle], self.accepting[vehicle], self.due[vehicle] = None, False, NEVER

    def set_route(self, vehicle: int, start: tuple[Any, ...], stops: list[Any]) -> None:
        """Takes the fields of `Start`, and of `GivenStop` for each stop."""
        if len(stops) >= self.width:
            wider = np.zeros((len(self.routes), len(stops) * 3 // 2 + 2), STOP)
            wider[:, : self.width] = self.routes
            self._use(wider)
        if stops:
            self.given[vehicle, 1 : len(stops) + 1] = stops
        self.set_start(vehicle, start)

    def set_start(self, vehicle: int, start: tuple[Any, ...]) -> None:
        self._starts[vehicle] = start
        retime(self.routes[vehicle])
        self.refresh(vehicle)

    def refresh(self, vehicle: int) -> None:
        """Bring the vehicle's track and due time in line with its route and crew."""
        crew = self.crew(vehicle)
        due = follow(self.routes[vehicle], self.tracks, vehicle)
        if self.silent_after < NEVER:
            due = min(crew.wait_until, self.silent_at(crew))
        self.due[vehicle], self.accepting[vehicle] = due, not (crew.retiring or crew.silent)

    def silent_at(self, crew: Crew) -> int:
        return NEVER if crew.silent else max(crew.heard_at, crew.resting_until) + self.silent_after
