"""What a user can say about a file that the file does not say itself."""

from dataclasses import dataclass
from difflib import get_close_matches
from typing import Literal
from zoneinfo import available_timezones

from controller.messages.settings import check_timezone
from generator.tables.fields import FIELD_NAMES
from generator.tables.problems import quoted
from streams.errors import ForerideError

DateOrder = Literal["day-first", "month-first"]
RepeatedHour = Literal["first", "second"]


@dataclass(frozen=True)
class ReadOptions:
    timezone: str | None = None
    columns: tuple[str, ...] = ()
    """Each is FIELD=NAME."""
    date_order: DateOrder | None = None
    repeated_hour: RepeatedHour | None = None
    encoding: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        if self.timezone is not None:
            _check_timezone(self.timezone)
        if self.encoding is not None:
            _check_encoding(self.encoding)
        for choice in self.columns:
            field, _, name = choice.partition("=")
            if not name.strip():
                raise ForerideError(f"--column {quoted(choice)} should be FIELD=NAME, such as time=requested")
            if field.strip() not in FIELD_NAMES:
                close = get_close_matches(field.lower(), FIELD_NAMES, n=1)
                hint = f"did you mean {close[0]}?" if close else f"the fields are {', '.join(FIELD_NAMES)}"
                raise ForerideError(f"--column names an unknown field, {quoted(field)}; {hint}")

    def names_for(self, field: str) -> list[str]:
        """The columns chosen for a field: files read in one run may each call it something else."""
        choices = (choice.partition("=") for choice in self.columns)
        return [name.strip() for chosen, _, name in choices if chosen.strip() == field]


def _check_timezone(name: str) -> None:
    try:
        check_timezone(name)
    except ValueError:
        close = get_close_matches(name[:60].title(), sorted(available_timezones()), n=1)
        hint = f"; did you mean {close[0]}?" if close else " such as America/Santiago"
        raise ForerideError(f"--timezone {quoted(name)} is not an IANA name{hint}") from None


def _check_encoding(name: str) -> None:
    try:
        b"time".decode(name, errors="replace")
    except (LookupError, ValueError):
        raise ForerideError(f"--encoding {quoted(name)} is not known; try a name such as utf-8 or cp1252") from None
