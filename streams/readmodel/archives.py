"""The stores of one worker. Once a service's past has been asked for, its store is kept up with the journal."""

import asyncio
import logging
import time
from pathlib import Path

from streams.errors import ForerideError
from streams.readmodel.archive import Archive
from streams.topics import Cluster

FOLLOW_GAP_S = 30.0
UNASKED_S = 7 * 86_400.0
"""A store that nobody has asked for in this time is deleted, so that none keeps what retention has removed."""

log = logging.getLogger(__name__)


class Archives:
    def __init__(self, cluster: Cluster, folder: Path) -> None:
        self._cluster, self._folder = cluster, folder
        self._archives: dict[str, tuple[Archive, float]] = {}
        self._following = asyncio.create_task(self._follow())

    def of(self, service: str) -> Archive:
        archive = (
            self._archives[service][0] if service in self._archives else Archive(self._cluster, service, self._folder)
        )
        self._archives[service] = archive, time.monotonic()
        return archive

    async def close(self) -> None:
        self._following.cancel()
        await asyncio.wait([self._following])
        await asyncio.gather(*(archive.close() for archive, _ in self._archives.values()))

    async def _follow(self) -> None:
        while True:
            await asyncio.sleep(FOLLOW_GAP_S)
            for service, (archive, _) in list(self._archives.items()):
                try:
                    if time.monotonic() - self._archives[service][1] > UNASKED_S:
                        del self._archives[service]
                        await archive.close(discard=True)
                    else:
                        await archive.follow()
                except ForerideError as error:
                    log.debug("The store of service %s is behind: %s", service, error)
                except Exception:
                    log.exception("The store of service %s cannot follow the journal", service)


def remove_unused(folder: Path) -> None:
    """Delete the stores that earlier runs left, and that no worker has written to for long."""
    for path in folder.glob("*.sqlite"):
        files = list(folder.glob(f"{path.name}*"))
        try:
            if all(time.time() - file.stat().st_mtime > UNASKED_S for file in files):
                for file in files:
                    file.unlink()
        except OSError as error:
            log.warning("An old store could not be removed: %s", error)
