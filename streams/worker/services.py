"""The services of one partition: which one a record belongs to, and its decision."""

import logging
import time
from typing import NamedTuple, get_args

from controller.dispatcher import Dispatcher
from controller.messages.inputs import Input, Unusable
from controller.network import MissingNetworkError
from streams.recovery import Recovered
from streams.wire import SERVICE_NAME_RULE, decode_input, is_service_name, partition_for, unrouted_service
from streams.worker.journal import Decided

MAX_SERVICES = 1000
MAX_STRAY_NAMES = 500
"""Past this many names on a partition only `configure` adds one, so mistyped keys cannot use up the room."""
INPUT_TYPES = tuple(kind.__struct_config__.tag for kind in get_args(Input))

log = logging.getLogger(__name__)


class InputRecord(NamedTuple):
    offset: int
    key: bytes | None
    value: bytes | None
    timestamp_ms: int


class Services:
    """What happens to a record depends only on the records before it, so every worker would do the same."""

    def __init__(self, partition: int, partitions: int, recovered: Recovered) -> None:
        self._partition, self._partitions, self._state = partition, partitions, recovered
        self._unrouted = unrouted_service(partition)
        for service in recovered.halted:
            self._report_halt(service)

    def decide(self, record: InputRecord) -> Decided | None:
        """The record's decision, or None if it has one already or must wait for a worker with the road network."""
        service, value = self._route(record)
        if service in self._state.halted:
            return None
        dispatcher = self._state.dispatchers.get(service)
        if dispatcher is None:
            dispatcher = self._state.dispatchers[service] = Dispatcher(service, self._state.networks)
        if record.offset <= dispatcher.input_offset:
            return None
        started = time.perf_counter()
        try:
            decision = dispatcher.handle(value, record.offset)
        except MissingNetworkError as error:
            self._state.halt(service, error)
            self._report_halt(service)
            return None
        except Exception as error:
            error.add_note(f"while deciding offset {record.offset} of partition {self._partition}, for {service}")
            raise
        return Decided(decision, _input_type(value), record.timestamp_ms, time.perf_counter() - started)

    def _route(self, record: InputRecord) -> tuple[str, object]:
        if not record.key:
            return self._unrouted, Unusable("the record has no key; its key must be the name of a service")
        name = record.key[:300].decode(errors="replace")
        if name != self._unrouted and (name in self._state.dispatchers or name in self._state.halted):
            return name, decode_input(record.value)
        if not is_service_name(name):
            return self._unrouted, Unusable(f"the key {name[:80]!r} names no service: {SERVICE_NAME_RULE}")
        if (home := partition_for(name, self._partitions)) != self._partition:
            return self._unrouted, Unusable(
                f"service {name} lives on partition {home}, and this record came on {self._partition}; "
                "partition as Kafka's Java client does (with librdkafka, partitioner=murmur2_random)"
            )
        value = decode_input(record.value)
        known = len(self._state.dispatchers) + len(self._state.halted)
        if known >= MAX_SERVICES:
            return self._unrouted, Unusable(f"no room for service {name}: a partition holds at most {MAX_SERVICES}")
        if known >= MAX_STRAY_NAMES and _input_type(value) != "configure":
            return self._unrouted, Unusable(f"service {name} has not been configured")
        return name, value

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
