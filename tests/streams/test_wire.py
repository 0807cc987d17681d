import orjson
import pytest

from controller.messages.inputs import Unusable
from streams.errors import ForerideError
from streams.wire import (
    MAX_INPUT_BYTES,
    MAX_NESTING,
    decode_decision,
    decode_input,
    encode_decision,
    encode_input,
    is_service_name,
    partition_for,
    unrouted_service,
)
from tests.streams.records import Past
from tests.streams.story import morning


@pytest.mark.parametrize(
    ("key", "java_hash"), [("21", -973932308), ("foobar", -790332482), ("a-little-bit-long-string", -985981536)]
)
def test_services_are_partitioned_as_by_the_java_client(key, java_hash):
    """The hashes are those that Kafka's own tests of murmur2 expect."""
    assert partition_for(key, 997) == (java_hash & 0x7FFFFFFF) % 997


def test_each_partition_rejects_under_a_name_that_lives_on_it_and_that_no_service_can_take():
    assert [partition_for(unrouted_service(number), 6) for number in range(6)] == list(range(6))
    assert not is_service_name(unrouted_service(0))


def test_service_names():
    assert all(map(is_service_name, ["santiago", "São-Paulo_2.b", "7", "x" * 64]))
    assert not any(map(is_service_name, ["", "a/b", "a b", "a\n", "-a", "..", "x" * 65, 'a"']))


@pytest.mark.parametrize(
    ("raw", "cause"),
    [
        (None, "no value"),
        (b"", "no value"),
        (b'{"type": ', "not valid JSON"),
        (b"\xff\xfe{\x00", "not valid JSON"),
        (b'{"id": "\\ud800"}', "not valid JSON"),
        (b'{"party": NaN}', "NaN and Infinity"),
        (b'{"party": -Infinity}', "NaN and Infinity"),
        (b"[" * (MAX_NESTING + 1) + b"]" * (MAX_NESTING + 1), "nest at most"),
        (b"[" * 100_000, "not valid JSON"),
        (b" " * (MAX_INPUT_BYTES + 1), "the limit is 4,194,304"),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_an_unreadable_record_is_unusable_with_its_cause(raw, cause):
    value = decode_input(raw)
    assert isinstance(value, Unusable)
    assert cause in value.reason


def test_many_objects_side_by_side_are_not_taken_for_deep_nesting():
    value = {"vehicles": [{"position": {"lat": 0}}] * 100}
    assert decode_input(orjson.dumps(value)) == value


def test_an_input_past_the_limit_is_refused_before_it_is_sent():
    with pytest.raises(ForerideError, match="the limit is"):
        encode_input({"id": "x" * MAX_INPUT_BYTES})


def test_decisions_read_back_to_the_same_bytes():
    journal = [raw for _, raw in Past("harbour", morning()).journal]
    assert [encode_decision(decode_decision(raw)) for raw in journal] == journal


def test_a_decision_of_a_later_format_asks_for_an_upgrade():
    with pytest.raises(ForerideError, match=r"format 99.*upgrade"):
        decode_decision(b'{"version": 99, "anything": []}')


@pytest.mark.parametrize("raw", [None, b"{", b"[]", b'{"version": 1}'])
def test_a_foreign_record_in_the_journal_is_named_as_such(raw):
    with pytest.raises(ForerideError, match="not a decision"):
        decode_decision(raw)
