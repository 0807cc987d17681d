"""Finding what an input names, or rejecting the input."""

from controller.messages.events import InputRejected, RejectionCode
from controller.messages.inputs import Call, Input
from controller.messages.values import Point
from controller.state.rides import Ride
from controller.state.service import State

_STATUS_IN_WORDS = {
    "aboard": "has been picked up",
    "delivered": "has been delivered",
    "refused": "was refused",
    "cancelled": "was cancelled",
    "no_show": "ended as a no-show",
}


class RejectionError(Exception):
    """Ends a rule that has changed no ride or route. `decide` turns it into the input's outcome."""

    def __init__(self, reason: str, code: RejectionCode, ride: str | None = None) -> None:
        self.event = InputRejected(reason, code, ride)


def ride_of(request: Input) -> str | None:
    return request.id if isinstance(request, Call) else getattr(request, "ride", None)


def status_in_words(ride: Ride) -> str:
    return _STATUS_IN_WORDS[ride.status]


def ride_named(state: State, ride_id: str, *statuses: str) -> Ride:
    ride = state.rides.find(ride_id)
    if ride is None:
        raise RejectionError("there is no ride with this id", "unknown_ride", ride_id)
    if ride.status not in statuses:
        raise RejectionError(f"the ride {status_in_words(ride)}", "conflict", ride_id)
    return ride


def changeable_ride(state: State, ride_id: str) -> Ride:
    ride = ride_named(state, ride_id, "waiting")
    if ride.stranded_at is not None:
        raise RejectionError("the ride has begun, and waits for another vehicle", "conflict", ride_id)
    return ride


def vehicle_named(state: State, vehicle_id: str) -> int:
    if vehicle_id not in state.fleet.index:
        raise RejectionError(f"there is no vehicle {vehicle_id!r} in the fleet", "unknown_vehicle")
    return state.fleet.index[vehicle_id]


def check_near(state: State, vehicle_id: str, point: Point) -> None:
    if not state.geography.near(point):
        reason = f"{point.lat:g},{point.lon:g}, given for vehicle {vehicle_id!r}, is far outside the service area"
        raise RejectionError(reason, "malformed")
