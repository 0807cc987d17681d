"""Days of the week as people write them, and shifts that repeat on them."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from controller.messages.values import WEEKDAYS, DailyBreak, DailyShift, Roster, RosterException, Shift, Weekday

_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SETS = {"": "mon-sun", "daily": "mon-sun", "all": "mon-sun", "every day": "mon-sun"}
_SETS |= {"weekday": "mon-fri", "weekdays": "mon-fri", "weekend": "sat-sun", "weekends": "sat-sun"}
_WRONG = 'weekdays should be such as "mon-fri" or "mon, wed, sat"'


def _index(word: str) -> int:
    found = [index for index, name in enumerate(_NAMES) if len(word) > 1 and name.startswith(word)]
    if not found:
        raise ValueError(_WRONG)
    return found[0]


def weekdays_of(text: str) -> tuple[Weekday, ...]:
    """A range may run over the end of the week, as `fri-mon` does."""
    text, days = text[:200].strip().lower(), set[int]()
    text = re.sub(r"\s*[-–]\s*|\s+to\s+", "-", _SETS.get(text, text).replace(".", ""))
    for part in re.findall(r"[^\s,;/|+&]+", text):
        first, _, last = part.partition("-")
        start, end = _index(first), _index(last or first)
        days |= {(start + step) % 7 for step in range((end - start) % 7 + 1)}
    if not days:
        raise ValueError(_WRONG)
    return tuple(WEEKDAYS[index] for index in sorted(days))


def repeating(shift: Shift, zone: ZoneInfo, weekdays: tuple[Weekday, ...] = WEEKDAYS) -> DailyShift:
    def clock(time: datetime) -> str:
        return f"{time.astimezone(zone):%H:%M:%S}".removesuffix(":00")

    if shift.end - shift.start > timedelta(days=1):
        raise ValueError("a shift of a roster lasts at most a day")
    breaks = tuple(DailyBreak(clock(each.start), each.duration_s, each.flex_s, each.place) for each in shift.breaks)
    return DailyShift(clock(shift.start), clock(shift.end), weekdays, shift.end_place, breaks)


def roster_of(usual: Sequence[DailyShift], dated: Sequence[Shift], zone: ZoneInfo) -> Roster:
    """Dated shifts replace the usual ones of their day."""
    days: defaultdict[date, list[DailyShift]] = defaultdict(list)
    for shift in dated:
        days[shift.start.astimezone(zone).date()].append(repeating(shift, zone))
    return Roster(tuple(usual), exceptions=tuple(RosterException(day, tuple(each)) for day, each in days.items()))
