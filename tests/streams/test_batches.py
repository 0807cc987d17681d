import random
import struct
import tracemalloc

import pytest
from aiokafka.record.default_records import DefaultRecordBatch, DefaultRecordBatchBuilder

from streams.batches import CODECS, INFLATED_BYTES, Fetched
from streams.worker.group_client import is_placeholder, plain_part


def batch(offset, entries, codec="none", producer=-1, marker=False):
    builder = DefaultRecordBatchBuilder(2, CODECS[codec], producer >= 0, producer, 0, 0, 2**31 - 1)
    for number, (key, value, headers) in enumerate(entries):
        builder.append(number, 1000 - 7 * number, key, value, headers)
    raw = bytearray(builder.build())
    raw[:8] = struct.pack(">q", offset)
    raw[22] |= 0x20 * marker
    return bytes(raw)


def one(offset, value=b"", **options):
    return batch(offset, [(b"key", value, [])], **options)


def read(raw, position=0, aborted=(), most_bytes=None):
    fetched = Fetched(0, position, raw, aborted, most_bytes)
    return list(fetched.records), fetched.position


@pytest.mark.parametrize("codec", CODECS)
def test_records_are_those_that_aiokafka_reads(codec):
    chance = random.Random(codec)

    def field():
        return chance.choice([None, b"", chance.randbytes(chance.choice([1, 63, 64, 9000]))])

    raw = batch(70, [(field(), field(), [("né", field())] * chance.randrange(3)) for _ in range(200)], codec)
    expected = [(0, r.offset, r.timestamp, r.key, r.value, tuple(r.headers)) for r in DefaultRecordBatch(raw)]
    assert read(raw, 75) == (expected[5:], 270)


def test_a_batch_that_the_fetch_cut_short_is_left_for_the_next():
    for cut in (1, 11, 12, 60):
        records, position = read(one(0) + one(1)[:cut])
        assert (len(records), position) == (1, 1)


def test_only_the_aborted_one_of_interleaved_transactions_is_passed_over():
    log = [one(0, producer=5), one(1, producer=6), one(2), one(3, producer=5, marker=True), one(4, producer=5)]
    log += [one(5, producer=6, marker=True), one(6, producer=5, marker=True)]
    records, position = read(b"".join(log), aborted=[(5, 0)])
    assert ([record.offset for record in records], position) == ([1, 2, 4], 7)


@pytest.mark.parametrize("codec", ["zstd", "gzip", "lz4"])
def test_a_record_that_inflates_past_the_limit_is_never_held_whole(codec):
    raw = batch(0, [(b"a", b"before", []), (b"b", bytes(8 * INFLATED_BYTES), []), (b"c", b"after", [])], codec)
    read(raw, most_bytes=2000)
    tracemalloc.start()
    records, _ = read(raw, most_bytes=2000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert [(each.key, each.value) for each in records] == [(b"a", b"before"), (b"b", bytes(2000)), (b"c", b"after")]
    assert peak < 3 * INFLATED_BYTES


def test_the_agent_gets_a_placeholder_for_a_batch_that_aiokafka_must_not_read():
    latin = batch(1, [(b"a", b"{}", [("aXo", b"1")])] * 2).replace(b"aXo", "año".encode("latin-1"))
    assert [record.headers for record in read(latin)[0]] == [(("a\ufffdo", b"1"),)] * 2
    fetched = one(0) + latin + one(3, producer=5) + one(4, bytes(INFLATED_BYTES), codec="zstd") + one(5)
    records, _ = read(plain_part(fetched))
    assert [(each.offset, is_placeholder(each)) for each in records] == [(0, False), (2, True), (3, True), (4, True)]
