"""Looking back through a service's journal: its state, one ride's history, and whether it would decide the same."""

from collections import Counter
from collections.abc import AsyncGenerator
from contextlib import aclosing
from dataclasses import dataclass, field
from datetime import datetime
from itertools import zip_longest
from typing import NamedTuple

import msgspec

from controller.dispatcher import Dispatcher
from controller.messages.events import ClockAdvanced, Decision, RouteUpdated
from controller.network import NetworkSource
from streams.errors import ForerideError
from streams.reading import Record, TopicReader
from streams.recovery import Recovered, read_fleet
from streams.snapshots import latest_snapshots
from streams.topics import Cluster
from streams.wire import decode_decision, decode_input, encode_decision, partition_for


@dataclass
class Replayed:
    dispatcher: Dispatcher
    first_seq: int
    """1, unless retention has removed the journal's start and a snapshot stands in for it."""
    events: Counter[str] = field(default_factory=Counter)


class Step(NamedTuple):
    seq: int
    at: datetime
    event: dict[str, object]


async def rebuild(cluster: Cluster, service: str, networks: NetworkSource | None) -> Replayed:
    state = await _starting_state(cluster, service, networks)
    replayed = Replayed(state.dispatchers[service], state.dispatchers[service].seq + 1)
    async with aclosing(_first_copies(cluster, service, replayed.dispatcher.seq)) as journal:
        async for decision, _ in journal:
            state.fold(decision)
            state.check_running(service)
            replayed.events.update(str(event.__struct_config__.tag) for event in decision.events)
    return replayed


async def verify(cluster: Cluster, service: str, networks: NetworkSource | None) -> Replayed:
    """Decide the inputs again, and raise at the first decision that comes out differently."""
    state = await _starting_state(cluster, service, networks)
    dispatcher = state.dispatchers[service]
    replayed = Replayed(dispatcher, dispatcher.seq + 1)
    async with (
        aclosing(_first_copies(cluster, service, dispatcher.seq)) as journal,
        aclosing(_records(cluster, cluster.kafka.inputs_topic, service)) as inputs,
    ):
        async for published, raw in journal:
            record = await anext(inputs, None)
            while record is not None and record.offset < published.input_offset:
                if 0 <= dispatcher.input_offset < record.offset:
                    raise ForerideError(f"the input at offset {record.offset} has no decision in the journal")
                record = await anext(inputs, None)
            if record is None or record.offset != published.input_offset:
                raise ForerideError(
                    f"seq {published.seq} cannot be verified: its input, at offset {published.input_offset}, is gone"
                )
            again = dispatcher.handle(decode_input(record.value), record.offset)
            if encode_decision(again) != raw:
                raise ForerideError(
                    f"seq {published.seq} (input offset {record.offset}) is decided differently now: "
                    + _difference(published, again)
                )
            replayed.events.update(str(event.__struct_config__.tag) for event in published.events)
    return replayed


async def ride_history(cluster: Cluster, service: str, ride: str) -> list[Step]:
    """Every event about a ride, and each new route that changed when or by whom its stops are made."""
    steps: list[Step] = []
    plan: dict[str, object] = {}
    async with aclosing(_first_copies(cluster, service, 0)) as journal:
        clock: datetime | None = None
        async for decision, _ in journal:
            for event in decision.events:
                fields: dict[str, object] = {}
                if isinstance(event, ClockAdvanced):
                    clock = event.at
                elif isinstance(event, RouteUpdated):
                    times = {f"expected_{stop.kind}_at": stop.arrive_at for stop in event.stops if stop.ride == ride}
                    news = msgspec.to_builtins({"type": "route_updated", "vehicle": event.vehicle} | times)
                    if times and not news.items() <= plan.items():
                        plan = fields = news
                elif getattr(event, "ride", None) == ride:
                    fields = msgspec.to_builtins(event)
                if fields:
                    steps.append(Step(decision.seq, getattr(event, "at", clock or decision.at), fields))
            clock = decision.at
    if not steps:
        raise ForerideError(f"the journal of service {service} has nothing on ride {ride[:130]!r}")
    return steps


async def _starting_state(cluster: Cluster, service: str, networks: NetworkSource | None) -> Recovered:
    state = Recovered(networks, dispatchers={service: Dispatcher(service, networks)})
    async with aclosing(_first_copies(cluster, service, 0)) as journal:
        first = await anext(journal, None)
    if first is not None and first[0].seq == 1:
        return state
    snapshot = latest_snapshots(await read_fleet(cluster, partition_for(service, cluster.partitions), service))
    if service in snapshot:
        state.restore(service, snapshot[service])
        state.check_running(service)
    elif first is None:
        raise ForerideError(f"{cluster.kafka.decisions_topic} has no decision of a service named {service}")
    return state


async def _first_copies(cluster: Cluster, service: str, after_seq: int) -> AsyncGenerator[tuple[Decision, bytes], None]:
    async with aclosing(_records(cluster, cluster.kafka.decisions_topic, service)) as records:
        async for record in records:
            decision = decode_decision(record.value)
            if decision.seq > after_seq:
                after_seq = decision.seq
                yield decision, record.value or b""


async def _records(cluster: Cluster, topic: str, service: str) -> AsyncGenerator[Record, None]:
    partition, key = partition_for(service, cluster.partitions), service.encode()
    async with TopicReader(cluster, topic, [partition]) as reader:
        async for record in reader.everything(partition):
            if record.key == key:
                yield record


def _difference(published: Decision, again: Decision) -> str:
    for number, pair in enumerate(zip_longest(published.events, again.events), start=1):
        if pair[0] != pair[1]:
            was, now = (msgspec.json.encode(event).decode()[:400] for event in pair)
            return f"event {number} was {was} and would be {now}"
    return f"it was seq {published.seq} at {published.at} and would be seq {again.seq} at {again.at}"
