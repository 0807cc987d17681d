"""Kafka's record batches, read so that nothing a producer can put in one stops the reader.

aiokafka's own reader raises at a header name that is not UTF-8, and inflates a batch of any size into memory.
"""

import io
import mmap
import struct
import threading
from collections.abc import Iterable, Iterator
from typing import BinaryIO, NamedTuple, TypeAlias

import cramjam
from aiokafka.codec import snappy_decode

from streams.errors import ForerideError

CODECS = {"none": 0, "gzip": 1, "snappy": 2, "lz4": 3, "zstd": 4}
INFLATED_BYTES = 8 * 2**20
"""A batch that inflates to more is read as a stream."""

_HEAD = struct.Struct(">qiibIhiqqqhii")
_SIZE = struct.Struct(">8xi")
_CODEC_NAMES = {number: name for name, number in CODECS.items()}
_CODEC, _LOG_APPEND_TIME, _TRANSACTIONAL, _CONTROL = 0x07, 0x08, 0x10, 0x20
_KEY_BYTES = 1024
"""Of a record too large to read whole."""
_HEADERS = 100
"""Any more of a record's are left unread."""
_scratch = threading.local()

Headers: TypeAlias = tuple[tuple[str, bytes | None], ...]


class Record(NamedTuple):
    partition: int
    offset: int
    timestamp: int
    key: bytes | None
    value: bytes | None
    headers: Headers = ()


class Batch:
    def __init__(self, raw: bytes) -> None:
        self.raw = raw
        if len(raw) < _HEAD.size or raw[16] != 2:
            raise ForerideError("the broker sent records in a format from before Kafka 0.11")
        self.offset, _, _, _, _, self._flags, last, *self._times, self.producer, _, _, self._count = _HEAD.unpack_from(
            raw
        )
        self.next_offset = self.offset + last + 1

    @property
    def is_transactional(self) -> bool:
        return bool(self._flags & _TRANSACTIONAL)

    @property
    def is_marker(self) -> bool:
        """It ends a transaction, and takes up an offset."""
        return bool(self._flags & _CONTROL)

    def inflated(self) -> bytes | None:
        """Its records' bytes, or None if they are more than `INFLATED_BYTES`."""
        codec, packed = _CODEC_NAMES[self._flags & _CODEC], self.raw[_HEAD.size :]
        if codec == "none":
            return packed
        if codec == "snappy":  # It cannot shrink anything more than 22 times.
            return snappy_decode(packed)
        if not hasattr(_scratch, "buffer"):
            _scratch.buffer = mmap.mmap(-1, INFLATED_BYTES)
        try:
            return _scratch.buffer[: getattr(cramjam, codec).decompress_into(packed, _scratch.buffer)]
        except cramjam.DecompressionError:
            return None

    def records(self, partition: int, most_bytes: int | None = None) -> Iterator[Record]:
        """A record of over `most_bytes` loses its headers, and has that many zeros for its value."""
        stream = self._stream()
        first_ms, last_ms = self._times
        for _ in range(self._count):
            size = _read_varint(stream)
            whole = most_bytes is None or size <= most_bytes
            body = io.BytesIO(stream.read(size if whole else _KEY_BYTES))
            body.read(1)
            stamp_ms, offset = first_ms + _read_varint(body), self.offset + _read_varint(body)
            if self._flags & _LOG_APPEND_TIME:
                stamp_ms = last_ms
            key = _read_bytes(body)
            if whole:
                value = _read_bytes(body)
                headers = tuple(_read_header(body) for _ in range(min(_read_varint(body), _HEADERS)))
                yield Record(partition, offset, stamp_ms, key, value, headers)
            else:
                for left in range(size - _KEY_BYTES, 0, -INFLATED_BYTES):
                    stream.read(min(left, INFLATED_BYTES))
                yield Record(partition, offset, stamp_ms, key, bytes(most_bytes or 0))

    def _stream(self) -> BinaryIO:
        if (inflated := self.inflated()) is not None:
            return io.BytesIO(inflated)
        import pyarrow  # Only such a batch should pay for this import.

        packed = pyarrow.py_buffer(self.raw[_HEAD.size :])
        return pyarrow.input_stream(packed, _CODEC_NAMES[self._flags & _CODEC], buffer_size=2**16)


def split_batches(fetched: bytes) -> Iterator[Batch]:
    """A fetch may end in the middle of a batch, which the next one brings whole."""
    start = 0
    while start + _SIZE.size <= len(fetched):
        stop = start + _SIZE.size + _SIZE.unpack_from(fetched, start)[0]
        if stop > len(fetched):
            return
        yield Batch(fetched[start:stop])
        start = stop


class Fetched:
    """The records of one fetch from `position` on, without markers and aborted transactions."""

    def __init__(
        self, partition: int, position: int, fetched: bytes, aborted: Iterable[tuple[int, int]], most_bytes: int | None
    ) -> None:
        self.position = position
        """The offset after all that has been handed out or passed over."""
        self.records = self._unpack(partition, fetched, sorted(aborted, key=lambda pair: -pair[1]), most_bytes)

    def _unpack(
        self, partition: int, fetched: bytes, aborts: list[tuple[int, int]], most_bytes: int | None
    ) -> Iterator[Record]:
        aborting: set[int] = set()
        for batch in split_batches(fetched):
            while aborts and aborts[-1][1] < batch.next_offset:
                aborting.add(aborts.pop()[0])
            if batch.is_marker:
                aborting.discard(batch.producer)
            elif not (batch.is_transactional and batch.producer in aborting):
                for record in batch.records(partition, most_bytes):
                    if record.offset >= self.position:
                        self.position = record.offset + 1
                        yield record
            self.position = max(self.position, batch.next_offset)


def _read_varint(stream: BinaryIO) -> int:
    value = shift = 0
    while byte := stream.read(1):
        value |= (byte[0] & 0x7F) << shift
        if byte[0] < 0x80:
            return (value >> 1) ^ -(value & 1)
        shift += 7
    raise ForerideError("the broker sent a damaged batch of records")


def _read_bytes(stream: BinaryIO) -> bytes | None:
    size = _read_varint(stream)
    return None if size < 0 else stream.read(size)


def _read_header(stream: BinaryIO) -> tuple[str, bytes | None]:
    return (_read_bytes(stream) or b"").decode(errors="replace"), _read_bytes(stream)
