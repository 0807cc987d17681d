"""Stops as kernels hold them, turned into stops as the wire shows them, and back."""

from collections.abc import Iterable, Iterator
from typing import Any, get_args

import numpy as np

from controller.clock import to_ms, to_time
from controller.kernels.layout import BREAK, DROPOFF, NEVER, NO_RIDE, PICKUP, REPOSITION, STOP, Pair, Route
from controller.kernels.schedule import UNKNOWN
from controller.messages.events import RouteStop
from controller.messages.inputs import StopKind
from controller.state.crew import Rest
from controller.state.fleet import GivenStop, write_stops
from controller.state.learning import held_back
from controller.state.rides import Ride
from controller.state.service import State
from controller.state.stop_fields import stop_fields

KINDS: tuple[StopKind, ...] = get_args(StopKind)
"""Indexed by a stop's `kind`."""
PLANNED = ("base", "leg", "arrive", "depart", "place", "ride", "kind")
"""The fields of a stop that do not follow from its ride or rest."""
UNTIMED = (UNKNOWN, 0, UNKNOWN, 0)
_SHOWN = stop_fields("place", "ride", "kind", "leg", "arrive", "depart", "load")

Times = tuple[int, int, int, int]
"""A stop's `base`, `leg`, `arrive` and `depart`."""
Row = tuple[Any, ...]
"""The fields of a `GivenStop`."""


def promise_for(ride: Ride, kind: int) -> int:
    return ride.pickup_by if kind == PICKUP else ride.dropoff_by


def latest_for(state: State, ride: Ride, kind: int, planned: int) -> int:
    """A margin is left before the end of a pickup's window, and before the time of an appointment."""
    promised, since = promise_for(ride, kind), ride.ready if kind == PICKUP else ride.dropoff_from
    return held_back(state.learned.margin, since, promised, planned) if since and promised < NEVER else promised


def with_margins(state: State, pair: Pair) -> Pair:
    """Likewise for a ride that is still to be promised these times."""
    if not state.learned.margin:
        return pair
    held = pair.copy()
    for index, (since, promised) in enumerate(pair[["ready", "latest"]].tolist()):
        if since and promised < NEVER:
            held["latest"][index] = held_back(state.learned.margin, since, promised, UNKNOWN)
    return held


def ride_row(state: State, ride: Ride, kind: int, times: Times) -> Row:
    boarding = ride.boarding + ride.wheelchairs * state.rules.terms.chair_dwell
    latest = latest_for(state, ride, kind, times[2]) if state.learned.margin else promise_for(ride, kind)
    if kind == PICKUP:
        limits = max(ride.ready, ride.not_before), latest, NEVER, ride.party, ride.wheelchairs
        place, waits = ride.pickup_place, ride.waits
    else:
        limits = ride.dropoff_from, latest, ride.cap, -ride.party, -ride.wheelchairs
        place, waits = ride.dropoff_place, False
    return (
        *times,
        place,
        ride.number,
        kind,
        boarding,
        *limits,
        ride.pinned,
        ride.private,
        waits,
        ride.moves,
        False,
        True,
        NEVER,
    )


def rest_row(state: State, rest: Rest, times: Times = UNTIMED, place: int | None = None) -> Row:
    """A break that has no place of its own is at `place`."""
    if place is None or not rest.floating:
        place = state.geography.nearest_place(rest.position)
    stop = GivenStop(*times, place, NO_RIDE, rest.kind, rest.length, rest.ready, rest.latest)
    return stop._replace(floating=rest.floating, open=not (rest.final or rest.closed))


def empty_move(place: int, times: Times = UNTIMED) -> Row:
    return GivenStop(*times, place, NO_RIDE, REPOSITION)


def as_array(*rows: Row) -> Route:
    array = np.zeros(len(rows), STOP)
    write_stops(array, 0, rows)
    return array


def rows_of_event(state: State, stops: Iterable[RouteStop], rests: Iterator[Rest]) -> list[Row]:
    """`rests` gives the vehicle's rests from the first of these stops on."""
    rows, rides = [], state.rides.open
    for stop in stops:
        arrive = to_ms(stop.arrive_at)
        depart = arrive if stop.depart_at == stop.arrive_at else to_ms(stop.depart_at)
        times = UNKNOWN, round(stop.drive_s * 1000), arrive, depart
        if stop.ride is not None:
            rows.append(ride_row(state, rides[stop.ride], PICKUP if stop.kind == "pickup" else DROPOFF, times))
        elif stop.kind == "reposition":
            rows.append(empty_move(state.geography.nearest_place(stop.position), times))
        else:
            rest = next(rests)
            rows.append(
                rest_row(state, rest, times, state.geography.nearest_place(stop.position) if rest.floating else None)
            )
    return rows


def rows_of_plan(state: State, planned: Iterable[Row], rests: Iterator[Rest]) -> list[Row]:
    """Likewise from the `PLANNED` fields."""
    rows = []
    for base, leg, arrive, depart, place, number, kind in planned:
        times = base, leg, arrive, depart
        if kind <= DROPOFF:
            rows.append(ride_row(state, state.rides.by_number[number], kind, times))
        else:
            rows.append(empty_move(place, times) if kind < BREAK else rest_row(state, next(rests), times, place))
    return rows


def shown(state: State, stops: Route) -> tuple[RouteStop, ...]:
    result = []
    for place, number, kind, leg, arrive, depart, load in _SHOWN.iter_unpack(stops):
        if kind > DROPOFF:
            position, ride_id = state.geography.point(place), None
        else:
            ride = state.rides.by_number[number]
            position, ride_id = (ride.stranded_at or ride.origin) if kind == PICKUP else ride.destination, ride.id
        arrive_at = to_time(arrive)
        depart_at = arrive_at if depart == arrive else to_time(depart)
        result.append(RouteStop(KINDS[kind], position, arrive_at, depart_at, leg / 1000, load, ride_id))
    return tuple(result)
