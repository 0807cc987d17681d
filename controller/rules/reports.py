"""Reports about a ride: its pickup, its drop-off, and that the rider did not come."""

from msgspec.structs import replace

from controller.clock import to_ms
from controller.kernels.layout import DROPOFF, HOUR_MS, PICKUP
from controller.messages import events as e
from controller.messages.inputs import ArrivalReport, DropoffReport, NoShow, PickupReport
from controller.messages.values import Point
from controller.rules import rests
from controller.rules.learning import time_leg
from controller.rules.lookup import RejectionError, ride_named, status_in_words, vehicle_named
from controller.rules.places_aboard import give_places_back, pickup_point, room_for
from controller.rules.positions import move
from controller.rules.presuming import catch_up
from controller.rules.publishing import Events
from controller.rules.records import current, direct_ms, enter, noted
from controller.rules.replanning import Replan
from controller.rules.sighting import Sighting, check_reporting, within_reach
from controller.rules.trail import Trail
from controller.state.crew import Sight
from controller.state.evidence import PRESUMED, Evidence, record_of, standing
from controller.state.rides import Ride
from controller.state.service import State

EARLIEST_MS = 3 * HOUR_MS
"""A stop that is reported longer than this before its ride is due is the wrong ride's."""
ANSWERED = ("waiting", "aboard", "delivered", "cancelled", "no_show")


class _Tap:
    """One driver's word on one ride. The vehicle may have left the fleet since."""

    def __init__(self, state: State, vehicle_id: str, ride_id: str, claim: e.Claim, dated: int) -> None:
        check_reporting(state)
        self.state, self.name, self.gone = state, vehicle_id, state.departures.get(vehicle_id)
        if self.gone is None or (self.gone.broke_down and dated > self.gone.at and claim != "dropoff"):
            vehicle_named(state, vehicle_id)
        self.ride = ride = ride_named(state, ride_id, *ANSWERED)
        self.piece = Evidence(claim, "report", max(min(dated, state.now), ride.called_at), vehicle_id, dated)
        self.evidence = ride.all_evidence()
        self.record, self.kind = record_of(self.evidence), DROPOFF if claim in ("dropoff", "at_destination") else PICKUP
        self.first_vehicle = any(each.claim == "stranded" and each.vehicle == vehicle_id for each in self.evidence)

    @property
    def point(self) -> Point:
        return self.ride.destination if self.kind == DROPOFF else self.boarding_point

    @property
    def boarding_point(self) -> Point:
        return self.ride.origin if self.first_vehicle else pickup_point(self.ride)

    def _reject(self, reason: str) -> RejectionError:
        return RejectionError(reason, "conflict", self.ride.id)

    def _check_record(self) -> None:
        ride, claim, record = self.ride, self.piece.claim, self.record
        firm = any(each is not None and each.source == "report" for each in (record.cause, record.boarding))
        if ride.status in ("aboard", "delivered") and firm:
            if claim == "no_show":
                raise self._reject(f"the ride {status_in_words(ride)}")
            if ride.vehicle != self.name and not (self.first_vehicle and claim == "pickup"):
                raise self._reject(f"the ride {status_in_words(ride)} by vehicle {ride.vehicle!r}")
        if ride.status == "cancelled" and firm and (claim == "no_show" or not self._had_it()):
            raise self._reject("the ride was cancelled")

    def _had_it(self) -> bool:
        return any(vehicle == self.name for _, _, vehicle, _ in self.ride.history)

    def _doubt(self, seen: Sighting | None) -> str | None:
        """Why it cannot be true as it stands."""
        ride, piece, cause, boarding = self.ride, self.piece, self.record.cause, self.record.boarding
        if piece.at < ride.ready - EARLIEST_MS and ride.picked_up_at is None:
            return "the ride is not due for hours"
        if cause and cause.claim == "cancelled" and cause.source == "report" and piece.claim != "dropoff":
            return "the ride was cancelled" if piece.at >= cause.at else None
        if self.kind == DROPOFF and boarding and boarding.source == "report":
            boarded, here = Sight(boarding.at, self.boarding_point), Sight(piece.at, self.point)
            if not within_reach(self.state, boarded, here):
                return "the ride cannot have arrived so soon after its pickup"
        if seen is None or seen.can_be_at(self.point):
            return None
        return "the vehicle cannot have been at that stop; its last report was too far away"

    def _made_earlier(self, seen: Sighting) -> int | None:
        """When the vehicle really made the stop, if its driver has only now remembered to say so."""
        ride, claim = self.ride, self.piece.claim
        known = [each for each in standing(self.evidence) if each.claim == claim and each.vehicle == self.name]
        if known or ride.vehicle != self.name:
            return known[0].at if known and known[0].source != "doubted" else None
        since = ride.ready if self.kind == PICKUP else ride.picked_up_at or ride.ready
        return Trail(self.state, seen.crew.sights).visited_at(self.point, 0, since)

    def _refuse(self, reason: str) -> Events:
        """A pickup is kept in mind, for its drop-off may bear it out."""
        doubted = replace(self.piece, source="doubted")
        if doubted.claim == "pickup" and doubted not in self.evidence:
            yield noted(self.ride, doubted)
        raise self._reject(reason)

    def _aftermath(self, replan: Replan, seen: Sighting | None) -> Events:
        """What has become of a rider whose vehicle, as it turns out, has since broken down or been empty."""
        state, ride, at = self.state, current(self.state, self.ride), self.piece.at
        if seen is not None and ride.status == "delivered":
            yield from give_places_back(replan, seen.vehicle, at)
        if ride.status != "aboard" or ride.vehicle != self.name:
            return
        gone = self.gone if self.gone is not None and (seen is None or at <= self.gone.at) else None
        empty_at = 0 if seen is None else seen.crew.empty_at
        if gone is not None and gone.broke_down and empty_at <= at:
            yield e.RideStranded(ride.id, self.name, gone.position)
        elif gone is not None or empty_at > at:
            arrived = at if self.kind == DROPOFF else at + direct_ms(state, ride, at)
            arrived = min(arrived, max(empty_at, at) if gone is None else state.now)
            yield from enter(replan, ride, Evidence("dropoff", "presumed", arrived, self.name, arrived))

    def _room(self, seen: Sighting | None) -> list[tuple[Ride, Evidence]] | None:
        record = record_of([*current(self.state, self.ride).all_evidence(), self.piece])
        if seen is None or record.status not in ("aboard", "delivered") or self.first_vehicle:
            return []
        if record.status == "delivered":
            return [] if seen.crew.vehicle.holds(self.ride.party, self.ride.wheelchairs) else None
        return room_for(self.state, seen.vehicle, self.ride, self.piece.at)

    def _take(self, seen: Sighting | None, fresh: bool) -> Events:
        state, replan, piece, sight = self.state, Replan(self.state), self.piece, Sight(self.piece.at, self.point, True)
        if seen is not None and fresh:
            if piece.claim != "no_show":
                yield from time_leg(seen, self.ride, self.kind, arrival=piece.claim != "pickup")
            yield from catch_up(replan, seen.vehicle, sight, but=(self.kind, self.ride.number))
        seen = seen if self.name in state.fleet.index else None
        self.gone = state.departures.get(self.name)
        if seen is not None and fresh:
            replan.vehicle(self.name)
            yield from rests.skip_passed(replan, seen.vehicle, self.ride.number, piece.at)
            yield from seen.heard(self.point)
        room = self._room(seen) or []
        for other, why in room:
            yield from () if other.id == self.ride.id else enter(replan, other, why)
        yield from enter(replan, self.ride, *(why for other, why in room if other.id == self.ride.id), piece)
        yield from self._aftermath(replan, seen)
        if seen is not None and fresh:
            place = state.geography.nearest_place(self.point)
            if piece.claim in ("pickup", "dropoff"):
                replan.serve(seen.vehicle, self.ride, place, piece.at)
            else:
                replan.stand(seen.vehicle, place, piece.at)
        yield from replan.finish()

    def events(self, report: ArrivalReport | PickupReport | DropoffReport | NoShow) -> Events:
        state, ride, piece = self.state, self.ride, self.piece
        said = (piece.claim, "report", self.name, piece.dated)
        if any((each.claim, each.source, each.vehicle, each.dated) == said for each in self.evidence):
            yield e.ReportIgnored("the report is a repeat", self.name, ride.id)
            return
        self._check_record()
        seen = Sighting(state, self.name, report.at) if self.name in state.fleet.index else None
        working = seen is not None and not seen.overtaken and seen.crew.out_until <= piece.at
        if seen is not None and not seen.overtaken and not working and piece.claim != "dropoff":
            yield from self._refuse("the vehicle is out of service; resume it first")
        if reason := self._doubt(seen):
            earlier = self._made_earlier(seen) if seen and not seen.can_be_at(self.point) else None
            self.piece = piece = piece if earlier is None else replace(piece, at=min(earlier, piece.at))
            working = False
            if earlier is None or self._doubt(None):
                yield from self._refuse(reason)
        after = record_of([*self.evidence, piece])
        if piece in (after.cause, after.boarding) or after.picked_up_at != self.record.picked_up_at:
            if self._room(seen) is None:
                yield from self._refuse("the vehicle has no room for this party; report its drop-offs first")
            yield from self._take(seen, working)
        elif piece.claim != "at_destination":
            yield noted(ride, piece)
            yield e.ReportIgnored("it has been reported already, or taken back", self.name, ride.id)
        elif seen is not None and working and ride.status == "aboard":
            yield from time_leg(seen, ride, DROPOFF, arrival=True)
            yield from move(Replan(state), seen, Sight(piece.at, ride.destination, True))
        else:
            yield e.ReportIgnored("a later report came first", self.name, ride.id)


def pickup(state: State, report: PickupReport) -> Events:
    return _Tap(state, report.vehicle, report.ride, "pickup", to_ms(report.at)).events(report)


def dropoff(state: State, report: DropoffReport) -> Events:
    return _Tap(state, report.vehicle, report.ride, "dropoff", to_ms(report.at)).events(report)


def at_destination(state: State, report: ArrivalReport, ride_id: str) -> Events:
    return _Tap(state, report.vehicle, ride_id, "at_destination", to_ms(report.at)).events(report)


def no_show(state: State, request: NoShow) -> Events:
    """One that names no vehicle says nothing of where any is."""
    dated = to_ms(request.at)
    if request.vehicle is not None and state.settings.vehicle_reports:
        yield from _Tap(state, request.vehicle, request.ride, "no_show", dated).events(request)
        return
    ride, replan = ride_named(state, request.ride, *ANSWERED), Replan(state)
    piece, evidence = Evidence("no_show", "report", min(dated, state.now), None, dated), ride.all_evidence()
    if any((each.claim, each.source, each.dated) == ("no_show", "report", dated) for each in ride.evidence):
        yield e.ReportIgnored("the report is a repeat", None, ride.id)
        return
    piece = replace(piece, at=max([piece.at, *(each.at for each in evidence if each.source not in PRESUMED)]))
    if record_of([*evidence, piece]).cause != piece or ride.status == "cancelled":
        raise RejectionError(f"the ride {status_in_words(ride)}", "conflict", ride.id)
    yield from enter(replan, ride, piece)
    yield from replan.finish()
