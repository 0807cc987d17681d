"""When and how a partition's state goes into the fleet table."""

import asyncio
import time
from dataclasses import dataclass

from streams.recovery import Recovered
from streams.snapshots import PART_BYTES, Checkpoint, checkpoint_entry, snapshot_entries
from streams.worker.fleet_table import FleetTable
from streams.worker.journal import Journal
from streams.worker.metrics import Metrics
from streams.worker.services import Services
from streams.writing import Appender, TooLargeError

_LEAST_INPUTS = 100
_BYTES_PER_INPUT = 500
"""A large state is saved more seldom, which keeps the cost per input level."""
_LEAST_GAP_S = 1.0
_IDLE_S = 2.0
_IDLE_BYTES_PER_S = 20_000
_LEAST_PART_BYTES = 1000


@dataclass
class Saver:
    partition: int
    partitions: int
    state: Recovered
    services: Services
    journal: Journal
    table: FleetTable
    changelog: Appender
    metrics: Metrics

    def __post_init__(self) -> None:
        self._saved = self.state.checkpoint or Checkpoint(0, 0, 0, self.partitions)
        self._saved_at = time.monotonic()
        self._part_bytes = PART_BYTES
        self._storing: asyncio.Task[None] | None = None

    def is_due(self, next_input: int, idle_s: float) -> bool:
        since_s = time.monotonic() - self._saved_at
        if since_s < _LEAST_GAP_S or not (self._storing is None or self._storing.done()):
            return False
        sizes = [self.state.snapshot_sizes.get(service) for service in self._changed()]
        if None in sizes:
            return True
        if not sizes:
            return self._checkpoint_trails(next_input)
        size = sum(filter(None, sizes))
        if self.journal.next_offset - self._saved.next_decision >= max(_LEAST_INPUTS, size / _BYTES_PER_INPUT):
            return True
        return idle_s >= _IDLE_S and since_s >= size / _IDLE_BYTES_PER_S

    async def save(self, next_input: int, tasks: asyncio.TaskGroup) -> None:
        """Take snapshots, while the caller decides nothing. They are stored in the background."""
        await self.finish()
        changed, state = self._changed(), self.state
        if not changed and not self._checkpoint_trails(next_input):
            return
        started = time.perf_counter()
        snapshots = {}
        for service in changed:
            if (snapshot := self.services.snapshot(service)) is not None:
                snapshots[service] = snapshot
            await asyncio.sleep(0)
        if changed:
            self.metrics.snapshot_seconds.observe(time.perf_counter() - started)
        seqs = {service: state.dispatchers[service].seq for service in snapshots}
        state.snapshot_seqs |= seqs
        state.snapshot_sizes |= {service: len(snapshot) for service, snapshot in snapshots.items()}
        forwarded = dict(self.services.forwarded)
        self._saved = Checkpoint(
            next_input, self.journal.next_offset, len(state.dispatchers), self.partitions, forwarded
        )
        self._saved_at = time.monotonic()
        # A halted service's inputs are still to be decided, so the checkpoint may not pass them.
        checkpoint = {} if state.halted else checkpoint_entry(self.partition, self._saved)
        self._storing = tasks.create_task(self._store(snapshots, seqs, checkpoint))

    async def finish(self) -> None:
        if self._storing is not None:
            await asyncio.wait([self._storing])

    async def _store(self, snapshots: dict[str, bytes], seqs: dict[str, int], checkpoint: dict[bytes, bytes]) -> None:
        while True:
            parts: dict[bytes, bytes] = {}
            for service, snapshot in snapshots.items():
                parts |= await asyncio.to_thread(snapshot_entries, service, seqs[service], snapshot, self._part_bytes)
            await self.journal.wait_for(self._saved.next_decision)
            try:
                await self.table.replace(self.changelog, parts, checkpoint)
                break
            except TooLargeError:
                if self._part_bytes < _LEAST_PART_BYTES:
                    raise
                self._part_bytes //= 2
        self.metrics.snapshots.inc(len(snapshots))
        self.metrics.snapshot_bytes.inc(sum(map(len, parts.values())))

    def _checkpoint_trails(self, next_input: int) -> bool:
        """As after forwarded inputs, a transaction's marker, or a crash between snapshots and their checkpoint.

        Retention would in time remove what it points at.
        """
        return self._saved.next_decision < self.journal.next_offset or self._saved.next_input < next_input

    def _changed(self) -> list[str]:
        saved = self.state.snapshot_seqs
        return [name for name, dispatcher in self.state.dispatchers.items() if dispatcher.seq != saved.get(name)]
