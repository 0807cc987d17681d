"""The services of one partition: which one a record belongs to, and its decision."""

import logging
import time
from collections import defaultdict
from collections.abc import Callable, Container
from typing import get_args

from controller.dispatcher import Dispatcher
from controller.messages.events import Decision
from controller.messages.inputs import Input, Unusable
from controller.network import MissingNetworkError
from streams.batches import Record
from streams.forwarding import ORIGIN_HEADER, Origin, origin_of
from streams.recovery import Recovered
from streams.release import release_digest
from streams.topics import Cluster
from streams.wire import (
    DISPATCHER_FAILED,
    INPUT_TIME_HEADER,
    MAX_INPUT_BYTES,
    RELEASE_HEADER,
    SERVICE_NAME_RULE,
    decode_decision,
    decode_input,
    encode_decision,
    is_service_name,
    partition_for,
    unrouted_service,
)
from streams.worker.journal import Decided
from streams.writing import Entry

MAX_SERVICES = 1000
MAX_STRAY_NAMES = 500
"""Past this many names on a partition only `configure` adds one, so mistyped keys cannot use up the room."""
INPUT_TYPES = tuple(kind.__struct_config__.tag for kind in get_args(Input))

log = logging.getLogger(__name__)


class Services:
    """What happens to a record depends only on the records before it, so every worker would do the same."""

    def __init__(
        self,
        cluster: Cluster,
        partition: int,
        recovered: Recovered,
        too_large: Container[int] = (),
        on_failure: Callable[[], None] = lambda: None,
    ) -> None:
        self._topic, self._partitions = cluster.kafka.inputs_topic, cluster.partitions
        self._partition, self._state, self._too_large, self._on_failure = partition, recovered, too_large, on_failure
        self._unrouted = unrouted_service(partition)
        self.forwarded = dict(recovered.checkpoint.forwarded or {}) if recovered.checkpoint else {}
        """For each other partition, the last of its offsets whose copy has come."""
        # A dispatcher that raises is left half-way through an input. These two rebuild it without asking Kafka.
        self._snapshots: dict[str, bytes] = {}
        self._since: defaultdict[str, list[bytes]] = defaultdict(list)
        for service in recovered.halted:
            self._report_halt(service)

    def home_of(self, record: Record) -> int | None:
        """The partition to forward a record to. None if it is to be decided here, or has been dealt with."""
        name = (record.key or b"")[:300].decode(errors="replace")
        if name in self._state.dispatchers or not is_service_name(name) or len(record.value or b"") > MAX_INPUT_BYTES:
            return None
        # A rejection is made only when all before it has been forwarded. The first release rejected such records.
        if (rejections := self._state.dispatchers.get(self._unrouted)) and record.offset <= rejections.input_offset:
            return None
        home = partition_for(name, self._partitions)
        return None if home == self._partition else home

    def route(self, record: Record) -> tuple[str, object]:
        """The service that answers a record which stays here, and the input to hand it."""
        if not record.key:
            return self._unrouted, Unusable("the record has no key; its key must be the name of a service")
        name = record.key[:300].decode(errors="replace")
        if name != self._unrouted and (name in self._state.dispatchers or name in self._state.halted):
            return name, decode_input(record.value)
        if not is_service_name(name):
            return self._unrouted, Unusable(f"the key {name[:80]!r} names no service: {SERVICE_NAME_RULE}")
        if (home := partition_for(name, self._partitions)) != self._partition:
            return self._unrouted, Unusable(
                f"service {name} lives on partition {home}, and this record is too large to be passed on to it"
            )
        value = decode_input(record.value)
        known = len(self._state.dispatchers) + len(self._state.halted)
        if known >= MAX_SERVICES:
            return self._unrouted, Unusable(f"no room for service {name}: a partition holds at most {MAX_SERVICES}")
        if known >= MAX_STRAY_NAMES and _input_type(value) != "configure":
            return self._unrouted, Unusable(f"service {name} has not been configured")
        return name, value

    def decide(self, record: Record, service: str, value: object) -> tuple[Decided, Entry] | None:
        """A routed record's decision. None if it has one already, is a second copy, or its service is halted."""
        origin = origin_of(self._topic, record)
        if origin is not None and not self._is_first_copy(origin):
            return None
        if service in self._state.halted:
            return None
        if service not in self._state.dispatchers:
            self._state.dispatchers[service] = Dispatcher(service, self._state.networks)
        if record.offset <= self._state.dispatchers[service].input_offset:
            return None
        if service not in self._snapshots and self.snapshot(service) is None:
            return None
        if record.offset in self._too_large:
            self._on_failure()
            value = Unusable(f"{DISPATCHER_FAILED}: its decision is larger than the journal's max.message.bytes")
        started = time.perf_counter()
        if (outcome := self._handle(service, value, record.offset)) is None:
            return None
        decision, raw = outcome
        self._since[service].append(raw)
        input_ms = record.timestamp if origin is None else origin.timestamp_ms
        headers = [(INPUT_TIME_HEADER, b"%d" % input_ms), (RELEASE_HEADER, release_digest())]
        if origin is not None:
            headers.append((ORIGIN_HEADER, b"%d:%d" % origin[:2]))
        decided = Decided(decision, _input_type(value), input_ms, time.perf_counter() - started)
        return decided, Entry(service.encode(), raw, tuple(headers))

    def snapshot(self, service: str) -> bytes | None:
        """None if it cannot be taken, which halts the service."""
        try:
            self._snapshots[service] = self._state.dispatchers[service].snapshot()
        except Exception as error:
            self._halt(service, f"its snapshot cannot be taken: {error!r}")
            return None
        self._since.pop(service, None)
        return self._snapshots[service]

    def _is_first_copy(self, origin: Origin) -> bool:
        if origin.offset <= self.forwarded.get(origin.partition, -1):
            return False
        self.forwarded[origin.partition] = origin.offset
        return True

    def _handle(self, service: str, value: object, offset: int) -> tuple[Decision, bytes] | None:
        try:
            decision = self._state.dispatchers[service].handle(value, offset)
            return decision, encode_decision(decision)
        except MissingNetworkError as error:
            self._halt(service, str(error))
            return None
        except Exception as error:
            facts = {"service": service, "partition": self._partition, "offset": offset}
            log.exception("The dispatcher of %s failed on offset %d, which is rejected", service, offset, extra=facts)
            self._on_failure()
            reason = f"{DISPATCHER_FAILED} with {type(error).__name__}; the worker's log has the details"
        try:
            dispatcher = Dispatcher.restore(self._snapshots[service], self._state.networks)
            for raw in self._since[service]:
                dispatcher.apply(decode_decision(raw))
            self._snapshots[service], self._since[service] = dispatcher.snapshot(), []
            self._state.dispatchers[service] = dispatcher
            decision = dispatcher.handle(Unusable(reason), offset)
            return decision, encode_decision(decision)
        except Exception as error:
            self._halt(service, f"it could not be restored after failing on offset {offset}: {error!r}")
            return None

    def _halt(self, service: str, reason: str) -> None:
        self._state.halt(service, reason)
        self._report_halt(service)

    def _report_halt(self, service: str) -> None:
        log.error(
            "Service %s is halted, and its inputs wait: %s",
            service,
            self._state.halted[service],
            extra={"service": service, "partition": self._partition},
        )


def _input_type(value: object) -> str:
    kind = value.get("type") if isinstance(value, dict) else None
    return str(kind) if kind in INPUT_TYPES else "unusable"
