"""Reading a snapshot of format 1, which held each stop's leg, dwell and earliest arrival instead of its times."""

import numpy as np
from msgspec.structs import replace

from controller.clock import to_ms
from controller.kernels.layout import BREAK
from controller.kernels.schedule import UNKNOWN
from controller.state.crew import Crew
from controller.state.service import State

Columns = dict[str, np.ndarray]


def _free_breaks(crew: Crew) -> None:
    """A break with no place was taken at the vehicle's first position. It stays there until it is planned again."""
    free = {to_ms(pause.start) for shift in crew.vehicle.shifts for pause in shift.breaks if pause.place is None}
    crew.rests = [replace(rest, floating=rest.kind == BREAK and rest.ready in free) for rest in crew.rests]


def completed(state: State, calls: Columns) -> Columns:
    """The calls seen were kept without their direct times and outcomes."""
    ends = zip(*(calls[name].tolist() for name in ("origin", "destination", "at")), strict=True)
    direct = np.array([state.travel_ms(*each) for each in ends], np.int64)
    return calls | {"direct": direct, "refused": np.zeros(len(direct), np.int64)}


def upgrade(state: State, crews: list[Crew], starts: Columns, stops: Columns) -> None:
    """Add what format 2 has more."""
    places = np.array([crew.vehicle.wheelchair_places for crew in crews], np.int64)
    starts["chairs_aboard"], starts["alone"] = places - starts["chairs_free"], np.zeros(len(crews), np.int64)
    given = zip(*(stops[name].tolist() for name in ("leg", "ready", "dwell")), strict=True)
    arrivals = []
    for clock, count in zip(starts["depart"].tolist(), starts["ahead"].tolist(), strict=True):
        for _ in range(count):
            leg, ready, dwell = next(given)
            arrivals.append(max(clock + leg, ready))
            clock = arrivals[-1] + dwell
    stops["arrive"] = np.array(arrivals, np.int64)
    stops["depart"], stops["base"] = stops["arrive"] + stops["dwell"], np.full(len(arrivals), UNKNOWN)
    for crew in crews:
        _free_breaks(crew)
    for ride in state.rides.open.values():
        state.note_booking(ride.ready)
