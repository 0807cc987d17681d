"""Reading a vehicle's trail: where it has stood, and which stop it has made without saying so."""

from itertools import pairwise

from controller.kernels.layout import MINUTE_MS
from controller.messages.values import Point
from controller.state.crew import Sight, Wait
from controller.state.service import State

AT_STOP_M = 100
GONE_M = 300
"""A vehicle that is this far from a stop is not making it."""

_HASTE = 1.25
"""How much faster than planned a vehicle is taken to be able to drive and to dwell."""
_OFF_COURSE_MS = 30_000
_CLOSE_MS = 90_000
_LONGEST_GAP_MS = 5 * MINUTE_MS
"""Nothing is concluded about the places that a vehicle may have been to in a longer gap between sights."""


class Trail:
    def __init__(self, state: State, sights: list[Sight]) -> None:
        self._state, self._sights, self.last = state, sights, sights[-1]

    def drive_ms(self, start: Point, end: Point) -> int:
        geography = self._state.geography
        if geography.apart_m(start, end) < AT_STOP_M:
            return 0
        return self._state.travel_ms(geography.nearest_place(start), geography.nearest_place(end), self.last.at)

    def at_since(self, point: Point, within_m: float = AT_STOP_M) -> int | None:
        """Since when the vehicle has been at the point, if it is there."""
        since = None
        for sight in reversed(self._sights):
            if self._state.geography.apart_m(sight.position, point) >= within_m:
                break
            since = sight.at
        return since

    def stopped_at(self, point: Point, since: int) -> int | None:
        """When the vehicle reported a stop at this very point."""
        return next(
            (each.at for each in self._sights if each.at_stop and each.position == point and each.at > since), None
        )

    def nears(self, point: Point, since: int) -> bool:
        earlier = next((each for each in reversed(self._sights) if each.at <= since), self._sights[0])
        return self.drive_ms(self.last.position, point) < self.drive_ms(earlier.position, point) - _OFF_COURSE_MS

    def visited_at(self, point: Point, stay: int, since: int) -> int | None:
        """When the vehicle made a stop that it has since left behind.

        It must have been seen close by, have had the time to stay, and now be off any way that leads there.
        """
        last, sights = self.last, self._sights
        if self._state.geography.apart_m(last.position, point) < GONE_M:
            return None
        away, back, best = self.drive_ms(point, last.position), self.drive_ms(last.position, point), None
        for sight, following in pairwise(sights):
            if following.at <= since:
                continue
            there = self.drive_ms(sight.position, point)
            close = there <= _CLOSE_MS or (following is not last and there <= _LONGEST_GAP_MS)
            arrival = max(sight.at + there / _HASTE, since)
            if not close or arrival + (stay + away) / _HASTE > last.at:
                continue
            onward, halted = (
                self.drive_ms(point, following.position),
                not self.drive_ms(sight.position, following.position),
            )
            if not (there and halted) and arrival + (onward + stay * bool(there and onward)) / _HASTE <= following.at:
                off_course = self.drive_ms(sight.position, last.position) + back > there + _OFF_COURSE_MS
                if off_course and (best is None or there < best[0]):
                    best = there, min(max(sight.at + there, since), following.at)
        return None if best is None else best[1]

    def left_during(self, point: Point, wait: Wait) -> bool:
        """Whether the vehicle was gone from a pickup before its wait for the rider was over."""
        return any(
            self._state.geography.apart_m(sight.position, point) >= GONE_M
            and sight.at - self.drive_ms(point, sight.position) / (2 * _HASTE) < wait.until - _OFF_COURSE_MS
            for sight in self._sights
            if sight.at > wait.since
        )
