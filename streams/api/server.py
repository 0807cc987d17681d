"""The reading process: it answers every request on the worker's port, so that none takes time from deciding."""

import asyncio
import gc
import logging
import signal
import socket

from aiohttp import web
from aiohttp.typedefs import Handler

from controller.network import NetworkSource
from streams.api import limits
from streams.api.mount import mount
from streams.api.options import ReaderSetup
from streams.api.relay import Asker, Question, Subject
from streams.network_file import network_source
from streams.worker.logs import log_as_json

_PROBES: tuple[Subject, ...] = ("metrics", "healthz", "readyz")

log = logging.getLogger(__name__)


def run(setup: ReaderSetup, listener: socket.socket, relay: socket.socket) -> int:
    """Serve until SIGTERM, and give the status to exit with."""
    log_as_json(setup.log_level, secrets=[setup.kafka.sasl_password, setup.api.token])
    try:
        asyncio.new_event_loop().run_until_complete(_serve(setup, listener, relay))
    except Exception as error:
        log.exception("The reading process stopped: %r", error)
        return 1
    return 0


async def _serve(setup: ReaderSetup, listener: socket.socket, relay: socket.socket) -> None:
    stopping = asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stopping.set)
    decider = await Asker.open(relay)
    # At once, since a file may be replaced later on, and aside, since checking a large one takes seconds.
    networks = asyncio.create_task(asyncio.to_thread(network_source, setup.network_files))

    async def prepare() -> NetworkSource:
        await decider.ask(Question("kernels"))  # Or both processes would compile them.
        return await asyncio.shield(networks)

    app = web.Application()
    app.add_routes(web.get(f"/{subject}", _relayed(decider, subject)) for subject in _PROBES)
    mount(app, setup.api, setup.kafka, setup.data_dir, prepare)
    runner = web.AppRunner(app, access_log=None, handler_cancellation=True, shutdown_timeout=1)
    await runner.setup()
    gc.freeze()
    await web.SockSite(runner, listener, backlog=limits.MAX_PENDING_REQUESTS).start()
    await stopping.wait()
    await asyncio.wait([asyncio.create_task(runner.cleanup())], timeout=2)


def _relayed(decider: Asker, subject: Subject) -> Handler:
    async def relay(request: web.Request) -> web.Response:
        accept, *names = (
            text.encode(errors="replace").decode()
            for text in (",".join(request.headers.getall("Accept", [])), *request.query.getall("name[]", []))
        )
        try:
            reply = await asyncio.wait_for(decider.ask(Question(subject, accept, tuple(names))), limits.PROBE_TIMEOUT_S)
        except (TimeoutError, ConnectionError):
            return web.Response(text="the deciding process does not answer\n", status=503)
        response = web.Response(body=reply.body, status=reply.status, headers={"Content-Type": reply.content_type})
        if subject == "metrics" and "gzip" in request.headers.get("Accept-Encoding", ""):
            response.enable_compression(web.ContentCoding.gzip)
        return response

    return relay
