"""Events: everything that can happen to a service, and the decision that carries them.

A field that holds its default may be left out on the wire. `driven_s` is the vehicle's driving since its last event
that had one, so these add up to the fleet's whole driving time. `driven_m` is likewise its distance, and `empty_m` the
part of that with nobody aboard.
"""

from datetime import date
from typing import Literal

from msgspec import Struct

from controller.messages.demand import DemandModel
from controller.messages.inputs import StopKind
from controller.messages.settings import Settings
from controller.messages.standing import StandingRide
from controller.messages.values import Point, Shift, Time, Vehicle

DECISION_VERSION = 2
NO_TIME = NO_DISTANCE = 0.0
"""A default number is left out on the wire only if it is this very object."""

RefusalCode = Literal[
    "same_place",
    "outside_area",
    "off_network",
    "too_far_ahead",
    "empty_fleet",
    "party_too_large",
    "no_vehicle",
    "in_the_past",
    "outward_ride",
]
Shortage = Literal[
    "ride_too_long",
    "beyond_roster",
    "no_shift",
    "none_large_enough",
    "no_lift",
    "out_of_service",
    "out_of_reach",
    "full",
]
"""Why there is no vehicle."""
Cause = Literal["replanned", "late", "vehicle_left", "operator", "report", "improved", "made_room", "changed"]
"""Why a ride has another vehicle."""
RejectionCode = Literal[
    "malformed", "not_configured", "clock", "id_taken", "unknown_ride", "unknown_vehicle", "conflict", "unsupported"
]
RideStatus = Literal["waiting", "aboard", "delivered", "refused", "cancelled", "no_show"]
Claim = Literal["pickup", "at_destination", "dropoff", "no_show", "stranded", "cancelled"]
Source = Literal["report", "doubted", "presumed", "displaced", "undo", "withdrawn"]
"""A drop-off is `displaced` if it was presumed for lack of room. What was only presumed can be `withdrawn`."""


class _Record(Struct, frozen=True, omit_defaults=True, gc=False):
    pass


class _Event(_Record, frozen=True, tag_field="type"):
    pass


class RouteStop(_Record, frozen=True):
    """A stop to come. The vehicle sets off for it `drive_s` before `arrive_at`, and stands still until then."""

    kind: StopKind
    position: Point
    arrive_at: Time
    depart_at: Time
    drive_s: float
    load: int
    """Riders aboard on leaving the stop."""
    ride: str | None = None


class Bid(_Record, frozen=True):
    """What serving a call with a vehicle would cost under the service's policy, in weighted seconds."""

    vehicle: str
    cost_s: float


class ServiceConfigured(_Event, frozen=True, tag="service_configured"):
    settings: Settings
    reset: bool = False


class DemandSet(_Event, frozen=True, tag="demand_set"):
    model: DemandModel


class ClockAdvanced(_Event, frozen=True, tag="clock_advanced"):
    """The events after this one happen at `at`."""

    at: Time


class ClockDoubted(_Event, frozen=True, tag="clock_doubted"):
    """An input was dated too far ahead. If the next one agrees with it, the clock follows."""

    at: Time


class InputRejected(_Event, frozen=True, tag="input_rejected"):
    reason: str
    code: RejectionCode
    ride: str | None = None


class Promise(_Event, frozen=True):
    """`pickup_from` to `pickup_by` is the promised window, and `dropoff_by` the latest arrival, where limits apply."""

    ride: str
    vehicle: str
    called_at: Time
    origin: Point
    destination: Point
    party: int
    direct_s: float
    expected_pickup_at: Time
    expected_dropoff_at: Time
    pickup_from: Time
    bids: tuple[Bid, ...]
    """The winner, then the runners-up."""
    pickup_by: Time | None = None
    dropoff_by: Time | None = None
    max_ride_s: float | None = None
    wheelchairs: int = 0
    pickup_at: Time | None = None
    """The time asked for, in a booking ahead."""
    arrive_by: Time | None = None
    dropoff_from: Time | None = None
    window_s: float | None = None
    own_max_ride_s: float | None = None
    """The call's `max_ride_s`. The promise may be shorter."""
    boarding_s: float = NO_TIME
    private: bool = False
    return_of: str | None = None
    """That ride now ends by this one's `pickup_from`."""
    rider: str | None = None
    standing: str | None = None


class RideAccepted(Promise, frozen=True, tag="ride_accepted"):
    """A call has a vehicle and promises."""


class RideChanged(Promise, frozen=True, tag="ride_changed"):
    """The whole ride as it now is. These promises replace the old ones."""


class RideRefused(_Event, frozen=True, tag="ride_refused"):
    ride: str
    reason: str
    code: RefusalCode
    called_at: Time
    origin: Point
    destination: Point
    party: int
    wheelchairs: int = 0
    pickup_at: Time | None = None
    cause: Shortage | None = None
    alternatives: tuple[Time, ...] = ()
    """The nearest times before and after the one asked for at which the booking would be accepted now."""
    arrive_by: Time | None = None
    window_s: float | None = None
    own_max_ride_s: float | None = None
    boarding_s: float = NO_TIME
    private: bool = False
    return_of: str | None = None
    rider: str | None = None
    standing: str | None = None


class ChangeRefused(_Event, frozen=True, tag="change_refused"):
    """The ride stays as it was."""

    ride: str
    reason: str
    code: RefusalCode
    cause: Shortage | None = None
    alternatives: tuple[Time, ...] = ()


class StandingSet(_Event, frozen=True, tag="standing_set"):
    standing: StandingRide


class StandingEnded(_Event, frozen=True, tag="standing_ended"):
    standing: str


class StandingTried(_Event, frozen=True, tag="standing_tried"):
    """The standing ride's days up to `through` have been dealt with."""

    standing: str
    through: date


class StandingUnplaced(_Event, frozen=True, tag="standing_unplaced"):
    """One day of a standing ride could not be booked as it is set. It is tried again until its time."""

    standing: str
    date: date
    ride: str
    reason: str


class CallRepeated(_Event, frozen=True, tag="call_repeated"):
    """The call had been answered already, and nothing changed."""

    ride: str


class QuoteGiven(_Event, frozen=True, tag="quote_given"):
    vehicle: str
    direct_s: float
    expected_pickup_at: Time
    expected_dropoff_at: Time
    pickup_from: Time
    pickup_by: Time | None = None
    dropoff_by: Time | None = None
    dropoff_from: Time | None = None


class QuoteRefused(_Event, frozen=True, tag="quote_refused"):
    reason: str
    code: RefusalCode
    cause: Shortage | None = None
    alternatives: tuple[Time, ...] = ()


class RideReassigned(_Event, frozen=True, tag="ride_reassigned"):
    """The ride has another vehicle, or for the moment none."""

    ride: str
    vehicle: str | None
    cause: Cause
    pinned: bool = False


class AssignmentRefused(_Event, frozen=True, tag="assignment_refused"):
    ride: str
    vehicle: str
    reason: str


class RideAtRisk(_Event, frozen=True, tag="ride_at_risk"):
    """As things stand, a promise to this ride will not be kept."""

    ride: str
    reason: str


class RideBackOnTime(_Event, frozen=True, tag="ride_back_on_time"):
    ride: str


class ReturnDelayed(_Event, frozen=True, tag="return_delayed"):
    """The outward ride is late, so its return is not picked up before this time. Its promises stay."""

    ride: str
    not_before: Time


class RideStranded(_Event, frozen=True, tag="ride_stranded"):
    """The ride's vehicle broke down with the party aboard. It now waits at `position`."""

    ride: str
    vehicle: str
    position: Point
    ride_m: float = NO_DISTANCE
    """How far it had been carried."""


class RidePickedUp(_Event, frozen=True, tag="ride_picked_up"):
    """`wait_s` runs from the call, the booked time or the breakdown that the party has been waiting since."""

    ride: str
    vehicle: str
    at: Time
    wait_s: float
    driven_s: float
    driven_m: float = NO_DISTANCE
    empty_m: float = NO_DISTANCE
    presumed: bool = False
    """No report said so. The time is an estimate, and a report may yet correct it."""
    error_s: float | None = None
    """For a reported pickup: how much later it was than had been expected ten minutes before."""


class RideDroppedOff(_Event, frozen=True, tag="ride_dropped_off"):
    ride: str
    vehicle: str
    at: Time
    ride_s: float
    driven_s: float
    driven_m: float = NO_DISTANCE
    empty_m: float = NO_DISTANCE
    ride_m: float = NO_DISTANCE
    """How far the party was carried, detours included."""
    presumed: bool = False


class RideCancelled(_Event, frozen=True, tag="ride_cancelled"):
    ride: str
    reason: str


class RideNoShow(_Event, frozen=True, tag="ride_no_show"):
    ride: str
    presumed: bool = False


class RideCorrected(_Event, frozen=True, tag="ride_corrected"):
    """The ride's record is now this, whatever was said before. If the ride is open, it will end in the usual way."""

    ride: str
    status: RideStatus
    was: RideStatus
    cause: Literal["undo", "report"]
    vehicle: str | None
    picked_up_at: Time | None = None
    dropped_off_at: Time | None = None
    wait_s: float | None = None
    ride_s: float | None = None
    stranded_at: Point | None = None


class EvidenceNoted(_Event, frozen=True, tag="evidence_noted"):
    """Something that bears on a ride's record. If it changes the record, other events say how."""

    ride: str
    claim: Claim
    source: Source
    at: Time
    vehicle: str | None = None
    dated: Time | None = None
    """The input's own time, if that is not `at`."""


class ReportIgnored(_Event, frozen=True, tag="report_ignored"):
    """The report is a repeat, or a later one has overtaken it. Nothing is wrong, and it need not be sent again."""

    reason: str
    vehicle: str | None = None
    ride: str | None = None


class RouteUpdated(_Event, frozen=True, tag="route_updated"):
    """The vehicle's remaining route, from `start`, which it can leave at `start_at`."""

    vehicle: str
    start: Point
    start_at: Time
    stops: tuple[RouteStop, ...]
    driven_s: float = 0.0
    until: Time | None = None
    """The end of the last run that `stops` covers. Later runs stay as they were. Without it, none stays."""
    driven_m: float = NO_DISTANCE
    empty_m: float = NO_DISTANCE


class RunPlanned(_Event, frozen=True, tag="run_planned"):
    """The stops of a run that is too far ahead for `route_updated`. They replace those of the run with this end."""

    vehicle: str
    starts_at: Time
    ends_at: Time
    stops: tuple[RouteStop, ...]


class StopReached(_Event, frozen=True, tag="stop_reached"):
    """A vehicle ended an empty move, began a break or ended a shift."""

    vehicle: str
    kind: StopKind
    at: Time
    driven_s: float
    driven_m: float = NO_DISTANCE
    empty_m: float = NO_DISTANCE
    presumed: bool = False


class BreakCorrected(_Event, frozen=True, tag="break_corrected"):
    """The vehicle's last break, which had been presumed, began at this time."""

    vehicle: str
    at: Time


class StopSkipped(_Event, frozen=True, tag="stop_skipped"):
    """A break or the end of a shift was never reported, and its time is over."""

    vehicle: str
    kind: StopKind


class VehiclesAdded(_Event, frozen=True, tag="vehicles_added"):
    """These vehicles joined, or changed their seats or shifts."""

    vehicles: tuple[Vehicle, ...]
    rostered_through: tuple[date | None, ...] = ()
    """If any of them has a roster: for each, the day up to which its shifts are planned."""


class RosterExtended(_Event, frozen=True, tag="roster_extended"):
    """The vehicle's roster has been planned up to the day `through`, which adds these shifts."""

    vehicle: str
    through: date
    shifts: tuple[Shift, ...]


class VehicleRetiring(_Event, frozen=True, tag="vehicle_retiring"):
    """The vehicle takes no new rides."""

    vehicle: str


class VehicleLeft(_Event, frozen=True, tag="vehicle_left"):
    vehicle: str
    cause: Literal["removed", "shift_ended", "breakdown"]
    driven_s: float = 0.0
    driven_m: float = NO_DISTANCE
    empty_m: float = NO_DISTANCE
    position: Point | None = None
    """Where it broke down."""


class VehicleSuspended(_Event, frozen=True, tag="vehicle_suspended"):
    """The vehicle stands at `position`, and does no work before `until`."""

    vehicle: str
    until: Time
    position: Point


class VehicleResumed(_Event, frozen=True, tag="vehicle_resumed"):
    vehicle: str
    position: Point


class PositionDoubted(_Event, frozen=True, tag="position_doubted"):
    """The vehicle cannot have got there so soon. It is believed if its next report agrees."""

    vehicle: str
    position: Point
    at: Time


class LegTimed(_Event, frozen=True, tag="leg_timed"):
    """A dwell and the drive after it, which by the settings take `dwell_s` and `drive_s`, took `took_s` up to `at`."""

    vehicle: str
    at: Time
    drive_s: float
    dwell_s: float
    took_s: float


class PaceLearned(_Event, frozen=True, tag="pace_learned"):
    """For each hour of the local day, what the settings' speeds and dwell times are multiplied by from now on."""

    speed_factors: tuple[float, ...]
    dwell_factors: tuple[float, ...]
    margin_s: float
    """How long before the end of its window a pickup is planned, at the latest."""


class VehicleReported(_Event, frozen=True, tag="vehicle_reported"):
    """The vehicle was heard from, so it is not silent."""

    vehicle: str
    position: Point
    at: Time
    late: bool = False
    """A later report came first, so the vehicle is no longer there."""
    at_stop: bool = False
    """The position is that of a stop which the vehicle reported, and was not measured."""


class VehicleArrived(_Event, frozen=True, tag="vehicle_arrived"):
    """The vehicle stands at a ride's pickup, and gives the rider up at `wait_until`."""

    vehicle: str
    ride: str
    wait_until: Time


class VehicleSilent(_Event, frozen=True, tag="vehicle_silent"):
    """The vehicle has not reported since `since`. It gets no new rides until it does."""

    vehicle: str
    since: Time


Event = (
    ServiceConfigured
    | DemandSet
    | ClockAdvanced
    | ClockDoubted
    | InputRejected
    | RideAccepted
    | RideChanged
    | RideRefused
    | ChangeRefused
    | StandingSet
    | StandingEnded
    | StandingTried
    | StandingUnplaced
    | CallRepeated
    | QuoteGiven
    | QuoteRefused
    | RideReassigned
    | AssignmentRefused
    | RideAtRisk
    | RideBackOnTime
    | ReturnDelayed
    | RideStranded
    | RidePickedUp
    | RideDroppedOff
    | RideCancelled
    | RideNoShow
    | RideCorrected
    | EvidenceNoted
    | ReportIgnored
    | RouteUpdated
    | RunPlanned
    | StopReached
    | StopSkipped
    | BreakCorrected
    | VehiclesAdded
    | RosterExtended
    | VehicleRetiring
    | VehicleLeft
    | VehicleSuspended
    | VehicleResumed
    | PositionDoubted
    | LegTimed
    | PaceLearned
    | VehicleReported
    | VehicleArrived
    | VehicleSilent
)


class Decision(Struct, frozen=True, gc=False, omit_defaults=True):
    """The one answer to one input. `seq` counts from 1, and `at` is the service's clock afterwards."""

    version: int
    service: str
    seq: int
    input_offset: int
    at: Time
    events: tuple[Event, ...]
    by: str | None = None
    """The role that the input named as its sender."""
