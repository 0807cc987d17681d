"""How events change a standing ride."""

from controller.local_time import day_of
from controller.messages import events as e
from controller.state.rides import Ride
from controller.state.service import State
from controller.state.standing import Standing, day_of_ride


def put(state: State, event: e.StandingSet) -> None:
    known = state.standing.setdefault(event.standing.id, Standing(event.standing))
    known.ride, known.unplaced, state.calendar_due = event.standing, {}, None


def ended(state: State, event: e.StandingEnded) -> None:
    del state.standing[event.standing]
    state.calendar_due = None


def tried(state: State, event: e.StandingTried) -> None:
    standing, today = state.standing[event.standing], day_of(state.zone, state.now)
    standing.through, state.calendar_due = event.through, None
    standing.unplaced = {day: reason for day, reason in standing.unplaced.items() if day >= today}


def settled(state: State, ride: Ride) -> None:
    """A day is not tried again once its ride is booked, begun or called off."""
    if ride.standing in state.standing:
        state.standing[ride.standing].unplaced.pop(day_of_ride(ride.id), None)
        state.calendar_due = None


def unplaced(state: State, event: e.StandingUnplaced) -> None:
    state.standing[event.standing].unplaced[event.date] = event.reason
    state.calendar_due = None
