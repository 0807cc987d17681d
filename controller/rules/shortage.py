"""Why there is no vehicle for a ride."""

from collections.abc import Iterator

from controller.clock import to_ms
from controller.kernels.layout import DAY_MS, NEVER
from controller.messages.events import Shortage
from controller.messages.inputs import Trip
from controller.policies.draft import soonest_for
from controller.rules.trips import Refusal, Request
from controller.state.crew import Crew, on_duty_from
from controller.state.service import State

_REASONS: dict[Shortage, str] = {
    "ride_too_long": "even the direct way takes longer than the limits allow",
    "beyond_roster": "no vehicle has a shift planned that far ahead",
    "no_shift": "no vehicle is on shift at that time",
    "no_lift": "no vehicle with enough wheelchair places is on shift at that time",
    "none_large_enough": "no vehicle that is large enough for the party is on shift at that time",
    "out_of_service": "the vehicles that could take the party are silent or leaving the fleet",
    "out_of_reach": "no vehicle can get there in time",
    "full": "no vehicle is free to serve the call within the limits",
}


def _cause(state: State, trip: Trip, request: Request) -> Shortage:
    pickup, dropoff = request.pair
    ready, stay = int(pickup["ready"]), int(pickup["boarding"]) + state.rules.terms.dwell
    latest = min(int(pickup["latest"]), int(dropoff["latest"]) - request.direct - stay, ready + DAY_MS)
    if stay + request.direct > dropoff["cap"] or (latest < ready and trip.arrive_by is None):
        return "ride_too_long"

    def on_shift() -> Iterator[tuple[int, Crew]]:
        return (each for each in state.fleet if on_duty_from(each[1].vehicle, ready) <= max(latest, ready))

    def fitting() -> Iterator[int]:
        return (vehicle for vehicle, crew in on_shift() if crew.vehicle.holds(trip.party, trip.wheelchairs))

    if next(on_shift(), None) is None:
        over = all(to_ms(crew.vehicle.shifts[-1].end) <= ready and not crew.roster_goes_on for _, crew in state.fleet)
        return "beyond_roster" if over else "no_shift"
    if next(fitting(), None) is None:
        lift = any(crew.vehicle.holds(trip.wheelchairs, trip.wheelchairs) for _, crew in on_shift())
        return "none_large_enough" if lift else "no_lift"
    if not any(state.fleet.tracks["opens_at"][vehicle] <= ready for vehicle in fitting()):
        return "out_of_service"
    return "out_of_reach" if soonest_for(state, request.pair).min() == NEVER else "full"


def why_no_vehicle(state: State, trip: Trip, request: Request) -> Refusal:
    if not state.fleet.index:
        return Refusal("the fleet is empty", "empty_fleet")
    if not any(crew.vehicle.holds(trip.party, trip.wheelchairs) for _, crew in state.fleet):
        including = f" with {trip.wheelchairs} in wheelchairs" if trip.wheelchairs else ""
        return Refusal(f"no vehicle is large enough for a party of {trip.party}{including}", "party_too_large")
    cause = _cause(state, trip, request)
    return Refusal(_REASONS[cause], "no_vehicle", cause)
