"""Read-only views of the state."""

from collections import Counter
from typing import get_args

import numpy as np

from controller.clock import deadline_time, to_time
from controller.kernels.chance import dice_for
from controller.kernels.demand import SAMPLED_CALL, expected_calls, sample_futures
from controller.kernels.layout import BREAK, MINUTE_MS, NEVER, PICKUP, REPOSITION
from controller.local_time import day_of
from controller.messages.events import Bid
from controller.messages.values import Point
from controller.messages.views import (
    Census,
    Hotspot,
    Milestone,
    PaceView,
    RideView,
    RunView,
    StandingView,
    VehicleState,
    VehicleView,
)
from controller.state.rides import Ride
from controller.state.runs import runs_of
from controller.state.service import State
from controller.state.stops import shown

FORECAST_MS = 20 * MINUTE_MS
_FORECAST_SAMPLES = 2000
_FORECAST_CELLS = 24


def ride_view(state: State, ride: Ride) -> RideView:
    expected = {}
    if ride.id in state.rides.open and ride.vehicle is not None:
        stops = state.fleet.stops_of(state.fleet.index[ride.vehicle])
        for index in np.flatnonzero(stops["ride"] == ride.number).tolist():
            expected[bool(stops["kind"][index] == PICKUP)] = to_time(int(stops["arrive"][index]))
    return RideView(
        id=ride.id,
        status=ride.status,
        origin=ride.origin,
        destination=ride.destination,
        party=ride.party,
        wheelchairs=ride.wheelchairs,
        vehicle=ride.vehicle,
        pinned=ride.pinned,
        reason=ride.reason,
        risk=ride.risk,
        called_at=to_time(ride.called_at),
        pickup_from=to_time(ride.ready),
        pickup_by=deadline_time(ride.pickup_by),
        dropoff_by=deadline_time(ride.dropoff_by),
        expected_pickup_at=expected.get(True),
        expected_dropoff_at=expected.get(False),
        picked_up_at=deadline_time(ride.picked_up_at),
        dropped_off_at=deadline_time(ride.dropped_off_at),
        bids=tuple(Bid(*bid) for bid in ride.bids),
        history=tuple(Milestone(to_time(at), what, vehicle, note) for at, what, vehicle, note in ride.history),
        stranded_at=ride.stranded_at,
        pickup_at=deadline_time(ride.booked_for),
        arrive_by=deadline_time(ride.arrive_by),
        dropoff_from=deadline_time(ride.dropoff_from or None),
        window_s=ride.window_s,
        max_ride_s=ride.own_cap_s,
        boarding_s=ride.boarding / 1000,
        private=ride.private,
        return_of=ride.return_of,
        rider=ride.rider,
        standing=ride.standing,
    )


def run_views(state: State, since: int, until: int, only: str | None) -> list[RunView]:
    views = []
    for vehicle, crew in (each for each in state.fleet if only in (None, each[1].vehicle.id)):
        route = state.fleet.routes[vehicle]
        for run in runs_of(state, crew, route):
            if run.starts_at < until and max(run.ends_at, route["arrive"][run.end - 1]) > since:
                times = to_time(run.starts_at or state.now), to_time(run.ends_at)
                views.append(RunView(crew.vehicle.id, *times, shown(state, route[run.first : run.end])))
    return views


def standing_views(state: State) -> list[StandingView]:
    today = day_of(state.zone, state.now)
    return [
        StandingView(each.ride, each.through, {day: why for day, why in sorted(each.unplaced.items()) if day >= today})
        for each in state.standing.values()
    ]


def position_of(state: State, vehicle: int, now: int) -> Point:
    """Where the vehicle is by its plan, or where a silent one was last heard from."""
    crew = state.fleet.crew(vehicle)
    if crew.silent:
        return crew.heard_from
    place, target, leave, leg, *_ = state.fleet.tracks.item(vehicle)
    return state.geography.point_on_leg(place, target, min(max(now - leave, 0), leg), leg)


def _doing(state: State, vehicles: list[int], now: int) -> list[VehicleState]:
    fleet = state.fleet
    at = fleet.starts[vehicles]
    starts = zip(fleet.stops["load"][at].tolist(), fleet.stops["ahead"][at].tolist(), strict=True)
    next_kinds, leaves = fleet.stops["kind"][at + 1].tolist(), fleet.tracks["leave"][vehicles].tolist()
    states: list[VehicleState] = []
    for vehicle, (load, ahead), next_kind, leave in zip(vehicles, starts, next_kinds, leaves, strict=True):
        crew = fleet.crew(vehicle)
        if crew.resting_until > now:
            states.append("on_break" if crew.last_rest == BREAK else "off_shift")
        elif load:
            states.append("carrying")
        elif not ahead or (leave > now and crew.waiting_for is None):
            states.append("idle")
        else:
            states.append("repositioning" if next_kind >= REPOSITION else "to_pickup")
    return states


def vehicle_views(state: State, vehicles: list[int], now: int) -> list[VehicleView]:
    views = []
    for vehicle, doing in zip(vehicles, _doing(state, vehicles, now), strict=True):
        crew, start = state.fleet.crew(vehicle), state.fleet.start(vehicle)
        views.append(
            VehicleView(
                id=crew.vehicle.id,
                state=doing,
                position=position_of(state, vehicle, now),
                load=start.load,
                seats=crew.vehicle.seats,
                wheelchair_places=crew.vehicle.wheelchair_places,
                stops=start.ahead,
                silent=crew.silent,
                retiring=crew.retiring,
            )
        )
    return views


def census(state: State | None) -> Census:
    counts = dict.fromkeys(get_args(VehicleState), 0)
    if state is None:
        return Census(counts, 0, 0, 0, 0, 0)
    rides, crews = state.rides.open.values(), [crew for _, crew in state.fleet]
    on_duty = [crew.vehicle for crew in crews if crew.resting_until <= state.now]
    return Census(
        vehicles=counts | Counter(_doing(state, list(state.fleet.index.values()), state.now)),
        silent_vehicles=sum(crew.silent for crew in crews),
        riders_aboard=sum(ride.party for ride in rides if ride.status == "aboard"),
        places_on_duty=sum(vehicle.seats + vehicle.wheelchair_places for vehicle in on_duty),
        rides_waiting=sum(ride.status == "waiting" for ride in rides),
        rides_at_risk=len(state.rides.at_risk),
    )


def pace_view(state: State | None) -> PaceView:
    if state is None:
        return PaceView()
    learned, hour = state.learned, to_time(state.now).astimezone(state.zone).hour
    return PaceView(learned.speed_factors[hour], learned.dwell_factors[hour], learned.margin / 1000)


def hotspots(state: State) -> list[Hotspot]:
    """Sampled pickups of the near future, gathered on a grid over the area."""
    now, area, outlook = state.now, state.settings.area, state.forecast.outlook(state.now)
    expected = expected_calls(outlook, now, now + FORECAST_MS)
    depth = min(int(expected) + 10, _FORECAST_SAMPLES)
    futures = np.zeros((_FORECAST_SAMPLES // depth, depth), SAMPLED_CALL)
    sample_futures(outlook, now, now + FORECAST_MS, dice_for(0), futures)
    places = futures["origin"][futures["ready"] < NEVER].tolist()
    height, width = (area.north - area.south) / _FORECAST_CELLS, (area.east - area.west) / _FORECAST_CELLS
    points = map(state.geography.point, places)
    cells = Counter(((point.lat - area.south) // height, (point.lon - area.west) // width) for point in points)
    each = expected * (60 * MINUTE_MS / FORECAST_MS) / max(len(places), 1)
    return [
        Hotspot(Point(area.south + (row + 0.5) * height, area.west + (column + 0.5) * width), count * each)
        for (row, column), count in sorted(cells.items())
    ]
