"""Figures as people read them. One that is missing reads as a dash."""

from math import isfinite

MISSING = "–"
_MILE_M = 1609.344
_REFUSAL_CAUSES = {
    "no_vehicle": "no vehicle free",
    "outside_area": "outside the area",
    "same_place": "going nowhere",
    "off_network": "off the roads",
    "party_too_large": "party too large",
    "too_far_ahead": "booked too far ahead",
    "empty_fleet": "no vehicle in service",
}


def number(value: float | None, decimals: int = 0, signed: bool = False) -> str:
    if value is None or not isfinite(value):
        return MISSING
    value = round(value, decimals) or 0
    return f"{value:{'+' if signed and value else ''},.{decimals}f}"


def amount(value: float | None, unit: str, decimals: int = 1) -> str:
    text = number(value, decimals)
    return text if text == MISSING else f"{text} {unit}"


def share(part: float, whole: float) -> str:
    """Rounding never turns a few into none, nor nearly all into all."""
    if not whole:
        return MISSING
    percent = 100 * part / whole
    if 0 < percent < 0.05:
        return "<0.1%"
    return ">99.9%" if 99.95 <= percent < 100 else f"{percent:.1f}%"


def duration(seconds: float | None) -> str:
    if seconds is None or not isfinite(seconds):
        return MISSING
    if 0 < seconds < 1:
        return amount(seconds * 1000, "ms", 2 if seconds < 0.01 else 0)
    if seconds < 100:
        return amount(seconds, "s", 1 if 0 < seconds < 10 else 0)
    return amount(seconds / 60, "min") if seconds < 7200 else amount(seconds / 3600, "h")


def distance(metres: float | None) -> str:
    """Agencies report in either unit."""
    if metres is None or not isfinite(metres):
        return MISSING
    decimals = 1 if metres < 1e6 else 0
    return f"{amount(metres / 1000, 'km', decimals)} ({amount(metres / _MILE_M, 'mi', decimals)})"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def span(seconds: int) -> str:
    """A round length of time, such as 15 minutes."""
    units = (("day", 86_400), ("hour", 3600), ("minute", 60), ("second", 1))
    return next(counted(seconds // length, unit) for unit, length in units if seconds % length == 0)


def refusal_cause(code: str) -> str:
    return _REFUSAL_CAUSES.get(code, code.replace("_", " "))
