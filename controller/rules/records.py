"""Noting evidence about a ride, and telling how that changes its record.

A ride moves on by the same events as ever. Only what goes back, or changes a time, is a `ride_corrected`.
"""

from typing import Literal

from controller.clock import deadline_time, to_time
from controller.kernels.layout import DROPOFF, PICKUP
from controller.messages import events as e
from controller.messages.values import Point
from controller.rules.publishing import Events
from controller.rules.replanning import Replan
from controller.rules.sighting import driven_s
from controller.state.evidence import PRESUMED, Evidence, Record, record_of
from controller.state.rides import GIVEN_UP, ON_REQUEST, Ride
from controller.state.route_changes import next_stop
from controller.state.service import State

Why = Literal["undo", "report"]


def current(state: State, ride: Ride) -> Ride:
    """A finished ride is found as a copy, which events do not change."""
    return state.rides.find(ride.id) or ride


def noted(ride: Ride, piece: Evidence) -> e.EvidenceNoted:
    dated = None if piece.dated == piece.at else to_time(piece.dated)
    return e.EvidenceNoted(ride.id, piece.claim, piece.source, to_time(piece.at), piece.vehicle, dated)


def direct_ms(state: State, ride: Ride, at: int) -> int:
    """From the start of boarding to the destination."""
    places = (state.geography.nearest_place(point) for point in (ride.stranded_at or ride.origin, ride.destination))
    return ride.stay(state.rules.terms) + state.travel_ms(next(places), next(places), at)


def _boarded_at(state: State, ride: Ride, record: Record, cause: Evidence) -> int:
    """Of a ride that is only known to have arrived, the latest time that allows it."""
    if record.boarding is not None:
        return record.boarding.at
    if ride.picked_up_at is not None and ride.picked_up_at <= cause.at and not record.stranded:
        return ride.picked_up_at
    return max(cause.at - direct_ms(state, ride, cause.at), min(ride.ready, cause.at))


def _driven_s(state: State, ride: Ride, kind: int, at: int, presumed: bool) -> float:
    vehicle = state.fleet.index.get(ride.vehicle or "")
    if vehicle is None or not presumed:
        return 0.0 if vehicle is None else driven_s(state, vehicle, at)
    return state.fleet.tracks["leg"].item(vehicle) / 1000 if next_stop(state, vehicle) == (kind, ride.number) else 0.0


class _Change:
    """From a ride as the state has it to the record that its evidence gives."""

    def __init__(self, replan: Replan, ride: Ride, why: Why) -> None:
        state, record = replan.state, record_of(ride.evidence)
        self._replan, self._state, self._ride, self._record, self._why = replan, state, ride, record, why
        cause = record.cause
        self._carried = record.status in ("aboard", "delivered")
        self._vehicle = ride.vehicle if cause is None or cause.claim == "cancelled" else cause.vehicle or ride.vehicle
        self._boarded = _boarded_at(state, ride, record, cause) if cause and self._carried else None
        self._picked_up = self._boarded if record.picked_up_at is None else record.picked_up_at
        self._dropped_off = max(cause.at, self._boarded or 0) if cause and record.status == "delivered" else None

    def _stranded_at(self) -> Point | None:
        if not self._record.stranded:
            return None
        departures = (self._state.departures.get(each.vehicle or "") for each in self._ride.evidence)
        return self._ride.stranded_at or next((each.position for each in departures if each), self._ride.origin)

    def _corrected(self, status: e.RideStatus, vehicle: str | None, picked_up: int | None) -> Events:
        ride, dropped_off = self._ride, self._dropped_off if status == "delivered" else None
        now = (ride.status, ride.vehicle, ride.picked_up_at, ride.dropped_off_at, ride.stranded_at)
        if now != (status, vehicle, picked_up, dropped_off, self._stranded_at()):
            wait_s = None if picked_up is None else ride.first_wait_until(picked_up) / 1000
            ride_s = None if picked_up is None or dropped_off is None else (dropped_off - picked_up) / 1000
            times = deadline_time(picked_up), deadline_time(dropped_off), wait_s, ride_s
            yield e.RideCorrected(ride.id, status, ride.status, self._why, vehicle, *times, self._stranded_at())
            self._ride = current(self._state, ride)

    def _wait_again(self) -> Events:
        ride, record = self._ride, self._record
        vehicle = ride.vehicle if ride.vehicle in self._state.fleet.index else None
        self._replan.vehicle(vehicle)
        yield from self._corrected("waiting", vehicle, record.picked_up_at if record.stranded else None)
        if self._vehicle != vehicle and record.cause is not None and record.cause.claim != "cancelled":
            yield e.RideReassigned(ride.id, self._vehicle, "report")

    def _board(self, vehicle: str, at: int) -> Events:
        ride, boarding = self._ride, self._record.boarding
        presumed = boarding is None or boarding.source in PRESUMED
        foretold = None if presumed or ride.stranded_at else ride.expected_at
        yield e.RidePickedUp(
            *(ride.id, vehicle, to_time(at), ride.wait_until(at) / 1000),
            _driven_s(self._state, ride, PICKUP, at, presumed),
            presumed=presumed,
            error_s=None if foretold is None else (at - foretold) / 1000,
        )

    def _carry(self, vehicle: str, boarded: int) -> Events:
        ride, record, at = self._ride, self._record, self._dropped_off
        in_it = ride.status in ("aboard", "delivered") and ride.vehicle == vehicle
        if in_it or (ride.stranded_at is not None and not record.stranded):
            yield from self._corrected("aboard", vehicle, self._picked_up)
        else:
            yield from self._wait_again()
            yield from self._board(vehicle, boarded)
        if at is not None:
            driven = _driven_s(self._state, self._ride, DROPOFF, at, record.presumed)
            ride_s = (at - (self._picked_up or at)) / 1000
            yield e.RideDroppedOff(ride.id, vehicle, to_time(at), ride_s, driven, presumed=record.presumed)

    def events(self) -> Events:
        ride, record = self._ride, self._record
        self._replan.ride(ride)
        if self._carried:
            self._replan.vehicle(self._vehicle)
        if ride.status == record.status and (ride.status != "aboard" or ride.vehicle == self._vehicle):
            yield from self._corrected(ride.status, self._vehicle, self._picked_up)
        elif self._vehicle is not None and self._boarded is not None:
            yield from self._carry(self._vehicle, self._boarded)
        else:
            yield from self._wait_again()
            if record.status != "waiting":
                self._replan.free(self._ride)
                cancelled = e.RideCancelled(ride.id, GIVEN_UP if record.presumed else ON_REQUEST)
                yield e.RideNoShow(ride.id, record.presumed) if record.status == "no_show" else cancelled


def enter(replan: Replan, ride: Ride, *pieces: Evidence) -> Events:
    """Note the evidence, and bring the ride in line with all that it now has."""
    yield from (noted(ride, piece) for piece in pieces)
    why: Why = "undo" if pieces[-1].source == "undo" else "report"
    yield from _Change(replan, current(replan.state, ride), why).events()


def presume(replan: Replan, ride: Ride, claim: e.Claim, at: int, vehicle: str | None) -> Events:
    """What has been taken back is presumed no earlier than that."""
    at = max([at, *(each.at for each in ride.evidence if each.source in ("undo", "withdrawn"))])
    return enter(replan, ride, Evidence(claim, "presumed", at, vehicle, at))
