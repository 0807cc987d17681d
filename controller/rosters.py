"""The shifts that a weekly roster gives."""

from datetime import date, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

from controller.clock import span_ms, to_ms, to_time
from controller.local_time import MAX_BOOKING_DAYS, ONE_DAY, day_of, moment, seconds_of
from controller.messages.values import DAY_S, WEEKDAYS, Break, DailyShift, Roster, Shift

PLANNED_DAYS = timedelta(days=MAX_BOOKING_DAYS + 2)


def _span(daily: DailyShift) -> tuple[int, int]:
    start, end = seconds_of(daily.start), seconds_of(daily.end)
    return start, end + DAY_S * (end <= start)


def _breaks(daily: DailyShift) -> list[tuple[int, int]]:
    """When each break starts, in seconds past the midnight before the shift, and its index."""
    start = seconds_of(daily.start)
    times = (seconds_of(each.start) for each in daily.breaks)
    return sorted((time + DAY_S * (time < start), index) for index, time in enumerate(times))


def _usual(roster: Roster, weekday: int) -> list[DailyShift]:
    return [each for each in roster.shifts if WEEKDAYS[weekday] in each.weekdays]


def _shifts_on(roster: Roster, day: date) -> list[DailyShift]:
    for exception in roster.exceptions:
        if exception.date == day:
            return list(exception.shifts)
    return _usual(roster, day.weekday()) if (roster.first_day or day) <= day <= (roster.last_day or day) else []


def _overlap(first_day: list[DailyShift], next_day: list[DailyShift]) -> bool:
    spans = sorted([*map(_span, first_day), *((start + DAY_S, end + DAY_S) for start, end in map(_span, next_day))])
    return any(later[0] < earlier[1] for earlier, later in pairwise(spans))


def fault_in(roster: Roster) -> str | None:
    for daily in (*roster.shifts, *(each for exception in roster.exceptions for each in exception.shifts)):
        free_from, end = map(float, _span(daily))
        for start, index in _breaks(daily):
            if start < free_from or start + daily.breaks[index].duration_s > end:
                return f"the breaks of the shift from {daily.start} to {daily.end} must lie within it, apart"
            free_from = start + daily.breaks[index].duration_s
    for weekday, name in enumerate(WEEKDAYS):
        if _overlap(_usual(roster, weekday), _usual(roster, (weekday + 1) % 7)):
            return f"shifts overlap on or just after {name}"
    for exception in roster.exceptions:
        days = [_shifts_on(roster, exception.date + ONE_DAY * step) for step in (-1, 0, 1)]
        if _overlap(*days[:2]) or _overlap(*days[1:]):
            return f"shifts overlap on or around {exception.date}"
    return None


def last_day_of(roster: Roster) -> date | None:
    """The last day on which a shift may start, if there is one."""
    if roster.last_day is None:
        return None
    return max([roster.last_day, *(each.date for each in roster.exceptions if each.shifts)])


def _dated(daily: DailyShift, zone: ZoneInfo, day: date, free_from: int) -> Shift | None:
    """A change of the clocks may shorten a shift. What no longer fits in it is left out."""
    start, end = (moment(zone, day, seconds) for seconds in _span(daily))
    start = free_from = max(start, free_from)
    breaks = []
    for seconds, index in _breaks(daily):
        pause, begins = daily.breaks[index], max(moment(zone, day, seconds), free_from)
        if begins + span_ms(pause.duration_s) <= end:
            breaks.append(Break(to_time(begins), pause.duration_s, pause.flex_s, pause.place))
            free_from = begins + span_ms(pause.duration_s) + 1
    return Shift(to_time(start), to_time(end), daily.end_place, tuple(breaks)) if start < end else None


def _next_day(roster: Roster, day: date) -> date:
    """The day after, or the first on which the roster has anything to say."""
    day += ONE_DAY
    if roster.first_day is None or day >= roster.first_day:
        return day
    return min([roster.first_day, *(each.date for each in roster.exceptions if each.date >= day)])


def plan_shifts(
    roster: Roster, zone: ZoneInfo, now: int, planned: tuple[Shift, ...] = (), through: date | None = None
) -> tuple[tuple[Shift, ...], date]:
    """The shifts to add to those that are planned through a day, and the day that they reach.

    They reach past every day that can be booked, and unless the roster ends there are always two to come.
    """
    today, last_day = day_of(zone, now), last_day_of(roster) or date.max
    shifts = [each for each in planned if to_ms(each.end) > now]
    known, day = len(shifts), max(through or date.min, today - 2 * ONE_DAY)
    while day < last_day and (day < today + PLANNED_DAYS or len(shifts) < 2):
        day = _next_day(roster, day)
        for daily in sorted(_shifts_on(roster, day), key=_span):
            shift = _dated(daily, zone, day, to_ms(shifts[-1].end) if shifts else 0)
            if shift is not None and to_ms(shift.end) > now:
                shifts.append(shift)
    return tuple(shifts[known:]), day
