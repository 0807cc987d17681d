"""Writing a file so that it is either whole or not there."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from streams.errors import ForerideError


def check_writable(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse before long work, rather than after it."""
    try:
        if path.exists() and not path.is_file():
            raise ForerideError(f"{path} cannot be written: it is a folder or a device; name a file")
        if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
            raise ForerideError(f"{path} is also the file being read; write to another")
        folder = next(parent for parent in path.resolve().parents if parent.exists())
    except OSError as error:
        raise ForerideError(f"{path} cannot be written: {error.strerror or error}") from None
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise ForerideError(f"{path} cannot be written: {folder} is not a folder that you may write in")


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """The old file stays until the new one is complete, and a worker that has it mapped keeps its copy."""
    check_writable(path)
    target = path.resolve()
    draft = target.with_name(f".{target.name[:100]}.{os.getpid()}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as stream:
            yield stream
        draft.replace(target)
    except OSError as error:
        raise ForerideError(f"{path} cannot be written: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            draft.unlink()
