"""Parquet files. Fields of a struct are columns too: `origin.lat`."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from generator.tables import limits
from generator.tables.grid import BLOCK_ROWS, Block
from generator.tables.problems import Problems, quoted

_DAMAGE = (pa.ArrowException, OSError, ValueError)


class ParquetGrid:
    sheet: str | None = None

    def __init__(self, path: Path, problems: Problems) -> None:
        self._path = path
        self._problems = problems
        problems.unit = "row"
        try:
            with pq.ParquetFile(path) as file:
                metadata = file.metadata
                self._names = [file.schema.column(index).path for index in range(metadata.num_columns)]
        except _DAMAGE as error:
            raise problems.error(f"the Parquet file is damaged or cut short ({quoted(str(error))})") from None
        if metadata.num_rows > limits.MAX_ROWS:
            raise problems.error(f"it has more than the limit of {limits.MAX_ROWS:,} rows; split it")
        if (
            sum(metadata.row_group(index).total_byte_size for index in range(metadata.num_row_groups))
            > limits.MAX_BYTES
        ):
            raise problems.error(f"it holds more than the limit of {limits.size(limits.MAX_BYTES)}; split it")

    def head(self) -> list[list[str]]:
        return [self._names[: limits.MAX_COLUMNS]]

    def blocks(self, header_row: int, columns: Sequence[int]) -> Iterator[Block]:
        names, done, size = [self._names[column] for column in columns], 0, 0
        try:
            # Text stays in its dictionary until it is measured: one long value can stand for a million.
            with pq.ParquetFile(self._path, read_dictionary=names) as file:
                for batch in file.iter_batches(BLOCK_ROWS, columns=names, use_threads=False):
                    table = pa.Table.from_batches([batch])
                    while any(pa.types.is_struct(kind) for kind in table.schema.types):
                        table = table.flatten()
                    cells = [_as_text(table[name].combine_chunks()) for name in names]
                    size += sum(sum(map(len, column)) for column in cells)
                    if size > limits.MAX_BYTES:
                        raise self._problems.error(f"it holds more than the limit of {limits.size(limits.MAX_BYTES)}")
                    yield range(done + 1, done + 1 + len(batch)), cells
                    done += len(batch)
        except (*_DAMAGE, KeyError) as error:
            message = f"a column is damaged, or is not text, numbers or times ({quoted(str(error))})"
            raise self._problems.error(message) from None


def _as_text(column: pa.Array) -> list[str]:
    if pa.types.is_dictionary(column.type):
        used = column.indices.drop_null().unique()
        values = dict(zip(used.to_pylist(), _as_text(column.dictionary.take(used)), strict=True))
        return [values.get(index, "") for index in column.indices.to_pylist()]
    if isinstance(column.type, pa.BaseExtensionType):
        return ["" if value is None else str(value) for value in column.to_pylist()]
    cells: list[str] = column.cast(pa.string()).fill_null("").to_pylist()
    return cells
