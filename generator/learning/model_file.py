"""The file that `foreride learn` writes: a demand model, and what it was learned from."""

from pathlib import Path
from typing import Literal

import msgspec

from controller.messages.demand import DemandModel
from controller.messages.settings import Area
from controller.messages.values import Checked, Time
from generator.learning.model import Learned
from generator.tables.problems import Problems
from generator.tables.text import read_document
from streams.saving import replacing

FORMAT = "foreride-demand"
VERSION = 1
MAX_BYTES = 2**24
_AGAIN = "make it again with `foreride learn`"


class _Stamp(msgspec.Struct):
    version: int


class _File(Checked, frozen=True):
    format: Literal["foreride-demand"]
    version: Literal[1]
    calls: int
    first_call: Time
    last_call: Time
    area: Area
    model: DemandModel


def save_learned(learned: Learned, path: Path) -> None:
    model, area, calls, first_call, last_call, _ = learned
    with replacing(path) as stream:
        stream.write(
            msgspec.json.encode(_File("foreride-demand", 1, calls, first_call, last_call, area, model)) + b"\n"
        )


def is_learned(path: Path) -> bool:
    """Told by content, not by name. A formatter may have sorted the keys, so the mark can be anywhere."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as stream:
            start = stream.read(MAX_BYTES).replace(b"\0", b"")
    except OSError:
        return False
    return start.lstrip(b"\xef\xbb\xbf\xfe\xff \t\r\n").startswith(b"{") and f'"{FORMAT}"'.encode() in start


def load_learned(path: Path) -> Learned:
    problems = Problems(path)
    text = read_document(path, MAX_BYTES, problems)
    try:
        if (version := msgspec.json.decode(text, type=_Stamp).version) > VERSION:
            raise problems.error(f"it has format {version}, and this release reads {VERSION}; upgrade Foreride")
        file = msgspec.json.decode(text, type=_File)
    except (msgspec.DecodeError, RecursionError) as error:
        raise problems.error(f"the learned demand is damaged ({str(error)[:200]!r}); {_AGAIN}") from None
    return Learned(file.model, file.area, file.calls, file.first_call, file.last_call)
