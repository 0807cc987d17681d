"""Learning how slow the day is: timing reported legs, changing the pace, and timing the fleet's routes again."""

from controller.clock import to_time
from controller.kernels.layout import DRIVING, DROPOFF, HOUR_MS
from controller.kernels.pace import done_at
from controller.kernels.travel import travel_time
from controller.messages import events as e
from controller.pace import pace_at
from controller.rules.mending import retime_vehicles
from controller.rules.publishing import Events
from controller.rules.sighting import Sighting
from controller.state.pace_changes import local_hour
from controller.state.rides import Ride
from controller.state.route_changes import next_stop
from controller.state.service import ROUND_MS, State

FEWEST_LEGS = 15
CHANGES_APART_MS = HOUR_MS
LEAST_CHANGE = 0.04
MARGIN_STEP_S = 60
_SHORTEST_MS = 30_000
_CREDIBLE = (0.4, 2.5)
"""A leg that took a share of its expected time outside these bounds tells of a mishap or a wrong tap."""


def _retimed_by(state: State) -> int:
    return (state.learned.changed_at // ROUND_MS + state.learned.rounds) * ROUND_MS


def _change_pace(state: State) -> Events:
    learned = state.learned
    if learned.legs < FEWEST_LEGS or state.now < max(learned.changed_at + CHANGES_APART_MS, _retimed_by(state)):
        return
    (speeds, dwells), margin_s, wanted_s = learned.next_factors(), learned.margin / 1000, learned.margin_wanted_s()
    if abs(wanted_s - margin_s) >= MARGIN_STEP_S:
        margin_s = float(round(wanted_s / MARGIN_STEP_S) * MARGIN_STEP_S)
    pairs = zip(speeds + dwells, learned.speed_factors + learned.dwell_factors, strict=True)
    if margin_s != learned.margin / 1000 or any(round(abs(new - old), 2) >= LEAST_CHANGE for new, old in pairs):
        yield e.PaceLearned(speeds, dwells, margin_s)


def time_leg(seen: Sighting, ride: Ride, kind: int, arrival: bool) -> Events:
    """The vehicle is at a ride's stop. A pickup on the minute says nothing of the leg: it may have waited."""
    state, visit, at = seen.state, seen.crew.visit, seen.at
    if not state.settings.learn_pace or visit is None or next_stop(state, seen.vehicle) != (kind, ride.number):
        return
    if not arrival and at <= max(ride.ready, ride.not_before) + _SHORTEST_MS:
        return
    as_set, left = state.rules._replace(pace=pace_at(state.settings, state.now)), visit.at + visit.stay
    end = ride.dropoff_place if kind == DROPOFF else ride.pickup_place
    drive = (
        done_at(as_set, DRIVING, left, travel_time(as_set, state.geography.nearest_place(visit.position), end)) - left
    )
    leg = e.LegTimed(seen.id, to_time(at), drive / 1000, visit.stay / 1000, (at - visit.at) / 1000)
    expected_s = state.learned.expected_s(local_hour(state, leg.at), leg.drive_s, leg.dwell_s)
    if drive >= _SHORTEST_MS and _CREDIBLE[0] <= leg.took_s / expected_s <= _CREDIBLE[1]:
        yield leg
        yield from _change_pace(state)


def is_retiming(state: State, time: int) -> bool:
    return state.learned.changed_at < time <= _retimed_by(state)


def retime_some(state: State) -> Events:
    """This round's share of the fleet."""
    turn = (_retimed_by(state) - state.now) // ROUND_MS
    return retime_vehicles(state, [vehicle for vehicle, _ in state.fleet][turn :: state.learned.rounds])
