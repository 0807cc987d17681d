"""How evidence is kept, and how a correction changes a ride."""

from controller.clock import to_ms
from controller.kernels.layout import NEVER
from controller.messages import events as e
from controller.state.evidence import Evidence, with_piece
from controller.state.rides import Ride
from controller.state.route_changes import change_load
from controller.state.service import State

_MOST_DISPLACED = 20


def _ride(state: State, ride_id: str) -> Ride:
    ride = state.rides.find(ride_id)
    assert ride is not None
    return ride


def noted(state: State, event: e.EvidenceNoted) -> None:
    ride, at = _ride(state, event.ride), to_ms(event.at)
    piece = Evidence(event.claim, event.source, at, event.vehicle, to_ms(event.dated or event.at))
    ride.evidence = with_piece(ride.all_evidence(), piece)
    state.rides.keep(ride)
    if event.vehicle in state.fleet.index:
        crew = state.fleet.crew(state.fleet.index[event.vehicle])
        if event.source == "displaced":
            crew.displaced = [*crew.displaced[1 - _MOST_DISPLACED :], ride.id]
        elif event.source == "undo":
            wrong = {each.at for each in ride.evidence if each.claim == event.claim and each.at <= at}
            crew.trail = [sight for sight in crew.trail if not (sight.at_stop and sight.at in wrong)]
            crew.visit, crew.heading_since = None, max(crew.heading_since, at)


def _restore_promises(state: State, ride: Ride) -> None:
    """Boarding turns a ride's cap into a latest arrival, and a breakdown opens its window anew."""
    if ride.promised is not None and ride.stranded_at is None:
        ride.ready, ride.pickup_by, ride.dropoff_by, ride.cap = ride.promised
        ride.dropoff_by = min([ride.dropoff_by, *(later.ready - 1 for later in state.rides.returns_of(ride.id))])
        if ride.picked_up_at is not None:
            ride.dropoff_by, ride.cap = min(ride.dropoff_by, ride.picked_up_at + ride.cap), NEVER


def corrected(state: State, event: e.RideCorrected) -> None:
    """New routes follow."""
    ride = _ride(state, event.ride)
    if ride.status == "aboard":
        change_load(state, ride, -1)
    state.rides.close(ride)
    ride.status, ride.vehicle, ride.stranded_at, ride.reason = event.status, event.vehicle, event.stranded_at, None
    ride.picked_up_at = None if event.picked_up_at is None else to_ms(event.picked_up_at)
    ride.dropped_off_at = None if event.dropped_off_at is None else to_ms(event.dropped_off_at)
    ride.note(state.now, "ride_corrected", event.vehicle, event.cause)
    _restore_promises(state, ride)
    if event.status not in ("waiting", "aboard"):
        state.rides.finish(ride, event.status, state.now)
        return
    ride.pickup_place = state.geography.nearest_place(ride.stranded_at or ride.origin)
    ride.dropoff_place = state.geography.nearest_place(ride.destination)
    ride.unassigned_since = state.now if ride.vehicle is None else None
    state.rides.add(ride)
    for later in state.rides.returns_of(ride.id):
        later.outward_lost = None
    if ride.status == "aboard":
        change_load(state, ride, 1)
