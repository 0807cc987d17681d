"""The bytes on the topics: service names as keys, inputs and decisions as JSON."""

import re
from contextlib import suppress
from functools import lru_cache

import msgspec
import orjson

from controller.messages.events import DECISION_VERSION, Decision
from controller.messages.inputs import Input, Unusable
from streams.errors import ForerideError

MAX_INPUT_BYTES = 4 * 2**20
MAX_READ_INPUT_BYTES = 16 * 2**20
"""A larger record of the inputs is not even read into memory."""
MAX_NESTING = 32
INPUT_TIME_HEADER = "input_ms"
"""On a decision's record: the timestamp of its input's record, in ASCII digits."""
RELEASE_HEADER = "release"
"""On a decision's record: a digest of the code that decided it."""
DISPATCHER_FAILED = "the dispatcher failed on this input"
"""How the reason of such a rejection starts."""
SERVICE_NAME_RULE = (
    "a service name is 1 to 64 letters, digits, dots, hyphens or underscores, and starts with a letter or digit"
)

_SERVICE_NAME = re.compile(r"[^\W_][\w.-]{0,63}")
_UNROUTED = "_unrouted-"
_DECISIONS = msgspec.json.Decoder(Decision)


def is_service_name(name: str) -> bool:
    return _SERVICE_NAME.fullmatch(name) is not None


def check_service_name(name: str) -> str:
    if not is_service_name(name):
        raise ForerideError(f"{name[:80]!r} cannot name a service: {SERVICE_NAME_RULE}")
    return name


def unrouted_service(partition: int) -> str:
    """The name under which a partition rejects records that belong to no service. No service can take it."""
    return f"{_UNROUTED}{partition}"


def partition_for(service: str, partitions: int) -> int:
    """The partition that Kafka's Java client picks for this key."""
    if service.startswith(_UNROUTED) and service[len(_UNROUTED) :].isdecimal():
        return int(service[len(_UNROUTED) :]) % partitions
    return partition_of_key(service.encode(), partitions)


@lru_cache(maxsize=4096)
def partition_of_key(key: bytes, partitions: int) -> int:
    from aiokafka.partitioner import murmur2  # Commands that only check a name should not pay for this import.

    return (murmur2(key) & 0x7FFFFFFF) % partitions


def encode_input(value: Input | dict[str, object]) -> bytes:
    try:
        raw = orjson.dumps(msgspec.to_builtins(value))
    except (TypeError, ValueError, RecursionError) as error:
        raise ForerideError(f"the input cannot be written as JSON: {error}") from None
    if len(raw) > MAX_INPUT_BYTES:
        raise ForerideError(_too_large(raw))
    return raw


def decode_input(raw: bytes | None) -> object:
    """The JSON value of a record, or `Unusable` with the cause. It never raises."""
    if not raw:
        return Unusable("the record has no value; an input is a JSON object")
    if len(raw) > MAX_INPUT_BYTES:
        return Unusable(_too_large(raw))
    try:
        value = orjson.loads(raw)
    except orjson.JSONDecodeError as error:
        if error.doc[error.pos : error.pos + 9].lstrip("-").startswith(("NaN", "Infinity")):
            return Unusable(f"NaN and Infinity are not JSON numbers (at character {error.pos})")
        return Unusable(f"the record is not valid JSON: {error.msg} (at character {error.pos})")
    if raw.count(b"{") + raw.count(b"[") > MAX_NESTING and _nests_too_deep(value):
        return Unusable(f"an input may nest at most {MAX_NESTING} levels deep")
    return value


def encode_decision(decision: Decision) -> bytes:
    return orjson.dumps(msgspec.to_builtins(decision))


def is_stray(raw: bytes | None) -> bool:
    """Whether a record of the journal is no decision of any format, as when a producer mistook the topic."""
    if raw and raw.startswith(b'{"version":'):
        return False
    try:
        return not {"version", "service", "seq"} <= orjson.loads(raw or b"").keys()
    except (orjson.JSONDecodeError, AttributeError):
        return True


def decode_decision(raw: bytes | None) -> Decision:
    try:
        decision = _DECISIONS.decode(raw or b"")
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        with suppress(orjson.JSONDecodeError, TypeError, KeyError):
            _check_format(orjson.loads(raw or b"")["version"])
        raise ForerideError(f"the journal holds a record that is not a decision: {error}") from None
    _check_format(decision.version)
    return decision


def _check_format(version: int) -> None:
    if version > DECISION_VERSION:
        raise ForerideError(
            f"the journal holds a decision of format {version}, and this release reads up to format "
            f"{DECISION_VERSION}; upgrade Foreride"
        ) from None


def _too_large(raw: bytes) -> str:
    size = f"{len(raw):,}" if len(raw) < MAX_READ_INPUT_BYTES else f"at least {MAX_READ_INPUT_BYTES:,}"
    return f"the input is {size} bytes, and the limit is {MAX_INPUT_BYTES:,}"


def _nests_too_deep(value: object) -> bool:
    level = [value]
    for _ in range(MAX_NESTING):
        level = [
            child
            for parent in level
            if isinstance(parent, dict | list)
            for child in (parent.values() if isinstance(parent, dict) else parent)
            if isinstance(child, dict | list)
        ]
    return bool(level)
