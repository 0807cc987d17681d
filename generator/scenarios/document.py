"""A TOML file as people write it, read into checked types. A mistake names its key and suggests the right one."""

import re
import tomllib
from collections.abc import Callable, Iterable, Mapping
from datetime import UTC, date, datetime, time, timedelta
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any, Self, TypeVar
from zoneinfo import ZoneInfo

import msgspec
from msgspec import inspect

from controller.messages.standing import StandingRide
from controller.messages.values import DailyBreak, DailyShift, Shift
from generator.tables.problems import quoted, shown
from generator.tables.weeks import weekdays_of
from streams.errors import ForerideError

MAX_BYTES = 16 * 2**20

T = TypeVar("T")

_CLOCK = re.compile(r"([0-9]{1,4}):([0-5][0-9])(?::([0-5][0-9]))?")
_MINUTES = {"start": "start_minute", "end": "end_minute"}
_LOCAL_TIMES = {DailyShift: ("start", "end"), DailyBreak: ("start",), StandingRide: ("pickup_time", "arrive_time")}
_WORDS = {"float": "a number", "int": "a whole number", "str": "text", "bool": "true or false"}
_WORDS |= {"object": "a table", "array": "a list", "date": "a date", "time": "a time"}

_type_info: Callable[[Any], inspect.Type] = cache(inspect.type_info)


def suggestion(word: str, choices: Iterable[str], kind: str) -> str:
    choices = list(choices)
    close = get_close_matches(word[:100].lower(), choices, n=1) or [name for name in choices if word in name.split("_")]
    if close:
        return f"did you mean {close[0]}?"
    return f"the {kind} are {', '.join(choices)}" if choices else f"there are no {kind}"


class Document:
    """Times with no offset are local to `zone`, and times of day are on `day`."""

    def __init__(self, label: str, values: dict[str, Any], folder: Path) -> None:
        self.label, self.values, self.folder = label, values, folder
        self.zone, self.day = ZoneInfo("UTC"), date(1970, 1, 1)
        self.homes: Mapping[str, str] = {}
        """Where keys belong, for when one turns up elsewhere."""
        self._flags: dict[str, str] = {}

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            with path.open("rb") as stream:
                raw = stream.read(MAX_BYTES + 1)
            if len(raw) > MAX_BYTES:
                raise ValueError(f"it is larger than {MAX_BYTES // 2**20} MiB")
            text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
            return cls(shown(path), tomllib.loads(text), path.parent)
        except OSError as error:
            raise ForerideError(f"{shown(path)} cannot be read: {error.strerror}") from None
        except UnicodeError:
            raise ForerideError(f"{shown(path)} is not UTF-8 text, which a TOML file has to be") from None
        except RecursionError:
            raise ForerideError(f"{shown(path)} cannot be read as TOML: it nests too deeply") from None
        except ValueError as error:
            raise ForerideError(f"{shown(path)} cannot be read as TOML: {error}") from None

    def get(self, key: str, kind: type[T]) -> T | None:
        """One value, by its dotted key, before the whole is checked."""
        value: Any = self.values
        for name in key.split("."):
            value = value.get(name) if isinstance(value, dict) else None
        return None if value is None else self.convert(value, kind, key)

    def override(self, key: str, value: object, flag: str) -> None:
        *tables, name = key.split(".")
        table = self.values
        for step in tables:
            table = table.setdefault(step, {})
            if not isinstance(table, dict):
                raise ForerideError(f"{flag}: {quoted(step)} is not a table, so {quoted(key)} cannot be set")
        table[name], self._flags[key] = value, flag

    def path(self, key: str) -> Path | None:
        """A file names others from its own folder."""
        name = self.get(key, str)
        if name is not None and "\0" in name:
            raise self.error(key, f"{quoted(name)} cannot name a file")
        return None if name is None else Path(name) if key in self._flags else self.folder / name

    def error(self, key: str, message: str) -> ForerideError:
        flags = (flag for given, flag in self._flags.items() if _within(key, given) or _within(given, key))
        return ForerideError(f"{next(flags, f'{self.label}: {key}' if key else self.label)}: {message}")

    def convert(self, value: object, kind: type[T], key: str = "") -> T:
        try:
            return msgspec.convert(self._conform(value, _type_info(kind), key), kind)
        except msgspec.ValidationError as error:
            message, _, place = str(error).partition(" - at `$")
            raise self.error((key + place.rstrip("`")).lstrip("."), _plain(message)) from None

    def _conform(self, value: Any, kind: inspect.Type, key: str) -> Any:
        """Check names and spell out times. Whatever else is wrong is left for msgspec to find."""
        match kind, value:
            case inspect.Metadata(), _:
                return self._conform(value, kind.type, key)
            case inspect.UnionType(), _:
                return self._conform(value, self._member(value, kind, key), key)
            case inspect.StructType(), dict():
                return self._conform_table(_overnight(value) if kind.cls is Shift else value, kind, key)
            case inspect.DictType(value_type=inspect.StructType(cls=entry)), dict():
                # Converted here, since msgspec would not say under which name a mistake stands.
                return {name: self.convert(item, entry, f"{key}.{name}") for name, item in value.items()}
            case inspect.VarTupleType(), list():
                return [self._conform(item, kind.item_type, f"{key}[{index}]") for index, item in enumerate(value)]
            case inspect.VarTupleType(item_type=inspect.StructType() | inspect.UnionType()), dict():
                raise self.error(key, f"expected a list of tables; write [[{key}]], with two brackets")
            case inspect.LiteralType(), str() if value not in kind.values:
                choices = map(str, kind.values)
                raise self.error(key, f"{quoted(value)} is not a choice; {suggestion(value, choices, 'choices')}")
            case inspect.DateTimeType(), _:
                return self._moment(value, key)
        return value

    def _member(self, value: object, union: inspect.UnionType, key: str) -> inspect.Type:
        tagged = {str(kind.tag): kind for kind in union.types if isinstance(kind, inspect.StructType) and kind.tag}
        if not tagged or not isinstance(value, dict):
            return union.types[0]
        tag = str(value.get("type", ""))
        if tag not in tagged:
            cause = f"{quoted(tag)} is not a type of input" if tag else "it is missing"
            raise self.error(f"{key}.type", f"{cause}; {suggestion(tag, tagged, 'types')}")
        return tagged[tag]

    def _conform_table(self, table: dict[str, Any], kind: inspect.StructType, key: str) -> dict[str, Any]:
        fields = {field.name: field.type for field in kind.fields} | ({"type": inspect.AnyType()} if kind.tag else {})
        clocks = {name: field for name, field in _MINUTES.items() if field in fields}
        conformed: dict[str, Any] = {}
        for name, value in table.items():
            place = f"{key}.{name[:60]}".lstrip(".")
            if name in clocks:
                conformed[clocks[name]] = self._minute(value, place)
            elif name in _LOCAL_TIMES.get(kind.cls, ()):
                conformed[name] = self._local_time(value, place, later_day=name == "end" or kind.cls is DailyBreak)
            elif name == "weekdays" and name in fields and isinstance(value, str):
                conformed[name] = self._weekdays(value, place)
            elif name in fields:
                conformed[name] = self._conform(value, fields[name], place)
            else:
                names = [*clocks, *(field for field in fields if field not in clocks.values())]
                hint = f"it belongs {self.homes[name]}" if name in self.homes else suggestion(name, names, "keys")
                raise self.error(place, f"there is no such key; {hint}")
        return conformed

    def _minute(self, value: object, key: str) -> int:
        span = since_midnight(value)
        if span is None or span > timedelta(days=1) or span.seconds % 60:
            raise self.error(key, 'expected a time of day from "00:00" to "24:00"')
        return span // timedelta(minutes=1)

    def _local_time(self, value: object, key: str, later_day: bool) -> str:
        """An end or a break may be written as "26:00". A roster knows by itself that it is on the next day."""
        span = since_midnight(value)
        if span is None or span >= timedelta(days=2 if later_day else 1):
            raise self.error(key, 'expected a time of day such as "07:30"')
        return f"{datetime.min + span:%H:%M:%S}".removesuffix(":00")

    def _weekdays(self, text: str, key: str) -> tuple[str, ...]:
        try:
            return weekdays_of(text)
        except ValueError as error:
            raise self.error(key, str(error)) from None

    def _moment(self, value: object, key: str) -> datetime:
        try:
            if (span := since_midnight(value)) is not None:
                value = datetime.combine(self.day, time()) + span
            moment = value if isinstance(value, datetime) else datetime.fromisoformat(str(value))
            moment = (moment if moment.tzinfo else moment.replace(tzinfo=self.zone)).astimezone(UTC)
        except (ValueError, OverflowError):
            raise self.error(key, 'expected a time such as "07:30" or 2026-03-02T07:30:00') from None
        if not 1970 <= moment.year < 2190:
            raise self.error(key, "a time must lie between the years 1970 and 2190")
        return moment.replace(microsecond=moment.microsecond // 1000 * 1000)


def _within(key: str, table: str) -> bool:
    return key == table or key.startswith((f"{table}.", f"{table}["))


def since_midnight(value: object) -> timedelta | None:
    """As in GTFS, "25:30" is half past one on the next day."""
    match = _CLOCK.fullmatch(value.isoformat("seconds") if isinstance(value, time) else str(value))
    return match and timedelta(hours=int(match[1]), minutes=int(match[2]), seconds=int(match[3] or 0))


def _overnight(shift: dict[str, Any]) -> dict[str, Any]:
    """In a shift from "20:00", the time "02:00" is on the next day."""
    start, breaks = since_midnight(shift.get("start")), shift.get("breaks")

    def later(table: Any, name: str) -> Any:
        span = since_midnight(table.get(name)) if isinstance(table, dict) else None
        if start is None or span is None or span >= start:
            return table
        return table | {name: f"{24 + span // timedelta(hours=1)}:{datetime.min + span:%M:%S}"}

    return later(shift, "end") | (
        {"breaks": [later(each, "start") for each in breaks]} if isinstance(breaks, list) else {}
    )


def _plain(message: str) -> str:
    """Reword what msgspec says for somebody who knows TOML and no Python."""
    message = re.sub(r"Object missing required field `(\w+)`", r"the key \1 is missing", message)
    if message.startswith("Expected"):
        message = message.replace(" | null", "").replace(" | ", "` or `").replace("Expected", "expected")
        message = re.sub(r"`(\w+)`", lambda match: _WORDS.get(match[1], match[1]), message)
    return message.replace("`", "")
