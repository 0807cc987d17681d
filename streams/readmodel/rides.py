"""Folding a journal's events into the store's rides and the stops made for them.

It needs no dispatcher, since none can be rebuilt from a journal whose start retention has removed.
"""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from msgspec.structs import replace

from controller.messages import events as e
from controller.messages.values import Point
from controller.messages.views import Milestone, RideStatus, RideView
from controller.state.rides import MAX_HISTORY
from streams.readmodel.store import KeptRide, Store, decode_ride, encode, to_ms

OPEN = ("waiting", "aboard")
_RETRY_MS = 86_400_000
"""A refused id that is used again for a time this near is the same ride, tried once more."""
_POLISHING = ("improved", "made_room")
_MOST_REMEMBERED = 200_000
_BLANK: dict[str, Any] = dict.fromkeys(RideView.__struct_fields__[: -len(RideView.__struct_defaults__)]) | {
    "party": 1,
    "wheelchairs": 0,
    "pinned": False,
    "bids": (),
    "history": (),
}
_SHARED_FIELDS: dict[type, list[str]] = {
    kind: [name for name in kind.__struct_fields__ if name in RideView.__struct_fields__ and name != "max_ride_s"]
    for kind in (e.RideAccepted, e.RideChanged, e.RideRefused)
}


def due_at(ride: RideView) -> datetime:
    """The time that was asked for, which says what day the ride belongs to."""
    return ride.pickup_at or ride.arrive_by or ride.called_at


def _asked(event: e.Promise | e.RideRefused) -> dict[str, Any]:
    return {name: getattr(event, name) for name in _SHARED_FIELDS[type(event)]} | {"max_ride_s": event.own_max_ride_s}


class RideBook:
    """Rides are changed in memory, and written by `flush`."""

    def __init__(self, store: Store) -> None:
        self._db = store.db
        self._touched: dict[str, tuple[int, KeptRide]] = {}
        self._seen: set[str] = set()

    def enter(self, event: e.Event, now: datetime, by: str | None) -> None:
        """`by` is the role that sent the input, if the event is one that it asked for."""
        if isinstance(event, e.RideAccepted | e.RideRefused):
            self._called(event, now)
        if (found := self._find(getattr(event, "ride", None))) is None:
            return
        key, ride = found
        if (step := self._change(key, ride, event, now)) is not None:
            history = ride.view.history
            kept = history if len(history) < MAX_HISTORY else (history[0], *history[2:])
            ride.view = replace(ride.view, history=(*kept, step))
            if by is not None:
                ride.changes = [*ride.changes[1 - MAX_HISTORY :], (step.at, step.what, by)]

    def sketch(self, vehicle: str, stops: Sequence[e.RouteStop], now: datetime) -> None:
        """Take what a route tells of rides whose booking the journal no longer holds."""
        if len(self._seen) > _MOST_REMEMBERED:
            self._seen.clear()
        pickups: dict[str, e.RouteStop] = {}
        for index, stop in enumerate(stops):
            if stop.ride is None or stop.ride in self._seen:
                continue
            if stop.kind == "pickup":
                pickups[stop.ride] = stop
                continue
            self._seen.add(stop.ride)
            if (pickup := pickups.get(stop.ride)) and self._find(stop.ride) is None:
                trip: dict[str, Any] = {"origin": pickup.position, "destination": stop.position}
                trip |= {"party": stops[index - 1].load - stop.load, "vehicle": vehicle, "called_at": now}
                times: dict[str, Any] = dict.fromkeys(("pickup_at", "pickup_from"), pickup.arrive_at)
                view = RideView(**_BLANK | trip | times | {"id": stop.ride, "status": "waiting"})
                self._add(KeptRide(view, sketched=True))

    def adopt(self, view: RideView, since: int) -> None:
        """Take an open ride from the service's state, if it was booked before the journal's start."""
        if (found := self._find(view.id)) is None and to_ms(view.called_at) <= since:
            self._add(KeptRide(view))
        elif found and found[1].sketched and found[1].view.status == view.status:
            found[1].view, found[1].sketched = view, False

    def flush(self) -> None:
        self._write(*self._touched.values())
        self._touched.clear()

    def _find(self, name: str | None) -> tuple[int, KeptRide] | None:
        if name is None:
            return None
        if name not in self._touched:
            row = self._db.execute("SELECT key, record FROM rides WHERE id = ? ORDER BY key DESC", [name]).fetchone()
            if row is None:
                return None
            self._touched[name] = row[0], decode_ride(row[1])
        return self._touched[name]

    def _add(self, ride: KeptRide) -> None:
        key = self._db.execute("INSERT INTO rides (id) VALUES (?)", [ride.view.id]).lastrowid
        assert key is not None
        self._touched[ride.view.id] = key, ride

    def _called(self, event: e.RideAccepted | e.RideRefused, now: datetime) -> None:
        ready: dict[str, Any] = {"pickup_from": max(now, event.pickup_at or event.arrive_by or now)}
        ride = KeptRide(RideView(**_BLANK | {"id": event.ride, "status": "waiting"} | ready | _asked(event)))
        if (earlier := self._find(event.ride)) is not None:
            key, before = earlier
            if (
                before.view.status == "refused"
                and abs(to_ms(due_at(before.view)) - to_ms(due_at(ride.view))) < _RETRY_MS
            ):
                self._touched[event.ride] = key, ride
                return
            self._write(earlier)
        self._add(ride)

    def _change(self, key: int, ride: KeptRide, event: e.Event, now: datetime) -> Milestone | None:
        """The step that the event adds to the ride's history, if it changes the ride."""
        view, what = ride.view, str(event.__struct_config__.tag)

        def step(note: str | None = None, at: datetime = now, **changes: Any) -> Milestone:
            ride.view = replace(view, **changes)
            return Milestone(at, what, ride.view.vehicle, "presumed" if getattr(event, "presumed", False) else note)

        def end(status: RideStatus, reason: str | None = None, at: datetime = now, **changes: Any) -> Milestone:
            over = {"risk": None, "expected_pickup_at": None, "expected_dropoff_at": None}
            return step(reason, at, status=status, reason=reason, **over, **changes)

        match event:
            case e.RideAccepted():
                ride.direct_s = event.direct_s
                return step()
            case e.RideChanged():
                ride.direct_s, ride.sketched = event.direct_s, False
                kept = {"called_at": view.called_at, "pinned": view.pinned and view.vehicle == event.vehicle}
                return step(**_asked(event) | kept, stranded_at=None)
            case e.RideRefused():
                ride.code, ride.cause = event.code, event.cause
                return end("refused", event.reason)
            case e.RideCancelled():
                return end("cancelled", event.reason)
            case e.RideNoShow():
                return end("no_show")
            case e.RideReassigned():
                if event.cause in _POLISHING and view.history and view.history[-1].note in _POLISHING:
                    view = replace(view, history=view.history[:-1])  # The last of a series is enough.
                return step(event.cause, vehicle=event.vehicle, pinned=event.pinned)
            case e.RideAtRisk():
                return step(event.reason, risk=event.reason)
            case e.RideBackOnTime():
                return step(risk=None)
            case e.VehicleArrived() | e.ReturnDelayed():
                return step()
            case e.RideCorrected():
                self._correct_stops(key, view, event)
                ride.wait_s = ride.wait_s if event.wait_s is None else event.wait_s
                ride.ride_m = ride.ride_m if event.status == "delivered" else None
                names = ("status", "vehicle", "picked_up_at", "dropped_off_at", "stranded_at")
                risk = view.risk if event.status in OPEN else None
                return step(event.cause, reason=None, risk=risk, **{name: getattr(event, name) for name in names})
            case e.RideStranded():
                return step(status="waiting", stranded_at=event.position)
            case e.RidePickedUp():
                ride.wait_s = ride.wait_s if view.picked_up_at else event.wait_s
                self._stop(key, event.at, event.vehicle, "pickup", view.stranded_at or view.origin)
                return step(at=event.at, status="aboard", picked_up_at=view.picked_up_at or event.at)
            case e.RideDroppedOff():
                self._stop(key, event.at, event.vehicle, "dropoff", view.destination)
                ride.ride_m = event.ride_m
                return end("delivered", at=event.at, dropped_off_at=event.at)
        return None

    def _correct_stops(self, key: int, view: RideView, event: e.RideCorrected) -> None:
        """A ride that was stranded keeps its first pickup, which another vehicle made."""
        if event.stranded_at is None:
            self._db.execute("DELETE FROM stops WHERE ride = ?", [key])
            if event.picked_up_at and event.vehicle:
                self._stop(key, event.picked_up_at, event.vehicle, "pickup", view.origin)
        else:
            first = "SELECT min(rowid) FROM stops WHERE ride = ?1"
            self._db.execute(
                f"DELETE FROM stops WHERE ride = ?1 AND (kind = 'dropoff' OR (?2 AND rowid > ({first})))",
                [key, event.status not in ("aboard", "delivered")],
            )
        if event.dropped_off_at and event.vehicle:
            self._stop(key, event.dropped_off_at, event.vehicle, "dropoff", view.destination)

    def _stop(self, key: int, at: datetime, vehicle: str, kind: str, place: Point) -> None:
        row = (to_ms(at), vehicle, kind, key, place.lat, place.lon)
        self._db.execute("INSERT INTO stops VALUES (?, ?, ?, ?, ?, ?)", row)

    def _write(self, *rides: tuple[int, KeptRide]) -> None:
        self._db.executemany(f"REPLACE INTO rides VALUES ({', '.join('?' * 18)})", (_row(*ride) for ride in rides))


def _row(key: int, ride: KeptRide) -> tuple[object, ...]:
    view = ride.view
    ended = None if view.status in OPEN else to_ms(view.history[-1].at)
    wait_s = ride_s = on_time = arrived_on_time = None
    if view.picked_up_at and view.pickup_by:
        on_time = view.picked_up_at <= view.pickup_by
    if view.picked_up_at and view.dropped_off_at:
        wait_s = ride.wait_s
        ride_s = (view.dropped_off_at - view.picked_up_at).total_seconds()
    if view.dropped_off_at and view.dropoff_by:
        arrived_on_time = view.dropped_off_at <= view.dropoff_by
    return (
        *(key, view.id, to_ms(due_at(view)), ended, view.status, ride.cause or ride.code, view.rider, view.vehicle),
        *(view.party, wait_s, ride_s, on_time, arrived_on_time),
        *(view.origin.lat, view.origin.lon, view.destination.lat, view.destination.lon, encode(ride)),
    )
