"""Turning a file's bytes into lines: its size, and the encoding that it marks or seems to have."""

import codecs
import io
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

from generator.tables import limits
from generator.tables.problems import Problems

Opener = Callable[[], IO[bytes]]

_SAMPLE_BYTES = 2**16
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp932", "gbk", "cp949", "big5"]


class Text:
    """A text file that can be read from its start any number of times."""

    def __init__(self, opener: Opener, encoding: str | None, problems: Problems) -> None:
        self._opener = opener
        with opener() as stream:
            start = stream.read(4096)
        known = _marked_encoding(start) or encoding
        if not known and start.count(0) > 8:
            raise problems.error("it is not CSV, TSV, JSON Lines, xlsx or Parquet")
        self.size, self.longest_line, foreign = _survey(opener, problems)
        self.guessed = not known and bool(foreign)
        self.encoding = known or (_likeliest_encoding(foreign) if foreign else "utf-8")

    def open(self) -> IO[str]:
        return io.TextIOWrapper(self._opener(), self.encoding, errors="replace")

    def lines(self) -> Iterator[tuple[int, str]]:
        with self.open() as stream:
            yield from enumerate(stream, 1)


def read_document(path: Path, max_bytes: int, problems: Problems) -> str:
    """The whole of a small JSON file."""
    try:
        with path.open("rb") as stream:
            content = stream.read(max_bytes + 1)
    except OSError as error:
        raise problems.error(f"cannot be read: {error.strerror or error}") from None
    if len(content) > max_bytes:
        raise problems.error(f"it holds more than the limit of {limits.size(max_bytes)}")
    return content.decode(_marked_encoding(content[:4096]) or "utf-8", errors="replace")


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _survey(opener: Opener, problems: Problems) -> tuple[int, int, bytes]:
    """One quick pass, so that too much is refused before any is parsed.

    Gives the size, the longest line (exact only past the limit) and, unless all is UTF-8, lines that are not ASCII.
    """
    size = feeds = returns = unbroken = longest = 0
    decoder, is_utf8, sample = codecs.getincrementaldecoder("utf-8")(), True, bytearray()
    with opener() as stream:
        while block := stream.read(limits.MAX_LINE_BYTES // 2):
            size += len(block)
            feeds, returns = feeds + block.count(b"\n"), returns + block.count(b"\r")
            if size > limits.MAX_BYTES:
                raise problems.error(f"it holds more than the limit of {limits.size(limits.MAX_BYTES)}; split it")
            if max(feeds, returns) > limits.MAX_ROWS + limits.HEADER_ROWS:
                raise problems.error(f"it has more than the limit of {limits.MAX_ROWS:,} lines; split it")
            last_break = max(block.rfind(b"\n"), block.rfind(b"\r"))
            unbroken = unbroken + len(block) if last_break < 0 else len(block) - last_break - 1
            longest = max(longest, unbroken)
            if is_utf8:
                try:
                    decoder.decode(block)
                except UnicodeDecodeError:
                    is_utf8 = False
            if len(sample) < _SAMPLE_BYTES and not block.isascii():
                sample += b"".join(line for line in block.splitlines(keepends=True) if not line.isascii())
    return size, longest, b"" if is_utf8 else bytes(sample[:_SAMPLE_BYTES].rpartition(b"\n")[0] or sample)


def _likeliest_encoding(sample: bytes) -> str:
    as_utf8 = sample.decode("utf-8", errors="replace")
    broken = as_utf8.count("\ufffd")
    if sum(not char.isascii() for char in as_utf8) > 3 * broken:
        return "utf-8"
    from charset_normalizer import from_bytes

    matches = list(from_bytes(sample, cp_isolation=_CODE_PAGES))
    # Short Western text fits several code pages equally, and this is by far the commonest of them.
    if not matches or any(
        "cp1252" in match.could_be_from_charset and match.chaos <= matches[0].chaos for match in matches
    ):
        return "cp1252"
    return matches[0].encoding
