"""What a simulated driver makes of the route on the tablet, knowing what has been done and who is aboard."""

from controller.clock import span_ms, to_ms, to_time
from controller.messages.events import RouteStop
from controller.messages.inputs import Input
from controller.messages.values import Shift
from generator.runs.truth import Party


class Screen:
    def __init__(self) -> None:
        self.route: tuple[RouteStop, ...] = ()
        self.shifts: tuple[Shift, ...] = ()
        self.aboard: dict[str, Party] = {}
        self.said: dict[str, list[Input]] = {}
        """The true reports of each ride that the driver has dealt with."""
        self._rested_at = -1
        self._moved_to: RouteStop | None = None

    def _rest(self, stop: RouteStop) -> tuple[int, int]:
        """When the break or shift end that a stop stands for is due, and how long it lasts."""
        if stop.kind == "break":
            rests = [(each.start, span_ms(each.duration_s)) for shift in self.shifts for each in shift.breaks]
        else:
            rests = [(shift.end, 0) for shift in self.shifts]
        due, length = max((rest for rest in rests if rest[0] <= stop.arrive_at), default=(stop.arrive_at, 0))
        return to_ms(due), length

    def finish_rideless(self, stop: RouteStop, now: int) -> int:
        """Says when the driver goes on."""
        if stop.kind == "reposition":
            self._moved_to = stop
            return now
        self._rested_at, length = self._rest(stop)
        return max(now, self._rested_at) + length

    def is_done(self, stop: RouteStop) -> bool:
        if stop.ride is not None:
            return stop.ride in self.said and (stop.kind == "pickup" or stop.ride not in self.aboard)
        if stop.kind == "reposition":
            return stop is self._moved_to
        return self._rest(stop)[0] <= self._rested_at

    def tick_off(self, kind: str, ride: str | None) -> None:
        """The service has taken the route's first stop as made, which needs no new route."""
        if self.route and (self.route[0].kind, self.route[0].ride) == (kind, ride):
            self.route = self.route[1:]

    def strangers(self) -> list[str]:
        """The rides that the route takes to be aboard, and that never were."""
        fetched = {stop.ride for stop in self.route if stop.kind == "pickup"} | self.aboard.keys()
        return [stop.ride for stop in self.route if stop.kind == "dropoff" and stop.ride and stop.ride not in fetched]

    def next_stop(self, now: int, full: bool = False) -> RouteStop | None:
        """Riders aboard whom the route has lost, or who keep the driver from a pickup or a rest, are taken first."""
        stops = (stop for stop in self.route if not self.is_done(stop))
        stop = next((each for each in stops if each.kind != "dropoff" or each.ride in self.aboard), None)
        listed = {each.ride for each in self.route if each.kind == "dropoff"}
        blocked = full or stop is None or stop.ride is None
        for name, party in self.aboard.items():
            if blocked or name not in listed:
                return RouteStop("dropoff", party.booking.destination, to_time(now), to_time(now), 0.0, 0, name)
        return stop
