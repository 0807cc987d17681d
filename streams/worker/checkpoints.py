"""When and how a partition's state goes into the fleet table."""

import asyncio
import time

from streams.recovery import Recovered
from streams.snapshots import Checkpoint, checkpoint_entry, snapshot_entries
from streams.worker.fleet_table import FleetTable
from streams.worker.journal import Journal
from streams.worker.metrics import Metrics

_LEAST_INPUTS = 100
_BYTES_PER_INPUT = 500
"""A large state is saved more seldom, which keeps the cost per input level."""
_LEAST_GAP_S = 1.0
_IDLE_S = 2.0
_IDLE_BYTES_PER_S = 20_000


class Saver:
    def __init__(
        self, partition: int, partitions: int, state: Recovered, journal: Journal, table: FleetTable, metrics: Metrics
    ) -> None:
        self._partition, self._partitions = partition, partitions
        self._state, self._journal, self._table, self._metrics = state, journal, table, metrics
        self._saved_decisions = state.checkpoint.next_decision if state.checkpoint else 0
        self._saved_at = time.monotonic()
        self._storing: asyncio.Task[None] | None = None

    def is_due(self, idle_s: float) -> bool:
        since_s = time.monotonic() - self._saved_at
        if since_s < _LEAST_GAP_S or not (self._storing is None or self._storing.done()):
            return False
        sizes = [self._state.snapshot_sizes.get(service) for service in self._changed()]
        if None in sizes:
            return True
        if not sizes:
            return idle_s >= _IDLE_S and self._checkpoint_trails()
        size = sum(filter(None, sizes))
        if self._journal.next_offset - self._saved_decisions >= max(_LEAST_INPUTS, size / _BYTES_PER_INPUT):
            return True
        return idle_s >= _IDLE_S and since_s >= size / _IDLE_BYTES_PER_S

    async def save(self, next_input: int, tasks: asyncio.TaskGroup) -> None:
        """Take snapshots, while the caller decides nothing. They are stored in the background."""
        await self.finish()
        changed, state = self._changed(), self._state
        if not changed and not self._checkpoint_trails():
            return
        started = time.perf_counter()
        snapshots = {}
        for service in changed:
            snapshots[service] = state.dispatchers[service].snapshot()
            await asyncio.sleep(0)
        self._metrics.snapshot_seconds.observe(time.perf_counter() - started)
        seqs = {service: state.dispatchers[service].seq for service in changed}
        state.snapshot_seqs |= seqs
        state.snapshot_sizes |= {service: len(snapshot) for service, snapshot in snapshots.items()}
        self._saved_decisions, self._saved_at = self._journal.next_offset, time.monotonic()
        checkpoint = Checkpoint(next_input, self._saved_decisions, len(state.dispatchers), self._partitions)
        # A halted service's inputs are still to be decided, so the checkpoint may not pass them.
        self._storing = tasks.create_task(self._store(snapshots, seqs, checkpoint, complete=not state.halted))

    async def finish(self) -> None:
        if self._storing is not None:
            await asyncio.wait([self._storing])

    async def _store(
        self, snapshots: dict[str, bytes], seqs: dict[str, int], checkpoint: Checkpoint, *, complete: bool
    ) -> None:
        parts: dict[bytes, bytes] = {}
        for service, snapshot in snapshots.items():
            parts |= await asyncio.to_thread(snapshot_entries, service, seqs[service], snapshot)
        await self._journal.wait_for(checkpoint.next_decision)
        await self._table.replace(
            self._partition, parts, checkpoint_entry(self._partition, checkpoint) if complete else {}
        )
        self._metrics.snapshots.inc(len(snapshots))
        self._metrics.snapshot_bytes.inc(sum(map(len, parts.values())))

    def _checkpoint_trails(self) -> bool:
        """As after a crash between snapshots and their checkpoint. Retention would in time remove what it points at."""
        return self._saved_decisions < self._journal.next_offset

    def _changed(self) -> list[str]:
        saved = self._state.snapshot_seqs
        return [name for name, dispatcher in self._state.dispatchers.items() if dispatcher.seq != saved.get(name)]
