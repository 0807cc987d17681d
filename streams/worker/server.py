"""The worker's process: its HTTP port, its signals, and the order in which things start and stop."""

import asyncio
import logging
import signal
import socket
import threading
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler
from prometheus_client.aiohttp import make_aiohttp_handler

from controller.dispatcher import kernels_cached, warm_up
from controller.network import NetworkSource
from controller.policies.repositioning import load_matcher
from streams.api.mount import mount
from streams.api.options import ApiOptions
from streams.topics import Cluster, topic_warnings
from streams.worker.member import Worker

log = logging.getLogger(__name__)


async def serve(
    cluster: Cluster, listener: socket.socket, api: ApiOptions, data_dir: Path, networks: NetworkSource
) -> None:
    """Run a worker until SIGTERM or SIGINT."""
    kafka = cluster.kafka
    for warning in await topic_warnings(kafka):
        log.warning(warning)
    if cluster.quirks.instance_id is not None:
        log.info("The embedded broker serves one worker at a time: this one replaces any other")
    worker = Worker(cluster, data_dir, networks)
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, worker.stop)

    app = web.Application()
    app.router.add_get("/metrics", make_aiohttp_handler(worker.metrics.registry))
    app.router.add_get("/healthz", _probe(worker.not_healthy))
    app.router.add_get("/readyz", _probe(worker.not_ready))
    mount(app, api, kafka, networks)
    runner = web.AppRunner(app, access_log=None, handler_cancellation=True, shutdown_timeout=1)
    await runner.setup()
    try:
        await web.SockSite(runner, listener).start()
        log.info("Listening on %s port %d", *listener.getsockname()[:2], extra={"broker": kafka.broker})
        await worker.run(_load_kernels())
    finally:
        await asyncio.wait([asyncio.create_task(runner.cleanup())], timeout=2)
    log.info("Stopped")


def _load_kernels() -> asyncio.Future[None]:
    """On a thread that the process need not wait for, so that probes and signals are answered meanwhile."""
    if not kernels_cached():
        log.info("Compiling the dispatcher's kernels, which takes a minute or two, once")
    loaded: Future[None] = Future()

    def load() -> None:
        try:
            warm_up()
        except Exception as error:
            loaded.set_exception(error)
        else:
            loaded.set_result(None)
            load_matcher()

    threading.Thread(target=load, name="kernels", daemon=True).start()
    return asyncio.wrap_future(loaded)


def _probe(complaint: Callable[[], str | None]) -> Handler:
    async def answer(_: web.Request) -> web.Response:
        cause = complaint()
        return web.Response(text=f"{cause or 'ok'}\n", status=503 if cause else 200)

    return answer
