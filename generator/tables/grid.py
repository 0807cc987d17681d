"""What every file format comes down to: numbered rows of text cells."""

from collections.abc import Iterator, Sequence
from typing import Any, Protocol

import orjson

BLOCK_ROWS = 8192

Block = tuple[Sequence[int], Sequence[Sequence[str]]]
"""Line numbers, and the cells of each column that was asked for."""


class Grid(Protocol):
    """One way to see a file as a table: a sheet of a workbook, or text split at one separator."""

    sheet: str | None

    def head(self) -> list[list[str]]:
        """The first rows that are not blank."""

    def blocks(self, header_row: int, columns: Sequence[int]) -> Iterator[Block]:
        """Some columns of the rows below one of `head`."""


def comma_joined(values: Sequence[Any]) -> str:
    """Numbers, or datetimes in ISO form. Several times as fast as spelling each."""
    return orjson.dumps(values).translate(None, b'[]"').decode()
