"""The vehicles of a service and their schedules, in arrays ordered by vehicle id."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from controller.kernels.layout import NEVER, NO_RIDE, SHIFT_END, STOP, TRACK, Route, Rules
from controller.kernels.motion import follow
from controller.kernels.schedule import UNKNOWN, copy_stops, settle
from controller.state.crew import Crew
from controller.state.stop_fields import STOP_BYTES, in_any_order

MAX_VEHICLES = 20_000
_FIRST_ROOM = 8


class GivenStop(NamedTuple):
    """The fields of a stop that are not derived: first those that an event tells, then those of its ride or rest."""

    base: int = UNKNOWN
    leg: int = 0
    arrive: int = UNKNOWN
    depart: int = 0
    place: int = 0
    ride: int = NO_RIDE
    kind: int = 0
    boarding: int = 0
    ready: int = 0
    latest: int = NEVER
    cap: int = NEVER
    riders: int = 0
    chairs: int = 0
    pinned: bool = False
    private: bool = False
    waits: bool = False
    moves: int = 0
    floating: bool = False
    open: bool = True
    due: int = NEVER


class Start(NamedTuple):
    """The fields of a schedule's start that are not derived."""

    place: int
    depart: int
    load: int
    chairs_aboard: int
    alone: bool
    seats_of: int
    chairs_of: int
    ahead: int = 0
    open: bool = True


_GIVEN, _given_as_stored, _ = in_any_order(GivenStop._fields)
_START, _start_as_stored, _start_as_named = in_any_order(Start._fields)


def write_stops(route: Route, first: int, rows: Iterable[Sequence[Any]]) -> None:
    """The rows have the fields of `GivenStop`."""
    for index, row in enumerate(rows, first):
        _GIVEN.pack_into(route, index * STOP_BYTES, *_given_as_stored(row))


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
        self.day_ends = 0
        """The end of the present local day."""
        self.shown_ahead = 0
        """How long before it begins a run is in a `route_updated`, at the latest."""
        self.starts = np.zeros(0, np.int64)
        """Where in `stops` each vehicle's schedule starts."""
        self.routes: list[Route] = []
        """Each vehicle's part of `stops`, with some room to spare."""
        self._pack([], 0)

    def _pack(self, routes: list[Route], spare: int) -> None:
        sizes = np.array([len(route) for route in routes], np.int64)
        self._used, self.starts = int(sizes.sum()), np.cumsum(sizes) - sizes
        self.stops = np.zeros(self._used * 3 // 2 + spare, STOP)
        firsts = self.starts.tolist()
        self.routes = [self.stops[first : first + len(route)] for first, route in zip(firsts, routes, strict=True)]
        for route, copy in zip(routes, self.routes, strict=True):
            copy_stops(route, copy)

    def _reserve(self, vehicle: int, count: int) -> None:
        old, size = self.routes[vehicle], count * 3 // 2 + 2
        if count + 2 <= len(old):
            return
        if self._used + size > len(self.stops):
            self._pack(self.routes, size)
        self.starts[vehicle] = self._used
        self.routes[vehicle], self._used = self.stops[self._used : self._used + size], self._used + size
        copy_stops(old, self.routes[vehicle])

    def __iter__(self) -> Iterator[tuple[int, Crew]]:
        return ((vehicle, crew) for vehicle, crew in enumerate(self.crews) if crew is not None)

    def crew(self, vehicle: int) -> Crew:
        crew = self.crews[vehicle]
        assert crew is not None
        return crew

    def start(self, vehicle: int) -> Start:
        return tuple.__new__(Start, _start_as_named(_START.unpack_from(self.routes[vehicle])))

    def stops_of(self, vehicle: int) -> Route:
        return self.routes[vehicle][1 : self.start(vehicle).ahead + 1]

    def accepting(self, ready: int) -> np.ndarray:
        """The vehicles that take a ride which is ready at that time."""
        return np.flatnonzero(self.tracks["opens_at"] <= ready)

    def join(self, crews: list[Crew]) -> None:
        """Give each new crew a row. Its start is still to be set."""
        rows = sorted([*self, *((-1, crew) for crew in crews)], key=lambda row: row[1].vehicle.id)
        old = np.array([vehicle for vehicle, _ in rows], np.int64)
        kept, empty = old >= 0, np.zeros(_FIRST_ROOM, STOP)

        def moved(array: np.ndarray) -> np.ndarray:
            result = np.zeros(len(rows), array.dtype)
            result[kept] = array[old[kept]]
            return result

        self.tracks, self.due = moved(self.tracks), moved(self.due)
        self._pack([self.routes[vehicle] if vehicle >= 0 else empty for vehicle, _ in rows], 0)
        self.crews = [crew for _, crew in rows]
        self.ids = [crew.vehicle.id for _, crew in rows]
        self.index = {vehicle_id: vehicle for vehicle, vehicle_id in enumerate(self.ids)}

    def leave(self, vehicle: int) -> None:
        del self.index[self.ids[vehicle]]
        self.crews[vehicle], self.tracks["opens_at"][vehicle], self.due[vehicle] = None, NEVER, NEVER
        # Kernels still read the row, and place 0 is the only one that every later network has.
        self.tracks["place"][vehicle] = self.tracks["target"][vehicle] = self.tracks["leg"][vehicle] = 0
        self.routes[vehicle]["ahead"][0] = self.routes[vehicle]["place"][0] = 0

    def replace(self, rules: Rules, vehicle: int, start: Start, first: int, end: int, stops: list[Any]) -> None:
        """Put rows with the fields of `GivenStop` in place of the stops from `first` up to `end`.

        `start.ahead` is how many stops there were. The vehicle needs `refresh` afterwards.
        """
        later = start.ahead + 1 - end
        count = first - 1 + len(stops) + later
        self._reserve(vehicle, count)
        route = self.routes[vehicle]
        if later and count != start.ahead:
            kept = np.empty(later, STOP)
            copy_stops(route[end : end + later], kept)
            copy_stops(kept, route[first + len(stops) :])
        write_stops(route, first, stops)
        _START.pack_into(route, 0, *_start_as_stored((*start[:-2], count, start.open)))
        settle(rules, route)

    def set_start(self, rules: Rules, vehicle: int, start: Start) -> None:
        self.replace(rules, vehicle, start, 1, 1, [])
        self.refresh(vehicle)

    def refresh(self, vehicle: int) -> None:
        """Bring the vehicle's track and due time in line with its schedule and crew."""
        crew = self.crew(vehicle)
        opens_at = NEVER if crew.retiring else max(self.silent_until(crew), crew.out_until)
        due = follow(self.routes[vehicle], self.tracks, vehicle, opens_at)
        if self.silent_after < NEVER:
            due = min(crew.wait_until, self.silent_at(crew))
        self.due[vehicle] = due if crew.hidden_from == NEVER else min(due, self.shown_at(crew))

    def silent_at(self, crew: Crew) -> int:
        return NEVER if crew.silent else max(crew.heard_at, crew.resting_until) + self.silent_after

    def shown_at(self, crew: Crew) -> int:
        return NEVER if crew.hidden_from == NEVER else crew.hidden_from - self.shown_ahead

    def silent_until(self, crew: Crew) -> int:
        """A vehicle's silence concerns its present run, and the rides that are ready before the next."""
        if not crew.silent:
            return 0
        ends = (NEVER if rest.final else rest.ready + rest.length for rest in crew.rests if rest.kind == SHIFT_END)
        return next(ends, NEVER if crew.vehicle.shifts else self.day_ends)
