"""What goes on by itself from day to day: rosters are planned further, and standing rides are booked."""

from datetime import date, timedelta

from msgspec.structs import replace

from controller.clock import to_ms
from controller.kernels.layout import MINUTE_MS, NEVER
from controller.local_time import ONE_DAY, day_of, moment
from controller.messages import events as e
from controller.rosters import PLANNED_DAYS, plan_shifts
from controller.rules.publishing import Events
from controller.rules.standing import book_ahead, last_day_due, try_again, unplaced_days
from controller.rules.vehicles import enrol
from controller.state.crew import Crew
from controller.state.service import State

RETRY_MS = 30 * MINUTE_MS
"""One unplaced day of a standing ride is tried again this often, with a whole search."""
FEWEST_A_ROUND = 8
ROUNDS_A_DAY = 120
"""A day's work is spread over at most so many rounds, so that no input waits long for it."""


def _rostered(state: State) -> list[Crew]:
    return [crew for _, crew in state.fleet if crew.roster_goes_on and not crew.retiring]


def calendar_due(state: State) -> int:
    """The time from which a round has rosters or standing rides to see to."""
    if state.calendar_due is None:
        ahead = timedelta(days=state.settings.standing_days_ahead)
        days = [(crew.rostered_through or date.min) - PLANNED_DAYS for crew in _rostered(state)]
        days += [each.through - ahead for each in state.standing.values() if each.through]
        unplaced = any(each.unplaced for each in state.standing.values())
        state.calendar_due = 0 if unplaced else moment(state.zone, min(days) + ONE_DAY) if days else NEVER
    return state.calendar_due


def _extend(state: State, crew: Crew) -> Events:
    vehicle = crew.vehicle
    assert vehicle.roster is not None
    if crew.rests and to_ms(vehicle.shifts[-1].end) > state.now:
        shifts, through = plan_shifts(vehicle.roster, state.zone, state.now, vehicle.shifts, crew.rostered_through)
        yield e.RosterExtended(vehicle.id, through, shifts)
    else:  # The clock has jumped past all that was planned.
        yield from enrol(state, [replace(vehicle, shifts=())])


def keep_calendar(state: State) -> Events:
    if state.now < calendar_due(state):
        return
    planned, crews = day_of(state.zone, state.now) + PLANNED_DAYS, _rostered(state)
    behind = [crew for crew in crews if (crew.rostered_through or date.min) < planned]
    for crew in behind[: max(len(crews) // ROUNDS_A_DAY + 1, 4 * FEWEST_A_ROUND)]:
        yield from _extend(state, crew)
    last = last_day_due(state)
    due = [each for each in state.standing.values() if (each.through or date.min) < last]
    due.sort(key=lambda each: (each.through or date.min, each.ride.return_of is not None))
    for each in due[: max(len(state.standing) // ROUNDS_A_DAY + 1, FEWEST_A_ROUND)]:
        yield from book_ahead(state, each, most_days=1)
    if state.now % RETRY_MS == 0 and (days := unplaced_days(state)):
        yield from try_again(state, [days[state.now // RETRY_MS % len(days)]], 1.0)
