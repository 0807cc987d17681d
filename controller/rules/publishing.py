"""Turning a draft into events, and saying which promises the new routes will not keep."""

from collections.abc import Iterator
from typing import Literal

from controller.clock import to_time
from controller.kernels.layout import BREAK, DROPOFF, PICKUP, STOP, Route
from controller.kernels.route import retime
from controller.messages import events as e
from controller.policies.draft import Draft, stops_of
from controller.state.crew import Rest
from controller.state.rides import Ride
from controller.state.service import State
from controller.state.stops import shown

Events = Iterator[e.Event]
Cause = Literal["replanned", "late", "vehicle_left", "operator", "report"]

_HEAD = STOP[["place", "leg", "depart", "ahead"]]


def _start_shifts_on_time(route: Route, rests: list[Rest]) -> None:
    """The time off between two shifts absorbs a late end of the first."""
    positions = [index for index, kind in enumerate(stops_of(route)["kind"].tolist(), 1) if kind >= BREAK]
    for index, rest in zip(positions, rests, strict=True):
        arrive = int(route["arrive"][index])
        if route["depart"][index] != rest.over_at(arrive):
            route["dwell"][index] = rest.over_at(arrive) - arrive
            retime(route)


def publish(draft: Draft, cause: Cause = "replanned") -> Events:
    state = draft.state
    for vehicle, route in sorted(draft.routes.items()):
        if (crew := state.fleet.crews[vehicle]) is None:
            continue
        vehicle_id = state.fleet.ids[vehicle]
        if len(crew.rests) > 1:
            _start_shifts_on_time(route, crew.rests)
        place, driven, depart, count = route.view(_HEAD).item(0)
        stops = shown(state, route[1 : count + 1])
        for stop in stops:
            if stop.ride is not None and state.rides.open[stop.ride].vehicle != vehicle_id:
                yield e.RideReassigned(stop.ride, vehicle_id, cause)
        yield e.RouteUpdated(vehicle_id, state.geography.point(place), to_time(depart), stops, driven / 1000)
    for vehicle in sorted(draft.routes):
        if state.fleet.crews[vehicle] is not None:
            if cause != "replanned" or state.rides.at_risk:
                yield from _review_promises(state, vehicle)
            yield from retire_if_done(state, vehicle)


def retire_if_done(state: State, vehicle: int) -> Events:
    if state.fleet.crew(vehicle).retiring and not (state.fleet.stops(vehicle)["kind"] <= DROPOFF).any():
        yield e.VehicleLeft(state.fleet.ids[vehicle], "removed")


def _review_promises(state: State, vehicle: int) -> Events:
    crew = state.fleet.crew(vehicle)
    pickups: dict[int, int] = {}
    for number, kind, arrive in state.fleet.stops(vehicle)[["ride", "kind", "arrive"]].tolist():
        if kind == PICKUP:
            pickups[number] = arrive
        elif kind == DROPOFF and (ride := state.rides.by_number[number]).id != crew.waiting_for:
            risk = "its vehicle has gone silent" if crew.silent else _risk(ride, pickups.get(number), arrive)
            if risk != ride.risk:
                yield e.RideBackOnTime(ride.id) if risk is None else e.RideAtRisk(ride.id, risk)


def _risk(ride: Ride, pickup: int | None, dropoff: int) -> str | None:
    if pickup is not None and pickup > ride.pickup_by:
        return "it will be picked up after its window"
    if dropoff > ride.dropoff_by:
        return "it will arrive later than promised"
    if pickup is not None and dropoff - pickup > ride.cap:
        return "it will ride for longer than allowed"
    return None
