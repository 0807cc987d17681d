"""Query parameters. Each is described once, for the handler that reads it and for the OpenAPI document."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, Generic, TypeVar
from zoneinfo import ZoneInfo

import msgspec
from aiohttp import web
from msgspec import Meta

from controller.dispatcher import Dispatcher
from controller.messages.values import EARLIEST_TIME, LATEST_TIME
from streams.api import limits
from streams.api.problems import ProblemError
from streams.readmodel.days import Days

Value = TypeVar("Value")


@dataclass(frozen=True)
class Parameter(Generic[Value]):
    name: str
    kind: Any
    meaning: str

    def of(self, request: web.Request) -> Value | None:
        if (text := request.query.get(self.name)) is None:
            return None
        try:
            text.encode()
            return msgspec.convert(text, self.kind, strict=False)
        except (msgspec.ValidationError, UnicodeError) as error:
            raise ProblemError("bad_request", f"`{self.name}` cannot be used ({error}). {self.meaning}") from None


def count_up_to(most: int) -> Any:
    return Annotated[int, Meta(ge=1, le=most)]


Text = Annotated[str, Meta(max_length=limits.MAX_QUERY_CHARS)]

DATE: Parameter[date] = Parameter("date", date, "A day in the service's time zone, as in 2026-03-02.")
LAST_DATE: Parameter[date] = Parameter("to", date, "With `date`: the last of several days, as in 2026-03-08.")


def check_day(day: date) -> date:
    if not EARLIEST_TIME.year <= day.year < LATEST_TIME.year:
        raise ProblemError("bad_request", f"a date lies between the years {EARLIEST_TIME.year} and {LATEST_TIME.year}")
    return day


def today(state: Dispatcher) -> Days:
    assert state.settings is not None and state.now is not None, "only configured services are served"
    zone = ZoneInfo(state.settings.timezone)
    day = state.now.astimezone(zone).date()
    return Days(day, day, zone)


def days_asked(request: web.Request, state: Dispatcher) -> Days:
    """By default, the service's present day."""
    present = today(state)
    first = check_day(DATE.of(request) or present.first)
    last = check_day(LAST_DATE.of(request) or first)
    if not 0 <= (last - first).days < limits.MAX_DAYS:
        raise ProblemError(
            "bad_request", f"`to` must not be before `date`, and they span at most {limits.MAX_DAYS} days"
        )
    return Days(first, last, present.zone)
