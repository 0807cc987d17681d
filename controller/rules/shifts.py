"""Fitting a vehicle's breaks and shift ends among the rides that it has."""

import numpy as np

from controller.clock import span_ms
from controller.kernels.layout import BREAK, PICKUP, SHIFT_END, STOP
from controller.kernels.schedule import UNKNOWN, settle
from controller.kernels.timetable import retime
from controller.policies.draft import SPARE_STOPS, Draft, stop_count
from controller.state.rides import Ride
from controller.state.stop_fields import stop_fields
from controller.state.stops import as_array, rest_row

_FIELDS = stop_fields("place", "ride", "kind", "depart", "load")


def _merge(draft: Draft, vehicle: int) -> list[Ride]:
    """Put each rest after the last stop that leaves the vehicle empty and, as it was planned, in time for it.

    Gives the waiting rides that this pushes into a shift which starts too late for them.
    """
    state, route, crew = draft.state, draft.route(vehicle), draft.state.fleet.crew(vehicle)
    count, rests = stop_count(route), as_array(*(rest_row(state, rest) for rest in crew.rests))
    stops = list(_FIELDS.iter_unpack(route[: count + 1]))
    rides = [index for index, (_, _, kind, _, _) in enumerate(stops) if index and kind < BREAK]
    order, taken, pushed, on_duty = [0], 0, [], stops[0][3] if crew.resting_until > state.now else 0

    def take(end: int) -> int:
        for index in rides[taken:end]:
            ride = state.rides.by_number[stops[index][1]]
            last_chance = min(ride.pickup_by, ride.ready + span_ms(state.settings.give_up_after_s))
            if stops[index][2] == PICKUP and last_chance < on_duty:
                pushed.append(ride)
        order.extend(rides[taken:end])
        return end

    for number, (rest, place) in enumerate(zip(crew.rests, rests["place"].tolist(), strict=True)):
        end, must = taken, number == 0 and stops[0][4] > 0
        for position in range(taken, len(rides)):
            there, _, _, depart, load = stops[rides[position]]
            if load == 0:
                way = 0 if rest.floating else state.travel_ms(there, place, depart)
                if not must and depart + way > rest.latest:
                    break
                end, must = position + 1, False
        taken = take(end)
        order.append(count + 1 + number)
        on_duty = rest.ready + rest.length if rest.kind == SHIFT_END else on_duty
    take(len(rides))
    merged = np.concatenate([route[: count + 1], rests], dtype=STOP)[order + [0] * SPARE_STOPS]
    merged["ahead"][0] = len(order) - 1
    merged["base"][1 : len(order)][np.diff(order) != 1] = UNKNOWN
    driven = route["leg"].item(0)
    settle(state.rules, merged)
    merged["leg"][0] = driven
    retime(state.rules, merged)
    draft.routes[vehicle] = merged
    return pushed


def schedule_rests(draft: Draft, vehicle: int, was_off_shift: bool) -> list[Ride]:
    """Replace the rests in a vehicle's schedule by those that it now has. Gives the rides that it must hand over."""
    state, crew, route = draft.state, draft.state.fleet.crew(vehicle), draft.route(vehicle)
    if crew.resting_until > state.now or was_off_shift:
        route["depart"][0] = max(crew.resting_until, state.now)
    pushed = _merge(draft, vehicle)
    for ride in pushed:
        draft.take(vehicle, ride.number)
    return pushed
