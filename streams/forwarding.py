"""The copy of an input that came on another partition than its service's, and how a second copy is known.

A worker sends a partition's copies in order, each batch after the one before is acknowledged. After a crash it sends
some again. So a copy is a repeat exactly if its origin is not beyond that of an earlier copy from the same partition.
"""

import re
import zlib
from typing import NamedTuple

from streams.batches import Record
from streams.writing import Entry

ORIGIN_HEADER = "foreride_origin"

_ORIGIN = re.compile(rb"([0-9]{1,4}):([0-9]{1,19}):([0-9]{1,19}):[0-9a-f]{8}")


class Origin(NamedTuple):
    partition: int
    offset: int
    timestamp_ms: int


def copy_of(topic: str, record: Record) -> Entry:
    origin = Origin(record.partition, record.offset, max(0, record.timestamp))
    return Entry(record.key, record.value, ((ORIGIN_HEADER, _label(topic, origin, record)),))


def origin_of(topic: str, record: Record) -> Origin | None:
    """None for a producer's own record, even one that has taken the header over from another record."""
    for name, label in record.headers:
        if name == ORIGIN_HEADER and (match := _ORIGIN.fullmatch(label or b"")):
            origin = Origin(*map(int, match.groups()))
            if label == _label(topic, origin, record):
                return origin
    return None


def _label(topic: str, origin: Origin, record: Record) -> bytes:
    place = b"%d:%d:%d" % origin
    check = zlib.crc32(record.value or b"", zlib.crc32(b"/".join((topic.encode(), place, record.key or b""))))
    return b"%s:%08x" % (place, check)
