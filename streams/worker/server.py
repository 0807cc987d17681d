"""The deciding process: its signals, its answers to probes, and the order in which things start and stop."""

import asyncio
import logging
import signal
import socket
import threading
from concurrent.futures import Future
from functools import partial

from prometheus_client.exposition import choose_encoder

from controller.dispatcher import kernels_cached, warm_up
from controller.network import NetworkSource
from controller.policies.repositioning import load_matcher
from streams.api.options import ReaderSetup
from streams.api.relay import Question, Reply
from streams.topics import Cluster, topic_warnings
from streams.worker.member import Worker
from streams.worker.reader import Reader

log = logging.getLogger(__name__)


async def serve(cluster: Cluster, listener: socket.socket, setup: ReaderSetup, networks: NetworkSource) -> None:
    """Run a worker until SIGTERM or SIGINT."""
    kafka = cluster.kafka
    for warning in await topic_warnings(kafka):
        log.warning(warning)
    if cluster.quirks.instance_id is not None:
        log.info("The embedded broker serves one worker at a time: this one replaces any other")
    worker = Worker(cluster, setup.data_dir, networks)
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, worker.stop)

    kernels = _load_kernels()
    reader = Reader(setup, listener, worker.metrics.registry)
    reading = asyncio.create_task(reader.run(partial(_answer, worker, kernels)))
    try:
        log.info("Listening on %s port %d", *listener.getsockname()[:2], extra={"broker": kafka.broker})
        await worker.run(kernels)
    finally:
        reading.cancel()
        await asyncio.wait([reading])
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


async def _answer(worker: Worker, kernels: asyncio.Future[None], question: Question) -> Reply:
    if question.subject == "kernels":
        await asyncio.wait([kernels])
        return Reply(200)
    if question.subject == "metrics":
        encode, content_type = choose_encoder(question.accept)
        registry = worker.metrics.registry
        chosen = registry.restricted_registry(question.names) if question.names else registry
        return Reply(200, encode(chosen), content_type)
    cause = worker.not_ready() if question.subject == "readyz" else worker.not_healthy()
    return Reply(503 if cause else 200, f"{cause or 'ok'}\n".encode())
