"""Looking back through a service's journal: its state, one ride's history, and whether it would decide the same."""

import math
from collections import Counter, defaultdict
from collections.abc import AsyncGenerator
from contextlib import aclosing
from dataclasses import dataclass, field
from datetime import datetime
from itertools import zip_longest
from typing import NamedTuple

import msgspec

from controller.dispatcher import Dispatcher
from controller.messages.events import ClockAdvanced, Decision, InputRejected, RouteUpdated
from controller.messages.inputs import Unusable
from controller.network import NetworkSource
from streams.errors import ForerideError
from streams.forwarding import origin_of
from streams.reading import Record, TopicReader
from streams.recovery import Recovered
from streams.release import release_digest
from streams.snapshots import is_table_key, latest_snapshots, parse_key
from streams.topics import Cluster
from streams.wire import (
    DISPATCHER_FAILED,
    RELEASE_HEADER,
    decode_decision,
    decode_input,
    encode_decision,
    is_stray,
    partition_for,
)


@dataclass
class Replayed:
    dispatcher: Dispatcher
    first_seq: int
    """1, unless a snapshot stands in for the journal's start."""
    events: Counter[str] = field(default_factory=Counter)
    unverified: Counter[str] = field(default_factory=Counter)
    """Decisions that were taken as they stand, by the reason."""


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
    """Decide the inputs again, and raise at the first decision that comes out differently, or if none can be.

    Once this release has decided for the service, what other releases decided is taken as it stands.
    """
    upgraded, last_foreign = False, None
    async with aclosing(_records(cluster, cluster.kafka.decisions_topic, service)) as records:
        async for record in records:
            if _release(record) == release_digest():
                upgraded = True
            elif not is_stray(record.value):
                last_foreign = record
    upgraded_at = decode_decision(last_foreign.value).seq if upgraded and last_foreign else None
    state = await _starting_state(cluster, service, networks, upgraded_at)
    dispatcher, topic = state.dispatchers[service], cluster.kafka.inputs_topic
    replayed = Replayed(dispatcher, dispatcher.seq + 1)
    partition = partition_for(service, cluster.partitions)
    async with TopicReader(cluster, topic, [partition]) as reader:
        first_input = (await reader.first_offsets())[partition]
    async with (
        aclosing(_first_copies(cluster, service, dispatcher.seq)) as journal,
        aclosing(_records(cluster, topic, service)) as inputs,
    ):
        async for published, stored in journal:
            replayed.events.update(str(event.__struct_config__.tag) for event in published.events)
            ours = _release(stored) == release_digest()
            if (gone := published.input_offset < first_input) or (upgraded and not ours):
                replayed.unverified["whose inputs retention has removed" if gone else "made by another release"] += 1
                state.fold(published)
                state.check_running(service)
                continue
            record = await _input_of(published, inputs, topic, dispatcher.input_offset)
            if encode_decision(again := _decide_again(dispatcher, published, record)) != stored.value:
                hint = "" if ours else "; it was made by another release, which may well decide otherwise"
                raise ForerideError(
                    f"seq {published.seq} (input offset {record.offset}) is decided differently now: "
                    f"{_difference(published, again)}{hint}"
                )
    if dispatcher.seq - replayed.first_seq + 1 == replayed.unverified.total():
        raise ForerideError(
            f"nothing of service {service} could be verified: no decision is left that has both its input "
            "and a state to decide it from"
        )
    return replayed


async def _input_of(published: Decision, inputs: AsyncGenerator[Record, None], topic: str, after: int) -> Record:
    async for record in inputs:
        if record.offset == published.input_offset:
            return record
        if record.offset > published.input_offset:
            break
        # A forwarded input's second copy gets no decision.
        if 0 <= after < record.offset and origin_of(topic, record) is None:
            raise ForerideError(f"the input at offset {record.offset} has no decision in the journal")
    raise ForerideError(
        f"seq {published.seq} cannot be verified: its input, at offset {published.input_offset}, is gone"
    )


def _decide_again(dispatcher: Dispatcher, published: Decision, record: Record) -> Decision:
    match published.events:
        case [InputRejected(reason=reason)] if reason.startswith(DISPATCHER_FAILED):
            return dispatcher.handle(Unusable(reason), record.offset)
    return dispatcher.handle(decode_input(record.value), record.offset)


def _release(record: Record) -> bytes | None:
    return dict(record.headers).get(RELEASE_HEADER)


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


async def _starting_state(
    cluster: Cluster, service: str, networks: NetworkSource | None, upgraded_at: int | None = None
) -> Recovered:
    """After an upgrade, from the snapshot that the worker took over: an old format may hold less than the journal."""
    state = Recovered(networks, dispatchers={service: Dispatcher(service, networks)})
    async with aclosing(_first_copies(cluster, service, 0)) as journal:
        first = await anext(journal, None)
    if first is not None and first[0].seq == 1 and upgraded_at is None:
        return state
    least, best = (first[0].seq - 1, upgraded_at or 0) if first else (0, math.inf)
    if (snapshot := await _snapshot_near(cluster, service, least, best)) is not None:
        state.restore(service, snapshot)
        state.check_running(service)
    elif first is None:
        raise ForerideError(f"{cluster.kafka.decisions_topic} has no decision of a service named {service}")
    return state


async def _snapshot_near(cluster: Cluster, service: str, least_seq: int, best_seq: float) -> bytes | None:
    """From `least_seq` on, the last up to `best_seq` or else the first. A deleted one serves until compaction."""
    partition = partition_for(service, cluster.partitions)
    found: defaultdict[int, dict[bytes, bytes]] = defaultdict(dict)
    snapshot = None
    async with (
        TopicReader(cluster, cluster.kafka.fleet_topic, [partition]) as reader,
        aclosing(reader.everything(partition)) as records,
    ):
        async for record in records:
            if not (record.key and record.value and is_table_key(record.key)):
                continue
            key = parse_key(record.key)
            if (key.kind, key.owner) == ("snapshot", service) and key.age >= least_seq:
                found[key.age][record.key] = record.value
                if whole := latest_snapshots(found[key.age]).get(service):
                    if key.age > best_seq:
                        return snapshot or whole
                    snapshot, least_seq = whole, key.age
                    found.clear()
    return snapshot


async def _first_copies(
    cluster: Cluster, service: str, after_seq: int
) -> AsyncGenerator[tuple[Decision, Record], None]:
    async with aclosing(_records(cluster, cluster.kafka.decisions_topic, service)) as records:
        async for record in records:
            if not is_stray(record.value) and (decision := decode_decision(record.value)).seq > after_seq:
                after_seq = decision.seq
                yield decision, record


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
