"""Standing aside for other workers, while this one cannot reach a broker that the cluster still counts on.

Its heartbeats may go to another broker, and then the group would leave it partitions that it cannot serve.
"""

import asyncio
import logging
import random
import time
from contextlib import suppress

from aiokafka.protocol.admin import DescribeGroupsRequest
from aiokafka.protocol.coordination import FindCoordinatorRequest

from streams.brokers import Brokers, PassingError
from streams.errors import ForerideError
from streams.worker.lease import Lease

_PROBE_S = 2.0
_OUT_OF_REACH_S = (17, 25)
"""Longer than Kafka takes to drop a failed broker. It varies, so that not all workers with one trouble go."""

log = logging.getLogger(__name__)


async def watch_reach(brokers: Brokers, lease: Lease) -> None:
    deadline = None
    while True:
        await asyncio.sleep(_PROBE_S)
        if deadline is None and time.monotonic() - brokers.retried_at > 2 * _PROBE_S:
            continue
        unreachable = await _unreachable_leaders(brokers)
        if not unreachable:
            deadline, lease.declined = None, None
        elif deadline is None:
            deadline = time.monotonic() + random.uniform(*_OUT_OF_REACH_S)
        elif time.monotonic() > deadline and (members := await _members(brokers)) is not None:
            if lease.declined is None and members > 1:
                lease.declined = f"standing aside, since broker {min(unreachable)} is out of this worker's reach"
                log.warning("Now %s", lease.declined)
            elif members == 0:
                deadline, lease.declined = None, None


async def _unreachable_leaders(brokers: Brokers) -> set[int]:
    """None count if no broker answers, since it is then not known which are in service."""
    answering = await brokers.survey()
    leaders = {placement.leader for topic in brokers.topics.values() for placement in topic.values()}
    return (leaders & brokers.nodes.keys()) - answering.keys() if answering else set()


async def _members(brokers: Brokers) -> int | None:
    with suppress(PassingError, ForerideError):
        found = await brokers.ask_any(FindCoordinatorRequest(brokers.kafka.group, 0))
        described = await brokers.send(found.coordinator_id, DescribeGroupsRequest([brokers.kafka.group]))
        ((code, _, _, _, _, members, *_),) = described.groups
        return None if code else len(members)
    return None
