"""The rides of a service: open ones, and finished ones for as long as a call might be repeated."""

from collections import OrderedDict

import msgspec
from msgspec import Struct

from controller.kernels.layout import NEVER, Terms
from controller.messages.events import Claim
from controller.messages.values import Point
from controller.messages.views import RideStatus
from controller.state.evidence import Evidence, with_piece

MAX_FINISHED = 50_000
MAX_HISTORY = 40
ON_REQUEST = "cancelled on request"
GIVEN_UP = "no vehicle was found to replace the one that was lost"

_CLAIMS: dict[str, Claim] = {
    "ride_picked_up": "pickup",
    "ride_dropped_off": "dropoff",
    "ride_no_show": "no_show",
    "ride_stranded": "stranded",
    "ride_cancelled": "cancelled",
}


class Ride(Struct, array_like=True, gc=False):
    """Snapshots store these fields by position: add new ones at the end, with a default."""

    id: str
    status: RideStatus
    origin: Point
    destination: Point
    party: int
    wheelchairs: int
    called_at: int
    booked_for: int | None
    ready: int
    """When the party is there to be picked up."""
    history: list[tuple[int, str, str | None, str | None]] = []
    number: int = 0
    """How stops name the ride."""
    pickup_place: int = 0
    dropoff_place: int = 0
    pickup_by: int = NEVER
    dropoff_by: int = NEVER
    cap: int = NEVER
    """The longest ride allowed. On boarding it turns into a latest arrival."""
    vehicle: str | None = None
    pinned: bool = False
    bids: list[tuple[str, float]] = []
    risk: str | None = None
    reason: str | None = None
    picked_up_at: int | None = None
    dropped_off_at: int | None = None
    stranded_at: Point | None = None
    unassigned_since: int | None = None
    arrive_by: int | None = None
    dropoff_from: int = 0
    window_s: float | None = None
    own_cap_s: float | None = None
    boarding: int = 0
    private: bool = False
    return_of: str | None = None
    rider: str | None = None
    standing: str | None = None
    not_before: int = 0
    """When its late outward ride will have ended."""
    outward_lost: str | None = None
    """How its outward ride came to nothing."""
    moves: int = 0
    """How often it has changed vehicle on the day."""
    boarded_at_dm: int | None = None
    """The odometer of its vehicle as it boarded."""
    ridden_dm: int = 0
    """In vehicles that broke down."""
    evidence: list[Evidence] = []
    """Empty until a report or an undo names the ride."""
    promised: tuple[int, int, int, int] | None = None
    """Its `ready`, `pickup_by`, `dropoff_by` and `cap` before a reported pickup, which may be taken back."""
    expected_at: int | None = None
    """Its pickup as it was last foretold at least ten minutes ahead, or else at first."""

    @property
    def waits(self) -> bool:
        """Whether the party waits from `ready`. One that asked for an arrival only comes out for its pickup."""
        return self.arrive_by is None or self.stranded_at is not None

    def stay(self, terms: Terms) -> int:
        """How long one of its stops takes, by the settings, if it is a visit of its own."""
        return self.boarding + self.wheelchairs * terms.chair_dwell + terms.dwell

    def wait_until(self, picked_up_at: int) -> int:
        return max(picked_up_at - (self.ready if self.waits else self.pickup_by), 0)

    def first_wait_until(self, picked_up_at: int) -> int:
        """Likewise for its first pickup, though a breakdown may since have made it wait again."""
        ready, pickup_by, *_ = self.promised or (self.ready, self.pickup_by)
        return max(picked_up_at - (ready if self.arrive_by is None else pickup_by), 0)

    def all_evidence(self) -> list[Evidence]:
        """Until it has any of its own, its history stands for it."""
        if self.evidence:
            return self.evidence
        pieces = [_piece(*step) for step in self.history if step[1] in _CLAIMS]
        if self.status in ("aboard", "delivered") and all(piece.claim != "pickup" for piece in pieces):
            pieces.insert(0, _piece(self.picked_up_at or 0, "ride_picked_up", self.vehicle, None))
        return pieces

    def keep_as_evidence(self) -> None:
        """For the last step of its history, if no evidence led to that."""
        if self.evidence:
            self.evidence = with_piece(self.evidence, _piece(*self.history[-1]))

    def note(self, at: int, what: str, vehicle: str | None = None, text: str | None = None) -> None:
        if len(self.history) == MAX_HISTORY:
            del self.history[1]
        self.history.append((at, what, vehicle, text))


def _piece(at: int, what: str, vehicle: str | None, note: str | None) -> Evidence:
    return Evidence(_CLAIMS[what], "presumed" if note == GIVEN_UP else "report", at, vehicle, at)


_encode = msgspec.msgpack.Encoder().encode
_decode = msgspec.msgpack.Decoder(Ride).decode


class Rides:
    def __init__(self) -> None:
        self.open: dict[str, Ride] = {}
        self.by_number: dict[int, Ride] = {}
        self.unassigned: dict[str, Ride] = {}
        self.at_risk: set[str] = set()
        self.returns: dict[str, set[str]] = {}
        """The open rides that follow each outward ride."""
        # Oldest first, and already encoded: they are most of a snapshot and seldom change again.
        self.finished: OrderedDict[str, tuple[int, bytes]] = OrderedDict()
        self.crowded_out_at = 0
        """When the last ride that was forgotten for lack of room had finished."""

    def find(self, ride_id: str) -> Ride | None:
        if ride_id in self.finished:
            return _decode(self.finished[ride_id][1])
        return self.open.get(ride_id)

    def add(self, ride: Ride) -> None:
        self.open[ride.id] = self.by_number[ride.number] = ride
        self.finished.pop(ride.id, None)
        if ride.return_of is not None:
            self.returns.setdefault(ride.return_of, set()).add(ride.id)
        if ride.vehicle is None:
            self.unassigned[ride.id] = ride
        if ride.risk is not None:
            self.at_risk.add(ride.id)

    def returns_of(self, ride_id: str) -> list[Ride]:
        """The waiting rides that follow this one."""
        rides = (self.open[name] for name in sorted(self.returns.get(ride_id, ())))
        return [ride for ride in rides if ride.status == "waiting"]

    def close(self, ride: Ride) -> None:
        if self.open.pop(ride.id, None):
            del self.by_number[ride.number]
            self.unassigned.pop(ride.id, None)
            self.at_risk.discard(ride.id)
            if ride.return_of is not None:
                self.returns[ride.return_of].discard(ride.id)
                if not self.returns[ride.return_of]:
                    del self.returns[ride.return_of]

    def finish(self, ride: Ride, status: RideStatus, now: int) -> None:
        self.close(ride)
        self.finished.pop(ride.id, None)
        ride.status, ride.risk = status, None
        self.finished[ride.id] = (now, _encode(ride))
        if len(self.finished) > MAX_FINISHED:
            self.crowded_out_at = self.finished.popitem(last=False)[1][0]

    def keep(self, ride: Ride) -> None:
        """Store a change to what `find` gave."""
        if ride.id in self.finished:
            self.finished[ride.id] = self.finished[ride.id][0], _encode(ride)

    def forget(self, finished_before: int) -> None:
        while self.finished and next(iter(self.finished.values()))[0] < finished_before:
            self.finished.popitem(last=False)
