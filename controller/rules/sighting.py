"""What every report of a vehicle has in common: when it was made, and where that puts the vehicle."""

from controller.clock import to_ms, to_time
from controller.kernels.layout import BREAK, DROPOFF, DWELLING, SHIFT_END, Route
from controller.kernels.motion import bring_up
from controller.kernels.pace import done_at
from controller.kernels.route import link
from controller.kernels.timetable import retime
from controller.messages import events as e
from controller.messages.inputs import Report
from controller.messages.values import Point
from controller.policies.draft import Draft, stop_count, stops_of
from controller.rules.lookup import RejectionError, vehicle_named
from controller.rules.mending import mend, strip
from controller.rules.offers import without_ride
from controller.rules.publishing import Events
from controller.state.rides import Ride
from controller.state.service import State
from controller.state.stops import KINDS


class Sighting:
    """One report of one vehicle."""

    def __init__(self, state: State, report: Report) -> None:
        if not state.settings.vehicle_reports:
            raise RejectionError("this service takes no reports; its setting vehicle_reports is off", "unsupported")
        self.state, self.id = state, report.vehicle
        self.vehicle = vehicle_named(state, report.vehicle)
        self.crew = state.fleet.crew(self.vehicle)
        self.at = min(to_ms(report.at), state.now)
        self.overtaken = self.at < self.crew.heard_at
        """Whether a later report came first. Then this one says what was done, but not where the vehicle is."""

    def driven_s(self) -> float:
        _, _, leave, leg, _, _ = self.state.fleet.tracks.item(self.vehicle)
        return max(self.at - leave, 0) / 1000 if leg and not self.overtaken else 0.0

    def heard(self, position: Point) -> Events:
        if not self.overtaken:
            yield e.VehicleReported(self.id, position, to_time(self.at))

    def check_room(self, ride: Ride) -> None:
        start = self.state.fleet.start(self.vehicle)
        if not self.crew.vehicle.holds(start.load + ride.party, start.chairs_aboard + ride.wheelchairs):
            reason = "the vehicle has no room for this party; report its drop-offs first"
            raise RejectionError(reason, "conflict", ride.id)

    def turn_to(self, ride: Ride) -> tuple[Draft, int | None]:
        """If the ride's pickup is the vehicle's next stop, give its drop-off's index. If not, take both stops out."""
        draft = Draft(self.state)
        numbers = stops_of(draft.route(self.vehicle))["ride"].tolist()
        if numbers and numbers[0] == ride.number:
            return draft, numbers.index(ride.number, 1) + 1
        draft = without_ride(self.state, ride)
        draft.route(self.vehicle)
        return draft, None

    def stand(self, draft: Draft, place: int, until: int) -> Route:
        """Let the vehicle's route start from where it really is, with the load that it really has."""
        route, rules, start = draft.route(self.vehicle), self.state.rules, self.state.fleet.start(self.vehicle)
        route[["load", "chairs_aboard", "alone"]][0] = start.load, start.chairs_aboard, start.alone
        if not self.overtaken:
            route["place"][0], route["depart"][0], route["leg"][0] = place, until, 0
            link(rules, route, 1)
        retime(rules, route)
        if not self.overtaken:
            bring_up(rules, route, self.state.now)
        return route

    def serve(self, draft: Draft, ride: Ride, place: int, at: int) -> Route:
        """Likewise for a stop of a ride, which began at `at`. The dwell comes after a visit's last stop."""
        rules, route = self.state.rules, draft.route(self.vehicle)
        shared = stop_count(route) and route["place"][1] == place and route["kind"][1] <= DROPOFF
        stay = ride.boarding + ride.wheelchairs * rules.terms.chair_dwell
        whole = done_at(rules, DWELLING, at, stay + rules.terms.dwell)
        soonest = max(done_at(rules, DWELLING, at, stay), route["ready"].item(1))
        return self.stand(draft, place, min(whole, soonest) if shared else whole)

    def drop_rests(self, draft: Draft, count: int) -> None:
        kinds = stops_of(draft.route(self.vehicle))["kind"].tolist()
        strip(draft, self.vehicle, [index + 1 for index, kind in enumerate(kinds) if kind >= BREAK][:count])

    def lapsed_rests(self) -> int:
        """How many of the vehicle's rests belong to a shift before its present one."""
        over = (
            index + 1
            for index, rest in enumerate(self.crew.rests)
            if rest.kind == SHIFT_END and not rest.final and rest.ready + rest.length <= self.at
        )
        return max(over, default=0)

    def replan(self, draft: Draft) -> Events:
        if lapsed := self.lapsed_rests():
            self.drop_rests(draft, lapsed)
            yield from [e.StopSkipped(self.id, KINDS[rest.kind]) for rest in self.crew.rests[:lapsed]]
        yield from mend(draft, [self.vehicle], "late")
