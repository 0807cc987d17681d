"""The rides of a service: open ones, and finished ones for as long as a call might be repeated."""

from collections import OrderedDict

import msgspec
from msgspec import Struct

from controller.kernels.layout import NEVER
from controller.messages.values import Point
from controller.messages.views import RideStatus

MAX_FINISHED = 50_000
MAX_HISTORY = 40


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

    def note(self, at: int, what: str, vehicle: str | None = None, text: str | None = None) -> None:
        if len(self.history) == MAX_HISTORY:
            del self.history[1]
        self.history.append((at, what, vehicle, text))


_encode = msgspec.msgpack.Encoder().encode
_decode = msgspec.msgpack.Decoder(Ride).decode


class Rides:
    def __init__(self) -> None:
        self.open: dict[str, Ride] = {}
        self.by_number: dict[int, Ride] = {}
        self.unassigned: dict[str, Ride] = {}
        self.at_risk: set[str] = set()
        # Oldest first, and already encoded: they are most of a snapshot and never change again.
        self.finished: OrderedDict[str, tuple[int, bytes]] = OrderedDict()
        self.crowded_out_at = 0
        """When the last ride that was forgotten for lack of room had finished."""

    def find(self, ride_id: str) -> Ride | None:
        if ride_id in self.finished:
            return _decode(self.finished[ride_id][1])
        return self.open.get(ride_id)

    def add(self, ride: Ride) -> None:
        self.open[ride.id] = self.by_number[ride.number] = ride
        if ride.vehicle is None:
            self.unassigned[ride.id] = ride
        if ride.risk is not None:
            self.at_risk.add(ride.id)

    def finish(self, ride: Ride, status: RideStatus, now: int) -> None:
        if self.open.pop(ride.id, None):
            del self.by_number[ride.number]
            self.unassigned.pop(ride.id, None)
            self.at_risk.discard(ride.id)
        ride.status, ride.risk = status, None
        self.finished[ride.id] = (now, _encode(ride))
        if len(self.finished) > MAX_FINISHED:
            self.crowded_out_at = self.finished.popitem(last=False)[1][0]

    def forget(self, finished_before: int) -> None:
        while self.finished and next(iter(self.finished.values()))[0] < finished_before:
            self.finished.popitem(last=False)
