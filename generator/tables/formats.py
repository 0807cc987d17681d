"""Telling a file's format from its first bytes, whatever its name."""

import bz2
import gzip
import lzma
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

from generator.tables import limits
from generator.tables.delimited import delimited_grids
from generator.tables.grid import Grid
from generator.tables.json_records import JsonGrid
from generator.tables.problems import Problems
from generator.tables.text import Opener, Text

_COMPRESSIONS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ\x00": lzma}
_ZIP, _PARQUET, _OLD_EXCEL = b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0"


class Source(NamedTuple):
    grids: list[Grid]
    guessed_encoding: str | None = None


@contextmanager
def open_source(path: Path, encoding: str | None, problems: Problems) -> Iterator[Source]:
    try:
        with ExitStack() as stack:
            yield _source(path, encoding, stack, problems)
    except (EOFError, zlib.error, gzip.BadGzipFile, lzma.LZMAError, zipfile.BadZipFile):
        raise problems.error("the compressed file is damaged or cut short") from None
    except UnicodeError:
        raise problems.error("it is not in the encoding given; leave out --encoding, or name another") from None
    except OSError as error:
        raise problems.error(f"cannot be read: {error.strerror or error}") from None


def _source(path: Path, encoding: str | None, stack: ExitStack, problems: Problems) -> Source:
    if not path.is_file():
        path = _spooled(_opener(path), stack, problems)
    opener = _unpacker(path, stack, problems)
    with opener() if opener else path.open("rb") as stream:
        start = stream.read(4)
    if start == _OLD_EXCEL:
        raise problems.error("it is an old or password-protected Excel file; save it as plain xlsx or CSV")
    if start not in (_ZIP, _PARQUET):
        return _text_source(Text(opener or _opener(path), encoding, problems), problems)
    if opener:
        path = _spooled(opener, stack, problems)
    if start == _PARQUET:
        from generator.tables.parquet import ParquetGrid

        return Source([ParquetGrid(path, problems)])
    from generator.tables.workbook import workbook_grids

    return Source(workbook_grids(path, stack, problems))


def _opener(path: Path) -> Opener:
    return lambda: path.open("rb")


def _unpacker(path: Path, stack: ExitStack, problems: Problems) -> Opener | None:
    with path.open("rb") as stream:
        start = stream.read(6)
    for magic, module in _COMPRESSIONS.items():
        if start.startswith(magic):
            return partial(module.open, path)
    if not start.startswith(_ZIP):
        return None
    try:
        archive = stack.enter_context(zipfile.ZipFile(path))
        if "[Content_Types].xml" in archive.namelist():
            return None
        files = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]
        if len(files) != 1:
            raise problems.error("it is neither an xlsx workbook nor a zip of one file; unpack it, or save it as CSV")
        archive.open(files[0]).close()
    except RuntimeError:
        raise problems.error("the zip file is encrypted or packed in an unknown way; unpack it first") from None
    return partial(archive.open, files[0])


def _spooled(opener: Opener, stack: ExitStack, problems: Problems) -> Path:
    """A copy on disk of what can be read only once, or only in order."""
    with opener() as stream:
        copy: IO[bytes] = stack.enter_context(tempfile.NamedTemporaryFile(prefix="foreride-"))  # noqa: SIM115
        while block := stream.read(2**20):
            copy.write(block)
            if copy.tell() > limits.MAX_BYTES:
                raise problems.error(f"it holds more than the limit of {limits.size(limits.MAX_BYTES)}; split it")
    copy.flush()
    return Path(copy.name)


def _text_source(text: Text, problems: Problems) -> Source:
    with text.open() as stream:
        start = "".join(stream.read(4096).split())
    is_array = start.startswith(("[{", "[]"))
    if not is_array and text.longest_line > limits.MAX_LINE_BYTES:
        raise problems.error(f"it has a line longer than the limit of {limits.size(limits.MAX_LINE_BYTES)}")
    is_json = is_array or start.startswith("{") or (start.startswith(("//", "#", "`")) and '{"' in start)
    grids: list[Grid] = [JsonGrid(text, is_array, problems)] if is_json else delimited_grids(text, problems)
    return Source(grids, text.encoding if text.guessed else None)
