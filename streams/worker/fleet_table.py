"""Reading and writing the Faust table that holds the fleet state."""

from collections.abc import Mapping

from streams.snapshots import parse_key, superseded
from streams.wire import partition_for
from streams.worker.faust_app import DispatchApp


class FleetTable:
    """Faust fills the table from its changelog. Writes wait for the broker, which Faust's own do not."""

    def __init__(self, app: DispatchApp) -> None:
        self._app = app
        self._store = app.fleet.data

    def entries(self, partition: int) -> dict[bytes, bytes]:
        return {raw: value for raw, value in self._store.items() if self._partition_of(raw) == partition}

    def keep_only(self, partitions: set[int]) -> None:
        for raw in [raw for raw in self._store if self._partition_of(raw) not in partitions]:
            del self._store[raw]

    async def replace(self, partition: int, *stages: Mapping[bytes, bytes]) -> None:
        """Store each stage once the one before is safe, and only then delete what they supersede."""
        for stage in stages:
            await self._log(partition, stage)
            self._store.update(stage)
        old = superseded(list(self._store), [raw for stage in stages for raw in stage])
        await self._log(partition, dict.fromkeys(old))
        for raw in old:
            del self._store[raw]

    async def _log(self, partition: int, entries: Mapping[bytes, bytes | None]) -> None:
        await self._app.write(self._app.cluster.kafka.fleet_topic, partition, entries)

    def _partition_of(self, raw: bytes) -> int:
        key = parse_key(raw)
        return int(key.owner) if key.kind == "checkpoint" else partition_for(key.owner, self._app.cluster.partitions)
