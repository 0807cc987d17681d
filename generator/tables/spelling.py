"""The ways that one date, time of day or offset is spelt."""

import re
import unicodedata
from datetime import date
from typing import NamedTuple

MINUTE_MS = 60_000
HOUR_MS = 3_600_000
DAY_MS = 86_400_000

_EPOCH = date(1970, 1, 1).toordinal()
_SPREADSHEET_EPOCH = date(1899, 12, 30).toordinal()
SPREADSHEET_DAYS = (_EPOCH - _SPREADSHEET_EPOCH, date(2200, 1, 1).toordinal() - _SPREADSHEET_EPOCH)
"""The day numbers that a spreadsheet gives to 1970 and 2200."""

_MONTHS = (
    "jan ene",
    "feb fev",
    "mar mrz",
    "apr abr avr",
    "may mai",
    "jun juin",
    "jul juil",
    "aug ago aou",
    "sep set",
    "oct okt out",
    "nov",
    "dec dic dez",
)
_MONTH_OF = {start: number for number, starts in enumerate(_MONTHS, 1) for start in starts.split()}
_FILLER = re.compile(
    r"\b(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|at|of|de)\b|(?<=\d)(?:st|nd|rd|th|t$)"
)
_TAIL = re.compile(
    r"(?:([ap])\.? ?m\b\.?|h|hrs|uhr)? ?(z|utc|gmt)? ?(?:([-+])(\d\d?):?(\d\d)?)? ?(?:\[.+\]|\(.+\)|utc)?"
)


class Day(NamedTuple):
    """Days since 1970 under each reading of a date; None where that reading is no date."""

    day_first: int | None
    month_first: int | None
    has_order: bool = False


class Tail(NamedTuple):
    """What follows a time of day."""

    half: str | None
    """'a' or 'p' on a twelve-hour clock."""
    offset_ms: int | None


def read_day(text: str) -> Day:
    letters = "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))
    parts = re.findall(r"\d+|[a-z]+", _FILLER.sub(" ", letters.lower()))
    digits = [part for part in parts if part.isdigit()]
    words = [part for part in parts if not part.isdigit()]
    day = None
    if len(words) == 1 and len(digits) == 2:
        month = _MONTH_OF.get(words[0][:4]) or _MONTH_OF.get(words[0][:3], 0)
        year, number = digits if len(digits[0]) == 4 else digits[::-1]
        day = _day(year, str(month), number)
    elif len(parts) == len(digits) == 3:
        first, second, third = digits
        if len(first) != 4:
            month_first = None if "." in text else _day(third, first, second)  # Nobody writes 03.01. for 1 March.
            return Day(_day(third, second, first), month_first, has_order=True)
        day = _day(first, second, third)
    elif len(parts) == len(digits) == 1:
        if len(digits[0]) == 8:
            day = _day(digits[0][:4], digits[0][4:6], digits[0][6:])
        elif len(digits[0]) == 5 and int(digits[0]) >= SPREADSHEET_DAYS[0]:
            day = int(digits[0]) - SPREADSHEET_DAYS[0]
    return Day(day, day)


def _day(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4):
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    try:
        return date(century + int(year), int(month), int(day)).toordinal() - _EPOCH
    except (ValueError, OverflowError):
        return None


def read_clock(text: str) -> int | None:
    """Milliseconds since midnight. Timetables write the small hours as 25:10."""
    hours, minutes, seconds = (*map(int, text.replace(".", ":").replace("h", ":").split(":")), 0)[:3]
    return ((hours * 60 + minutes) * 60 + seconds) * 1000 if hours < 30 and minutes < 60 and seconds <= 60 else None


def read_tail(text: str) -> Tail | None:
    match = _TAIL.fullmatch(" ".join(text.lower().replace("−", "-").split()))
    if not match:
        return None
    half, utc, sign, hours, minutes = match.groups()
    if not sign:
        return Tail(half, 0 if utc else None)
    offset = int(hours) * HOUR_MS + int(minutes or 0) * MINUTE_MS
    return Tail(half, offset if sign == "+" else -offset) if offset <= 18 * HOUR_MS else None
