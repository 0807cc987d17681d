"""JSON Lines, or one JSON array of records. Nested keys are columns too: `origin.lat`."""

import json
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import orjson

from generator.tables import limits
from generator.tables.grid import BLOCK_ROWS, Block
from generator.tables.problems import Problems
from generator.tables.text import Text

Keys = tuple[str, ...]


class JsonGrid:
    sheet: str | None = None

    def __init__(self, text: Text, is_array: bool, problems: Problems) -> None:
        self._text = text
        self._problems = problems
        self._array = self._read_array() if is_array else None
        # An optional key may first appear on the last line.
        found: dict[Keys, None] = {}
        for _, record in self._records(report=False):
            _collect_keys(record, (), found)
            if len(found) > limits.MAX_COLUMNS:
                raise problems.error(f"its records have more than the limit of {limits.MAX_COLUMNS:,} different keys")
        if not found:
            raise problems.error('it holds no JSON records; write one object on each line, such as {"time": ...}')
        self._keys = list(found)

    def head(self) -> list[list[str]]:
        return [[".".join(keys) for keys in self._keys]]

    def blocks(self, header_row: int, columns: Sequence[int]) -> Iterator[Block]:
        records = self._records(report=True)
        while block := list(islice(records, BLOCK_ROWS // 16)):
            lines, values = zip(*block, strict=True)
            yield lines, [_column(values, self._keys[column]) for column in columns]

    def _records(self, report: bool) -> Iterator[tuple[int, dict[str, Any]]]:
        for number, value in self._parsed_lines() if self._array is None else enumerate(self._array, 1):
            if isinstance(value, dict):
                yield number, value
            elif report:
                self._problems.skip("it is not a JSON object", [number])

    def _parsed_lines(self) -> Iterator[tuple[int, Any]]:
        for number, line in self._text.lines():
            try:
                yield number, orjson.loads(line)
            except orjson.JSONDecodeError:
                if line.strip():
                    yield number, _parse_leniently(line)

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
    try:
        return json.loads(line.strip().removesuffix(",").encode(), parse_constant=lambda _: None)
    except (ValueError, RecursionError):
        return None


def _collect_keys(record: dict[str, Any], above: Keys, found: dict[Keys, None]) -> None:
    for key, value in record.items():
        if type(value) is dict:
            if len(above) < limits.MAX_NESTING:
                _collect_keys(value, (*above, key), found)
        elif value is not None:
            found[(*above, key)] = None


def _column(values: Sequence[Any], keys: Keys) -> list[str]:
    for key in keys:
        values = [value.get(key) if type(value) is dict else None for value in values]
    return ["" if value is None else "[…]" if type(value) in (list, dict) else str(value) for value in values]
