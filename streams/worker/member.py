"""A worker: the partitions that the consumer group gives it, for as long as it runs."""

import asyncio
import gc
import logging
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from controller.dispatcher import Dispatcher
from controller.network import NetworkSource
from streams.batches import Record
from streams.brokers import connect
from streams.recovery import Recovered
from streams.topics import Cluster
from streams.worker.faust_app import DispatchApp
from streams.worker.fleet_table import FleetTable
from streams.worker.lease import Lease
from streams.worker.metrics import Metrics
from streams.worker.partition import Outfit, Partition
from streams.worker.reach import watch_reach

DRAIN_S = 15.0
STALL_S = 120.0
_COMMIT_S = 1.0
_HANDOVER_S = 3.0
_LEAVE_S = 3.0

log = logging.getLogger(__name__)


class Worker:
    def __init__(self, cluster: Cluster, data_dir: Path, networks: NetworkSource) -> None:
        self.metrics = Metrics(self)
        self._lease = Lease()
        self._cluster, self._networks = cluster, networks
        self._app = DispatchApp(cluster, data_dir, self._lease, self)
        self._table = FleetTable(cluster, self._app.fleet.data)
        self._partitions: dict[int, Partition] = {}
        self._waiting_for: str | None = "the dispatcher's kernels"
        self._ended = asyncio.Event()
        self._failure: BaseException | None = None

    async def run(self, kernels: asyncio.Future[None]) -> None:
        """Work until `stop` is called or something fails. The group is joined only when inputs can be decided."""
        ended: asyncio.Future[Any] = asyncio.create_task(self._ended.wait())
        await asyncio.wait([kernels, ended], return_when=asyncio.FIRST_COMPLETED)
        if ended.done():
            return
        kernels.result()
        gc.freeze()  # What start-up loaded stays for good, and need not be looked through at each collection.
        self._waiting_for = "the consumer group"
        async with connect(self._cluster.kafka, self._cluster.addresses) as brokers:
            brokers.on_retry = self.metrics.retries.inc
            self._outfit = Outfit(self._app, brokers, self._table, self._networks, self.metrics)
            chores = [asyncio.create_task(chore) for chore in (self._run_faust(), watch_reach(brokers, self._lease))]
            for chore in chores:
                chore.add_done_callback(self._watch)
            await ended
            partitions = self._partitions
            await self._drain(DRAIN_S if self._failure is None else _HANDOVER_S)
            await asyncio.wait([asyncio.create_task(self._app.leave_group(_offsets(partitions)))], timeout=_LEAVE_S)
        if self._failure is not None:
            raise self._failure

    def stop(self) -> None:
        self._ended.set()

    def fail(self, error: BaseException) -> None:
        while isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
        if not self._ended.is_set():
            self._failure = error
            self._ended.set()

    def offer(self, record: Record) -> None:
        if (partition := self._partitions.get(record.partition)) is not None:
            partition.offer(record)

    def take_over(self, partitions: set[int]) -> None:
        if self._ended.is_set():
            return
        log.info("Assigned partitions %s", sorted(partitions))
        self._table.clear()
        self._partitions = {number: Partition(number, self._outfit) for number in partitions}
        for partition in self._partitions.values():
            partition.task.add_done_callback(self._watch)
        self._waiting_for = None

    async def release(self) -> None:
        """The group is rebalancing. No state is kept, since any partition may be in other hands for a while."""
        self._waiting_for = "the consumer group"
        await self._drain(_HANDOVER_S)

    def not_ready(self) -> str | None:
        """Why an input would not be decided now."""
        if self._ended.is_set():
            return "stopping"
        if self._lease.declined:
            return self._lease.declined
        if self._waiting_for is not None:
            return f"waiting for {self._waiting_for}"
        if not self._lease.held:
            return "waiting for the broker to answer a heartbeat"
        recovering = [number for number, partition in self._partitions.items() if partition.state is None]
        return f"recovering partitions {recovering}" if recovering else None

    def not_healthy(self) -> str | None:
        """Why a restart might help. It would not while the broker is away, so that is no ill health."""
        if self._failure is not None:
            return "stopping after an error"
        for number, partition in self._partitions.items():
            if not self._lease.held:
                partition.moved_at = time.monotonic()
            elif partition.state is not None and time.monotonic() - partition.moved_at > STALL_S:
                return f"partition {number} has been stuck for over {STALL_S:.0f} s"
        return None

    def dispatchers(self) -> Iterator[Dispatcher]:
        for state in self._served().values():
            yield from state.dispatchers.values()

    def lags(self) -> dict[int, int]:
        return {number: self._partitions[number].lag for number in self._served()}

    def halted_services(self) -> int:
        return sum(len(state.halted) for state in self._served().values())

    def _served(self) -> dict[int, Recovered]:
        """Nothing while the lease has run out, since another worker may be reporting on the same services."""
        if not self._lease.held:
            return {}
        return {number: partition.state for number, partition in self._partitions.items() if partition.state}

    async def _run_faust(self) -> None:
        await self._app.start()
        while not (self._app.should_stop or self._app.crash_reason):
            await asyncio.sleep(_COMMIT_S)
            await self._app.commit_offsets(_offsets(self._partitions))
        raise self._app.crash_reason or RuntimeError("Faust stopped")

    async def _drain(self, timeout_s: float) -> None:
        tasks = [partition.task for partition in self._partitions.values()]
        for partition in self._partitions.values():
            partition.drain()
        if tasks and self._lease.held:
            await asyncio.wait(tasks, timeout=timeout_s)
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        self._partitions = {}

    def _watch(self, task: asyncio.Task[None]) -> None:
        if not task.cancelled() and (error := task.exception()) is not None:
            self.fail(error)


def _offsets(partitions: dict[int, Partition]) -> dict[int, int]:
    return {number: partition.next_input for number, partition in partitions.items() if partition.state is not None}
