"""How events change what a service has learned of its pace."""

from datetime import datetime

from controller.clock import span_ms
from controller.messages import events as e
from controller.state.route_changes import rebuild
from controller.state.service import State

STOPS_A_ROUND = 1000
"""Of the schedules that are timed again at a new pace."""
MOST_ROUNDS = 120


def local_hour(state: State, at: datetime) -> int:
    return at.astimezone(state.zone).hour


def leg_timed(state: State, event: e.LegTimed) -> None:
    day = event.at.astimezone(state.zone).toordinal()
    state.learned.enter(day, local_hour(state, event.at), event.drive_s, event.dwell_s, event.took_s)
    state.fleet.crew(state.fleet.index[event.vehicle]).visit = None


def pace_learned(state: State, event: e.PaceLearned) -> None:
    """Published times stay as they are until each vehicle's round comes."""
    learned, fleet, stops = state.learned, state.fleet, 0
    other_margin = learned.margin != span_ms(event.margin_s)
    learned.speed_factors, learned.dwell_factors = event.speed_factors, event.dwell_factors
    learned.margin, learned.changed_at = span_ms(event.margin_s), state.now
    state.set_pace()
    for vehicle, _ in fleet:
        start = fleet.start(vehicle)
        stops += start.ahead
        if other_margin:
            rebuild(state, vehicle)
        else:
            fleet.set_start(state.rules, vehicle, start)
    learned.rounds = min(stops // STOPS_A_ROUND + 1, MOST_ROUNDS)
