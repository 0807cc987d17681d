"""Reading and writing the Faust table that holds the fleet state."""

from collections.abc import Mapping, MutableMapping

from streams.recovery import read_fleet
from streams.snapshots import superseded
from streams.topics import Cluster
from streams.writing import Appender, Entry


class FleetTable:
    """Each partition is filled from the changelog by itself, and writes wait for the broker. Faust does neither."""

    def __init__(self, cluster: Cluster, store: MutableMapping[bytes, bytes]) -> None:
        self._cluster, self._store = cluster, store

    async def load(self, partition: int) -> dict[bytes, bytes]:
        entries = await read_fleet(self._cluster, partition)
        self._store.update(entries)
        return entries

    def clear(self) -> None:
        for raw in list(self._store):
            del self._store[raw]

    async def replace(self, changelog: Appender, *stages: Mapping[bytes, bytes]) -> None:
        """Store each stage once the one before is safe, and only then delete what they supersede."""
        for stage in stages:
            await changelog.append_all([Entry(*item) for item in stage.items()])
            self._store.update(stage)
        old = superseded(list(self._store), [raw for stage in stages for raw in stage])
        await changelog.append_all([Entry(raw, None) for raw in old])
        for raw in old:
            del self._store[raw]
