"""Some fields of stops, read and written straight in an array's memory. NumPy takes several times as long."""

from collections.abc import Callable, Iterator, Sequence
from operator import itemgetter
from struct import Struct
from typing import Any, Protocol, cast

from controller.kernels.layout import STOP, Route

STOP_BYTES = STOP.itemsize
_CODES = {"int64": "q", "int32": "i", "int16": "h", "int8": "b", "bool": "?"}
_FIELDS: Any = STOP.fields

Reorder = Callable[[Sequence[Any]], tuple[Any, ...]]


class Fields(Protocol):
    """A `Struct`. Its own annotations do not know that an array is a buffer."""

    def unpack_from(self, stops: Route, offset: int = 0, /) -> tuple[Any, ...]: ...
    def iter_unpack(self, stops: Route, /) -> Iterator[tuple[Any, ...]]: ...
    def pack_into(self, stops: Route, offset: int, /, *values: Any) -> None: ...


def stop_fields(*names: str) -> Fields:
    """The names are in the order of `STOP`. Writing sets a stop's other fields to zero."""
    layout, end = "=", 0
    for name in names:
        kind, offset = _FIELDS[name]
        layout, end = f"{layout}{offset - end}x{_CODES[kind.name]}", offset + kind.itemsize
    return cast(Fields, Struct(f"{layout}{STOP_BYTES - end}x"))


def in_any_order(names: Sequence[str]) -> tuple[Fields, Reorder, Reorder]:
    """Likewise, with the functions that put values into the order of `STOP`, and back into that of the names."""
    stored = sorted(names, key=lambda name: _FIELDS[name][1])
    return stop_fields(*stored), itemgetter(*map(names.index, stored)), itemgetter(*map(stored.index, names))
