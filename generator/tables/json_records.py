"""JSON Lines, or one JSON array of records. Nested keys are columns too: `origin.lat`."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, compress, islice, repeat
from operator import not_
from types import NoneType
from typing import Any

import orjson

from generator.tables import limits
from generator.tables.grid import Block, comma_joined
from generator.tables.problems import Problems
from generator.tables.text import Text

Keys = tuple[str, ...]
Record = dict[str, Any]

_BLOCK_RECORDS = 512


class JsonGrid:
    sheet: str | None = None

    def __init__(self, text: Text, is_array: bool, problems: Problems) -> None:
        self._text = text
        self._problems = problems
        self._array = self._read_array() if is_array else None
        # An optional key may first appear on the last line.
        found: dict[Keys, None] = {}
        for _, records in self._records(report=False):
            _collect_keys(records, (), found)
            if len(found) > limits.MAX_COLUMNS:
                raise problems.error(f"its records have more than the limit of {limits.MAX_COLUMNS:,} different keys")
        if not found:
            raise problems.error('it holds no JSON records; write one object on each line, such as {"time": ...}')
        self._keys = list(found)

    def head(self) -> list[list[str]]:
        return [[".".join(keys) for keys in self._keys]]

    def blocks(self, header_row: int, columns: Sequence[int]) -> Iterator[Block]:
        for lines, records in self._records(report=True):
            yield lines, [_column(records, self._keys[column]) for column in columns]

    def _records(self, report: bool) -> Iterator[tuple[Sequence[int], Sequence[Record]]]:
        numbered = self._text.lines() if self._array is None else enumerate(self._array, 1)
        while block := list(islice(numbered, _BLOCK_RECORDS)):
            lines, values = zip(*block, strict=True)
            if self._array is None:
                try:
                    values = tuple(map(orjson.loads, values))
                except orjson.JSONDecodeError:
                    block = [(line, _parse_leniently(text)) for line, text in block if text.strip()]
                    lines, values = zip(*block, strict=True) if block else ((), ())
            if set(map(type, values)) != {dict}:
                is_record = [type(value) is dict for value in values]
                if report and not all(is_record):
                    self._problems.skip("it is not a JSON object", list(compress(lines, map(not_, is_record))))
                lines, values = tuple(compress(lines, is_record)), tuple(compress(values, is_record))
            if lines:
                yield lines, values

    def _read_array(self) -> list[Any]:
        if self._text.size > limits.MAX_JSON_ARRAY_BYTES:
            limit = limits.size(limits.MAX_JSON_ARRAY_BYTES)
            raise self._problems.error(f"one JSON array may hold {limit}; write a record on each line instead")
        with self._text.open() as stream:
            try:
                array: list[Any] = orjson.loads(stream.read())
            except orjson.JSONDecodeError as error:
                raise self._problems.error(f"the JSON array is broken: {error.msg}", error.lineno) from None
        self._problems.unit = "record"
        return array


def _parse_leniently(line: str) -> Any:
    """Python writes NaN for a missing number, and lines cut from an array keep their comma."""
    with suppress(orjson.JSONDecodeError):
        return orjson.loads(line)
    try:
        # Through orjson again, which refuses text that is not Unicode.
        return orjson.loads(json.dumps(json.loads(line.strip().removesuffix(","), parse_constant=lambda _: None)))
    except (ValueError, RecursionError):
        return None


def _collect_keys(records: Sequence[Record], above: Keys, found: dict[Keys, None]) -> None:
    for key in dict.fromkeys(chain.from_iterable(records)):
        if len(found) > limits.MAX_COLUMNS:
            return
        if (*above, key) in found:
            continue
        values = list(map(dict.get, records, repeat(key)))
        kinds = set(map(type, values))
        if dict in kinds and len(above) < limits.MAX_NESTING:
            _collect_keys([value for value in values if type(value) is dict], (*above, key), found)
        elif kinds - {dict, NoneType}:
            found[(*above, key)] = None


def _column(records: Sequence[Record], keys: Keys) -> list[str]:
    values: list[Any] = list(map(dict.get, records, repeat(keys[0])))
    for key in keys[1:]:
        values = [value.get(key) if type(value) is dict else None for value in values]
    kinds = set(map(type, values))
    if kinds == {str}:
        return values
    if kinds <= {int, float}:
        return comma_joined(values).split(",")
    return ["" if value is None else "[…]" if type(value) in (list, dict) else str(value) for value in values]
