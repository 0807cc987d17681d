"""How much the reader takes. Sizes count after decompression."""

MAX_BYTES = 4 * 2**30
MAX_ROWS = 20_000_000
MAX_LINE_BYTES = 2**20
MAX_COLUMNS = 2000
MAX_WORKBOOK_BYTES = 2**30
MAX_WORKBOOK_CELLS = 64_000_000
MAX_JSON_ARRAY_BYTES = 2**28
MAX_NESTING = 4
"""Keys nested deeper than this in a JSON record are not columns."""
HEADER_ROWS = 50
"""The header must be among this many rows that are not blank."""


def size(count: int) -> str:
    return f"{count / 2**30:g} GiB" if count >= 2**30 else f"{count / 2**20:g} MiB"
