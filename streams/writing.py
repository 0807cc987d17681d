"""Appending to one partition: in order, without holes, and once however often a batch has to be sent."""

import logging
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from aiokafka import errors
from aiokafka.protocol.produce import ProduceRequest
from aiokafka.protocol.transaction import InitProducerIdRequest
from aiokafka.record.default_records import DefaultRecordBatchBuilder

from streams.batches import CODECS, Headers
from streams.brokers import REQUEST_S, Brokers, PassingError, Refusal, RefusedError

BATCH_BYTES = 512 * 1024
"""Before compression. It fits Kafka's default limit."""

_REPLICATION_MS = 4000
_SLOWEST_BYTES_PER_S = 500_000
_SEQUENCES = 2**31
_TOO_LARGE = (Refusal.MESSAGE_TOO_LARGE, Refusal.RECORD_LIST_TOO_LARGE)
_CODEC_REFUSED = (Refusal.UNSUPPORTED_COMPRESSION_TYPE, Refusal.UNSUPPORTED_FOR_MESSAGE_FORMAT, Refusal.INVALID_RECORD)
_FORGOTTEN = (errors.OutOfOrderSequenceNumber.errno, errors.UnknownProducerId.errno, errors.InvalidProducerEpoch.errno)

log = logging.getLogger(__name__)


class Entry(NamedTuple):
    key: bytes | None
    value: bytes | None
    headers: Headers = ()

    @property
    def size(self) -> int:
        return len(self.key or b"") + len(self.value or b"") + 50


class TooLargeError(RefusedError):
    """The first of the entries is more than the topic takes, even alone."""


class _Producer(NamedTuple):
    id: int
    epoch: int


_ANONYMOUS = _Producer(-1, -1)


class Appender:
    """For one task at a time. With a `permit`, nothing leaves while that says no."""

    def __init__(self, brokers: Brokers, topic: str, partition: int, permit: Callable[[], bool] | None = None) -> None:
        self._brokers, self._topic, self._partition, self._permit = brokers, topic, partition, permit
        self._producer: _Producer | None = None
        self._sequence = 0

    async def append(self, entries: Sequence[Entry]) -> range:
        """Store as many of the first entries as make one batch, and return their offsets."""
        count, size = 1, entries[0].size
        while count < len(entries) and (size := size + entries[count].size) <= BATCH_BYTES:
            count += 1
        while True:
            codec = self._brokers.compression
            try:
                first = await self._store([entries[number] for number in range(count)], codec)
            except RefusedError as error:
                if error.refusal in _TOO_LARGE and count > 1:
                    count //= 2
                elif error.refusal in _TOO_LARGE:
                    cause = f"topic {self._topic} refused a record of {entries[0].size:,} bytes"
                    raise TooLargeError(f"{cause}; raise its max.message.bytes", error.refusal) from None
                elif error.refusal in _CODEC_REFUSED and codec != "none":
                    self._give_up_codec(codec)
                else:
                    raise
            else:
                return range(first, first + count)

    async def append_all(self, entries: Sequence[Entry]) -> int:
        """Return the offset of the last."""
        done, last = 0, -1
        while done < len(entries):
            offsets = await self.append(entries[done:])
            done, last = done + len(offsets), offsets[-1]
        return last

    def _give_up_codec(self, codec: str) -> None:
        if self._brokers.compression == codec:
            instead = self._brokers.compression = "none" if codec == "gzip" else "gzip"
            log.warning("The broker refuses %s; going on as with --compression %s", codec, instead)

    async def _store(self, entries: list[Entry], codec: str) -> int:
        batch: bytes | None = None

        async def attempt() -> int:
            nonlocal batch
            leader = self._brokers.leader(self._topic, self._partition)
            if self._producer is None:
                self._producer, self._sequence, batch = await self._new_producer(), 0, None
            batch = batch or self._build(entries, codec, self._producer)
            request = ProduceRequest(None, -1, _REPLICATION_MS, [(self._topic, [(self._partition, batch)])])
            timeout_s = REQUEST_S + len(batch) / _SLOWEST_BYTES_PER_S
            response = await self._brokers.send(leader, request, timeout_s, self._permit)
            ((_, ((_, code, offset, *_),)),) = response.topics
            if code in _FORGOTTEN:
                self._producer = None
            self._brokers.check(code, f"to write {self._topic} partition {self._partition}")
            return offset

        try:
            offset = await self._brokers.retry(attempt)
        except BaseException:
            # Had the batch been stored after all, the broker would take the next for a repeat of it.
            self._producer = None
            raise
        self._sequence = (self._sequence + len(entries)) % _SEQUENCES
        return offset

    async def _new_producer(self) -> _Producer:
        """Under a producer's id, the broker knows a batch that it has already, and answers with the same offset."""
        if not self._brokers.quirks.idempotent_producer:
            return _ANONYMOUS
        try:
            response = await self._brokers.ask_any(InitProducerIdRequest(None, 0))
            self._brokers.check(response.error_code, "to name a producer")
        except RefusedError:
            return _ANONYMOUS
        if response.producer_id < 0:
            raise PassingError("no producer id was given")
        return _Producer(response.producer_id, response.producer_epoch)

    def _build(self, entries: list[Entry], codec: str, producer: _Producer) -> bytes:
        sequence = -1 if producer is _ANONYMOUS else self._sequence
        builder = DefaultRecordBatchBuilder(2, CODECS[codec], False, *producer, sequence, 2**31 - 1)
        now_ms = round(time.time() * 1000)
        for number, (key, value, headers) in enumerate(entries):
            builder.append(number, now_ms, key, value, list(headers))
        return bytes(builder.build())
