"""`evolve`: how each event changes the state. Nothing here searches, so a journal folds alike in every release."""

from collections.abc import Callable
from typing import Any

from controller.clock import span_ms, to_ms
from controller.kernels.layout import NEVER, NO_RIDE
from controller.kernels.schedule import UNKNOWN
from controller.messages import events as e
from controller.messages.settings import Settings, timed_otherwise
from controller.network import Network, NetworkSource
from controller.state import (
    corrections,
    fleet_changes,
    odometer,
    pace_changes,
    ride_changes,
    route_changes,
    standing_changes,
)
from controller.state.forecast import Forecast
from controller.state.learning import Learned
from controller.state.service import State, network_of


def _reconfigure(state: State, settings: Settings, network: Network | None) -> None:
    """Places are carried over to the new area or network. Promises and published times stay as they are."""
    old, fleet, seen = state.geography, state.fleet, state.forecast.seen.copy()
    began_reporting = settings.vehicle_reports and not state.settings.vehicle_reports
    moved = (settings.area, settings.network) != (state.settings.area, state.settings.network)
    if not (settings.learn_pace and settings.vehicle_reports) or timed_otherwise(state.settings, settings):
        state.learned = Learned()
    state.adopt(settings, network)

    def carried(place: int) -> int:
        return state.geography.nearest_place(old.point(place)) if moved else place

    for ride in state.rides.open.values() if moved else ():
        ride.pickup_place = state.geography.nearest_place(ride.stranded_at or ride.origin)
        ride.dropoff_place = state.geography.nearest_place(ride.destination)
    for vehicle, crew in fleet:
        route = fleet.routes[vehicle][: fleet.start(vehicle).ahead + 1]
        rideless = route["ride"] == NO_RIDE
        rideless[0] = True
        route["place"][rideless], route["base"] = (
            [carried(place) for place in route["place"][rideless].tolist()],
            UNKNOWN,
        )
        if began_reporting:
            crew.heard_at, crew.heading_since, crew.trail = state.now, state.now, []
            crew.heard_from = state.geography.point(route["place"].item(0))
        crew.visit = None
        if not settings.vehicle_reports:
            crew.silent, crew.waiting_for, crew.wait_until = False, None, NEVER
        route_changes.rebuild(state, vehicle)
    for end in ("origin", "destination"):
        seen[end] = [carried(place) for place in seen[end].tolist()]
    state.forecast = Forecast(settings.area, state.geography, state.forecast.model, seen)


def _demand_set(state: State, event: e.DemandSet) -> None:
    state.forecast = Forecast(state.settings.area, state.geography, event.model, state.forecast.seen)


def _clock_advanced(state: State, event: e.ClockAdvanced) -> None:
    state.set_clock(to_ms(event.at))
    long_ago = state.now - span_ms(state.settings.keep_finished_s)
    state.rides.forget(long_ago)
    while state.departures and state.departures[first := next(iter(state.departures))].at < long_ago:
        del state.departures[first]


def _clock_doubted(state: State, event: e.ClockDoubted) -> None:
    state.doubted = to_ms(event.at)


_CHANGES: dict[type, Callable[[State, Any], None]] = {
    e.DemandSet: _demand_set,
    e.ClockAdvanced: _clock_advanced,
    e.ClockDoubted: _clock_doubted,
    e.RideAccepted: ride_changes.accepted,
    e.RideChanged: ride_changes.changed,
    e.ReturnDelayed: ride_changes.return_delayed,
    e.StandingSet: standing_changes.put,
    e.StandingEnded: standing_changes.ended,
    e.StandingTried: standing_changes.tried,
    e.StandingUnplaced: standing_changes.unplaced,
    e.RideRefused: ride_changes.refused,
    e.RideCancelled: ride_changes.cancelled,
    e.RideNoShow: ride_changes.no_show,
    e.RideReassigned: ride_changes.reassigned,
    e.RideAtRisk: ride_changes.at_risk,
    e.RideBackOnTime: ride_changes.back_on_time,
    e.RideStranded: ride_changes.stranded,
    e.RidePickedUp: ride_changes.picked_up,
    e.RideDroppedOff: ride_changes.dropped_off,
    e.EvidenceNoted: corrections.noted,
    e.RideCorrected: corrections.corrected,
    e.LegTimed: pace_changes.leg_timed,
    e.PaceLearned: pace_changes.pace_learned,
    e.BreakCorrected: route_changes.break_corrected,
    e.VehicleSuspended: fleet_changes.suspended,
    e.VehicleResumed: fleet_changes.resumed,
    e.PositionDoubted: fleet_changes.doubted,
    e.RouteUpdated: route_changes.route_updated,
    e.RunPlanned: route_changes.run_planned,
    e.RosterExtended: route_changes.roster_extended,
    e.StopReached: route_changes.stop_reached,
    e.StopSkipped: route_changes.stop_skipped,
    e.VehiclesAdded: fleet_changes.added,
    e.VehicleRetiring: fleet_changes.retiring,
    e.VehicleLeft: fleet_changes.left,
    e.VehicleReported: fleet_changes.reported,
    e.VehicleArrived: fleet_changes.arrived,
    e.VehicleSilent: fleet_changes.silent,
}


def evolve(state: State | None, event: e.Event, networks: NetworkSource | None) -> State | None:
    """Give the state after an event: the same one, changed in place, unless the service starts afresh."""
    if (change := _CHANGES.get(type(event))) and state is not None:
        if type(event) in odometer.METERED:
            odometer.count(state, event)
        change(state, event)
    elif isinstance(event, e.ServiceConfigured):
        network = network_of(event.settings, networks)
        if state is None or event.reset:
            return State(event.settings, network, 0)
        _reconfigure(state, event.settings, network)
    return state
