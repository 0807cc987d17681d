"""Stops as kernels hold them, turned into stops as the wire shows them, and back."""

from typing import get_args

import numpy as np

from controller.clock import to_time
from controller.geography import Geography
from controller.kernels.layout import DROPOFF, PICKUP, STOP
from controller.messages.events import RouteStop
from controller.messages.inputs import StopKind
from controller.state.crew import Rest
from controller.state.fleet import GIVEN, GivenStop
from controller.state.service import State

KINDS: tuple[StopKind, ...] = get_args(StopKind)
"""Indexed by a stop's `kind`."""
_SHOWN = STOP[["place", "ride", "leg", "kind", "arrive", "depart", "load"]]


def rest_stop(rest: Rest, geography: Geography) -> GivenStop:
    place = geography.nearest_place(rest.position)
    return GivenStop(
        place, dwell=rest.length, ready=rest.ready, latest=rest.latest, kind=rest.kind, open=not rest.final
    )


def as_array(*stops: GivenStop) -> np.ndarray:
    array = np.zeros(len(stops), STOP)
    array.view(GIVEN)[:] = list(stops)
    return array


def shown(state: State, stops: np.ndarray) -> tuple[RouteStop, ...]:
    result = []
    for place, number, leg, kind, arrive, depart, load in stops.view(_SHOWN).tolist():
        if kind > DROPOFF:
            position, ride_id = state.geography.point(place), None
        else:
            ride = state.rides.by_number[number]
            position, ride_id = (ride.stranded_at or ride.origin) if kind == PICKUP else ride.destination, ride.id
        arrive_at = to_time(arrive)
        depart_at = arrive_at if depart == arrive else to_time(depart)
        result.append(RouteStop(KINDS[kind], position, arrive_at, depart_at, leg / 1000, load, ride_id))
    return tuple(result)
