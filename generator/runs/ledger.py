"""Folding a run's decisions into its record. Every figure comes from events, so Kafka gives the same as offline."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from msgspec.structs import replace

from controller.geography import Geography
from controller.messages import events as e
from controller.messages.inputs import Call, Input
from controller.messages.values import Vehicle
from controller.messages.views import RideStatus
from controller.state.odometer import Move
from generator.runs.record import Ride, Run
from generator.scenarios.scenario import Scenario
from streams.errors import ForerideError


def check_accepted(decision: e.Decision) -> None:
    """For the inputs that set a service up, without which nothing else makes sense."""
    for event in decision.events:
        if isinstance(event, e.InputRejected):
            raise ForerideError(f"the service cannot be set up: {event.reason}")


class Ledger:
    def __init__(self, scenario: Scenario) -> None:
        self.now = scenario.start
        self.rides: list[Ride] = []
        self.open: dict[str, Ride] = {}
        self.routes: dict[str, e.RouteUpdated] = {}
        """The last route given to each vehicle, with any stops that it has made since."""
        self.check_against: Callable[[list[Ride]], dict[str, Any]] | None = None
        self._scenario = scenario
        self._refusals: dict[str, Ride] = {}
        self._last_stop_at = scenario.start
        """A vehicle may leave at its last stop, which comes before the clock is said to have got there."""
        self._load: defaultdict[str, int] = defaultdict(int)
        self._driving: defaultdict[int, float] = defaultdict(float)
        self._driven_m = self._empty_m = 0.0
        self._fleet: dict[str, tuple[Vehicle, datetime]] = {}
        self._ever_joined: set[str] = set()
        self._lost_a_shift: set[str] = set()
        self._past_duty_s = 0.0
        self._decision_s = array("d")
        self._rejected: Counter[str] = Counter()
        self._first_rejection: str | None = None
        self._handlers: dict[type, Callable[[Any], None]] = {
            e.ClockAdvanced: self._clock_advanced,
            e.RideAccepted: self._accepted,
            e.RideChanged: self._promised,
            e.RideRefused: self._refused,
            e.RouteUpdated: self._route_updated,
            e.RidePickedUp: self._picked_up,
            e.RideDroppedOff: self._dropped_off,
            e.RideStranded: self._stranded,
            e.RideCancelled: self._cancelled,
            e.RideNoShow: self._no_show,
            e.VehicleSuspended: lambda event: self._lost_a_shift.add(event.vehicle),
            e.RideCorrected: self._corrected,
            e.StopReached: self._stopped,
            e.VehiclesAdded: self._joined,
            e.RosterExtended: self._roster_extended,
            e.VehicleLeft: self._left,
            e.InputRejected: self._input_rejected,
        }

    def enter(self, decision: e.Decision, request: Input | None = None, took_s: float = 0.0) -> None:
        """`request` is the input that the decision answers, unless somebody else sent that."""
        handlers = self._handlers
        for event in decision.events:
            if handler := handlers.get(type(event)):
                handler(event)
        if type(request) is Call:
            self._decision_s.append(took_s)
            if type(last := decision.events[-1]) is e.InputRejected and last.code != "id_taken":
                trip = (request.origin, request.destination, request.party, request.wheelchairs, request.pickup_at)
                self.rides.append(Ride(request.id, "refused", request.at, *trip, reason=last.reason, code=last.code))

    def close(self, run_s: float, through_kafka: bool) -> Run:
        driving = defaultdict(float, self._driving)
        geography = Geography(self._scenario.settings, self._scenario.network)
        driven_m, empty_m = self._driven_m, self._empty_m
        for vehicle, route in self.routes.items():
            seconds, metres = _driven_of_present_leg(route, self.now, geography)
            driving[self._load[vehicle]] += seconds
            driven_m, empty_m = driven_m + metres, empty_m + metres * (self._load[vehicle] == 0)
        duty_s = self._past_duty_s + sum(_duty_s(vehicle, since, self.now) for vehicle, since in self._fleet.values())
        return Run(
            scenario=self._scenario,
            rides=list(self.rides),
            driving_by_load={load: round(seconds, 3) for load, seconds in sorted(driving.items())},
            vehicles=len(self._ever_joined),
            vehicle_s=duty_s,
            decision_s=np.array(self._decision_s),
            through_kafka=through_kafka,
            run_s=run_s,
            rejected=dict(self._rejected),
            first_rejection=self._first_rejection,
            truth=None if self.check_against is None else self.check_against(self.rides),
            driven_m=round(driven_m, 1),
            empty_m=round(empty_m, 1),
        )

    def _clock_advanced(self, event: e.ClockAdvanced) -> None:
        self.now = event.at

    def _accepted(self, event: e.RideAccepted) -> None:
        self.open[event.ride] = self._called(event, "waiting")
        self._promised(event)

    def _promised(self, event: e.Promise) -> None:
        ride = self.open[event.ride]
        _describe(ride, event)
        ride.direct_s, ride.pickup_from = event.direct_s, event.pickup_from
        ride.pickup_by, ride.dropoff_by = event.pickup_by, event.dropoff_by

    def _refused(self, event: e.RideRefused) -> None:
        ride = self._refusals[event.ride] = self._called(event, "refused")
        _describe(ride, event)
        ride.reason, ride.code = event.reason, event.code

    def _called(self, event: e.RideAccepted | e.RideRefused, status: RideStatus) -> Ride:
        """A refused id that is used again keeps its one row."""
        ride = self._refusals.pop(event.ride, None)
        if ride is None:
            self.rides.append(ride := Ride(event.ride, status, event.called_at, event.origin, event.destination, 0))
        ride.status, ride.reason, ride.code = status, None, None
        return ride

    def _drove(self, event: Move) -> None:
        self._driving[self._load[event.vehicle]] += event.driven_s
        self._driven_m += event.driven_m
        self._empty_m += event.empty_m

    def _stopped(self, event: e.StopReached | e.RideDroppedOff) -> None:
        self._drove(event)
        self._last_stop_at = event.at

    def _route_updated(self, event: e.RouteUpdated) -> None:
        self._drove(event)
        self.routes[event.vehicle] = event

    def _picked_up(self, event: e.RidePickedUp) -> None:
        ride = self.open[event.ride]
        self._drove(event)
        self._load[event.vehicle] += ride.party
        ride.status, ride.vehicle, ride.picked_up_at = "aboard", event.vehicle, ride.picked_up_at or event.at

    def _dropped_off(self, event: e.RideDroppedOff) -> None:
        ride = self.open.pop(event.ride)
        self._stopped(event)
        self._load[event.vehicle] -= ride.party
        ride.status, ride.dropped_off_at, ride.ride_m = "delivered", event.at, event.ride_m

    def _stranded(self, event: e.RideStranded) -> None:
        self.open[event.ride].status = "waiting"
        if event.vehicle in self._lost_a_shift:
            self._load[event.vehicle] -= self.open[event.ride].party

    def _corrected(self, event: e.RideCorrected) -> None:
        ride = self.open.pop(event.ride, None) or next(each for each in reversed(self.rides) if each.id == event.ride)
        if ride.status == "aboard" and ride.vehicle is not None:
            self._load[ride.vehicle] -= ride.party
        if event.status != ride.status:
            ride.reason = ride.ride_m = None
        ride.status, ride.picked_up_at, ride.dropped_off_at = event.status, event.picked_up_at, event.dropped_off_at
        ride.vehicle = event.vehicle if event.picked_up_at else None
        if ride.status in ("waiting", "aboard"):
            self.open[ride.id] = ride
        if ride.status == "aboard" and ride.vehicle is not None:
            self._load[ride.vehicle] += ride.party

    def _cancelled(self, event: e.RideCancelled) -> None:
        ride = self.open.pop(event.ride)
        ride.status, ride.reason = "cancelled", event.reason

    def _no_show(self, event: e.RideNoShow) -> None:
        ride = self.open.pop(event.ride)
        ride.status, ride.reason = "no_show", "the rider did not come"

    def _joined(self, event: e.VehiclesAdded) -> None:
        for vehicle in event.vehicles:
            self._end_duty(vehicle.id)
            self._fleet[vehicle.id] = vehicle, self.now
            self._ever_joined.add(vehicle.id)

    def _roster_extended(self, event: e.RosterExtended) -> None:
        vehicle, since = self._fleet[event.vehicle]
        self._fleet[event.vehicle] = replace(vehicle, shifts=vehicle.shifts + event.shifts), since

    def _left(self, event: e.VehicleLeft) -> None:
        self._drove(event)
        self.routes.pop(event.vehicle, None)
        self._end_duty(event.vehicle)
        self._load.pop(event.vehicle, None)

    def _end_duty(self, vehicle: str) -> None:
        if vehicle in self._fleet:
            self._past_duty_s += _duty_s(*self._fleet.pop(vehicle), max(self.now, self._last_stop_at))

    def _input_rejected(self, event: e.InputRejected) -> None:
        if event.code != "clock" or event.ride is not None:  # A leap over a long gap takes a tick that is doubted.
            self._rejected[event.code] += 1
            self._first_rejection = self._first_rejection or event.reason


def _describe(ride: Ride, event: e.Promise | e.RideRefused) -> None:
    ride.origin, ride.destination = event.origin, event.destination
    ride.party, ride.wheelchairs, ride.private = event.party, event.wheelchairs, event.private
    ride.pickup_at, ride.arrive_by, ride.return_of = event.pickup_at, event.arrive_by, event.return_of


def _driven_of_present_leg(route: e.RouteUpdated, now: datetime, geography: Geography) -> tuple[float, float]:
    """Seconds and metres."""
    start = route.start
    for stop in route.stops:
        if stop.arrive_at > now:
            seconds = max(stop.drive_s - (stop.arrive_at - now).total_seconds(), 0.0)
            metres = geography.distance_m(geography.nearest_place(start), geography.nearest_place(stop.position))
            return seconds, seconds and metres * seconds / stop.drive_s
        start = stop.position
    return 0.0, 0.0


def _duty_s(vehicle: Vehicle, since: datetime, until: datetime) -> float:
    def overlap_s(start: datetime, end: datetime) -> float:
        return max((min(end, until) - max(start, since)).total_seconds(), 0.0)

    if not vehicle.shifts:
        return overlap_s(since, until)
    breaks = (rest for shift in vehicle.shifts for rest in shift.breaks)
    resting_s = sum(overlap_s(rest.start, rest.start + timedelta(seconds=rest.duration_s)) for rest in breaks)
    return sum(overlap_s(shift.start, shift.end) for shift in vehicle.shifts) - resting_s
