"""The API's way to the services: their names, present, past, riders, tokens and inputs. Each is opened when needed."""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from aiohttp import web

from controller.dispatcher import Dispatcher, warm_up
from controller.messages.inputs import Input
from controller.network import NetworkSource
from streams.api import limits
from streams.api.limits import Quota
from streams.api.mirror import Mirror
from streams.api.problems import ProblemError
from streams.brokers import connect
from streams.client import Publisher
from streams.connection import Kafka
from streams.readmodel.archive import Archive
from streams.readmodel.archives import Archives, remove_unused
from streams.readmodel.grants import StoredGrant
from streams.readmodel.riders import Rider
from streams.readmodel.table import Table
from streams.recovery import list_services
from streams.topics import Cluster, open_cluster
from streams.wire import SERVICE_NAME_RULE, is_service_name

_LINGER_S = 30.0
_UNKNOWN_LINGER_S = 3.0
_LOADS_AT_ONCE = 2
_LIST_AGE_PER_SCAN_TIME = 10
_LONGEST_LIST_AGE_S = 60.0

Prepare = Callable[[], Awaitable[NetworkSource | None]]
"""Waits until a dispatcher can be made, and gives the road networks."""


@dataclass
class _Lease:
    mirror: Mirror
    users: int = 0
    expiry: asyncio.TimerHandle | None = None


class Services:
    def __init__(self, kafka: Kafka, data_dir: Path, prepare: Prepare) -> None:
        self.kafka = kafka
        self.streams = Quota(limits.MAX_STREAMS, "open streams")
        self.uploads = Quota(limits.MAX_PENDING_REQUESTS, "bodies on their way")
        self.closing = asyncio.Event()
        self._stores, self._prepare = data_dir / "days", prepare
        remove_unused(self._stores)
        self._networks: NetworkSource | None = None
        self._requests = Quota(limits.MAX_PENDING_REQUESTS, "requests in progress")
        self._replays = Quota(limits.MAX_REPLAYS, "streams reading old decisions")
        self._loads = asyncio.Semaphore(_LOADS_AT_ONCE)
        self._opening, self._listing = asyncio.Lock(), asyncio.Lock()
        self._resources = AsyncExitStack()
        self._cluster: Cluster | None = None
        self._publisher: Publisher | None = None
        self._archives: Archives | None = None
        self._tables: dict[str, Table[Any]] = {}
        self._leases: dict[str, _Lease] = {}
        self._retiring: set[asyncio.Task[None]] = set()
        self._names: list[str] = []
        self._names_expire = float("-inf")

    async def names(self) -> list[str]:
        """Listing reads the fleet table's changelog, so the longer it takes the longer its result is kept."""
        with self._requests.hold():
            async with self._listing:
                if (began := time.monotonic()) > self._names_expire:
                    self._names = await list_services(self.kafka)
                    took_s = time.monotonic() - began
                    self._names_expire = began + took_s + min(took_s * _LIST_AGE_PER_SCAN_TIME, _LONGEST_LIST_AGE_S)
        known = (name for name, lease in self._leases.items() if lease.mirror.dispatcher.settings)
        return sorted({*self._names, *known})

    @asynccontextmanager
    async def use(self, request: web.Request, quota: Quota | None = None) -> AsyncIterator[Mirror]:
        """The mirror of the request's service, holding every decision published before the request came."""
        name = request.match_info["service"]
        if not is_service_name(name):
            raise ProblemError("unknown_service", SERVICE_NAME_RULE)
        with (quota or self._requests).hold():
            lease = self._lease(await self._open_cluster(), name)
            try:
                await lease.mirror.catch_up()
                if lease.mirror.dispatcher.settings is None:
                    raise ProblemError("unknown_service", f"no service named {name} has been configured")
                yield lease.mirror
            finally:
                self._release(lease)

    async def archive(self, state: Dispatcher, patience_s: float | None = None) -> Archive:
        """The past of a service that is in use, with every decision that its mirror has."""
        cluster = await self._open_cluster()
        if self._archives is None:
            self._archives = Archives(cluster, self._stores)
            self._resources.push_async_callback(self._archives.close)
        archive = self._archives.of(state.service)
        await archive.catch_up(state, patience_s or limits.STORE_PATIENCE_S)
        return archive

    async def riders(self) -> Table[Rider]:
        return await self._table(self.kafka.riders_topic, Rider)

    async def grants(self) -> Table[StoredGrant]:
        return await self._table(self.kafka.tokens_topic, StoredGrant)

    async def publish(self, service: str, value: Input) -> int:
        """Write an input and return its offset."""
        return await (await self._open_publisher()).publish(service, value)

    async def close(self) -> None:
        for lease in list(self._leases.values()):
            self._retire(lease)
        await asyncio.gather(*self._retiring)
        # Leaving as if cancelled spares waiting for inputs whose senders have gone.
        await self._resources.__aexit__(asyncio.CancelledError, asyncio.CancelledError(), None)

    async def _table(self, topic: str, kind: type) -> Table[Any]:
        async def put(topic: str, key: bytes, value: bytes | None) -> None:
            await (await self._open_publisher()).put(topic, key, value)

        cluster = await self._open_cluster()
        if topic not in self._tables:
            self._tables[topic] = Table(cluster, topic, kind, put, limits.BROKER_TIMEOUT_S)
            self._resources.push_async_callback(self._tables[topic].close)
        return self._tables[topic]

    async def _open_publisher(self) -> Publisher:
        async with self._opening:
            if self._publisher is None:
                self._publisher = await self._resources.enter_async_context(Publisher(self.kafka))
        return self._publisher

    async def _open_cluster(self) -> Cluster:
        if self._cluster is None:
            async with self._opening:
                self._networks = await self._prepare()
                # The first dispatcher would otherwise hold up the event loop while the kernels load.
                await asyncio.to_thread(warm_up)
            cluster = await open_cluster(self.kafka, create=False)
            await self._resources.enter_async_context(connect(self.kafka, cluster.addresses))
            self._cluster = cluster
        return self._cluster

    def _lease(self, cluster: Cluster, name: str) -> _Lease:
        if name in self._leases and self._leases[name].mirror.broken:
            self._retire(self._leases[name])
        if name not in self._leases:
            self._make_room()
            self._leases[name] = _Lease(Mirror(cluster, name, self._networks, self._loads, self._replays))
        lease = self._leases[name]
        lease.users += 1
        if lease.expiry is not None:
            lease.expiry.cancel()
        return lease

    def _release(self, lease: _Lease) -> None:
        lease.users -= 1
        if not lease.users and self._leases.get(lease.mirror.service) is lease:
            linger_s = _LINGER_S if lease.mirror.dispatcher.settings else _UNKNOWN_LINGER_S
            lease.expiry = asyncio.get_running_loop().call_later(linger_s, self._retire, lease)

    def _make_room(self) -> None:
        if len(self._leases) < limits.MAX_FOLLOWED_SERVICES:
            return
        idle = [(lease.expiry.when(), name) for name, lease in self._leases.items() if lease.expiry and not lease.users]
        if not idle:
            raise ProblemError("too_busy", f"this worker is already answering for {len(self._leases)} services")
        self._retire(self._leases[min(idle)[1]])

    def _retire(self, lease: _Lease) -> None:
        del self._leases[lease.mirror.service]
        if lease.expiry is not None:
            lease.expiry.cancel()
        task = asyncio.create_task(lease.mirror.close())
        self._retiring.add(task)
        task.add_done_callback(self._retiring.discard)


SERVICES = web.AppKey("services", Services)
