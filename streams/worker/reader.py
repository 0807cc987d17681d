"""Keeping the reading process running. Deciding goes on whatever becomes of it."""

import asyncio
import logging
import pickle
import socket
import subprocess
import sys
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress

from prometheus_client import CollectorRegistry, Counter, ProcessCollector

from streams.api.options import ReaderSetup
from streams.api.relay import Question, Reply, answer_questions

_STOP_S = 3.0
_LEAST_LIFE_S = 5.0
"""One that keeps failing is started no more often than this."""

log = logging.getLogger(__name__)


class Reader:
    """The port stays open here too, so requests wait in its queue while the process starts again."""

    def __init__(self, setup: ReaderSetup, listener: socket.socket, registry: CollectorRegistry) -> None:
        self._setup, self._listener = setup, listener
        self._pid = 0
        self._restarts = Counter(
            "foreride_reader_restarts_total", "Times that the reading process ended by itself.", registry=registry
        )
        ProcessCollector("foreride_reader", pid=lambda: self._pid, registry=registry)

    async def run(self, answer: Callable[[Question], Awaitable[Reply]]) -> None:
        """Until cancelled, which stops the process."""
        while True:
            began = time.monotonic()
            try:
                cause = f"ended with status {await self._run_once(answer)}"
            except OSError as error:
                cause = f"could not start ({error})"
            log.error("The reading process %s, and is started again", cause)
            self._restarts.inc()
            await asyncio.sleep(began + _LEAST_LIFE_S - time.monotonic())

    async def _run_once(self, answer: Callable[[Question], Awaitable[Reply]]) -> int:
        ours, theirs = socket.socketpair()
        with ours:
            with theirs:
                sockets = (self._listener.fileno(), theirs.fileno())
                # In a session of its own, Ctrl-C passes it by, and it answers probes while the worker drains.
                process = await asyncio.create_subprocess_exec(
                    *(sys.executable, "-P", "-m", "streams.api", *map(str, sockets)),
                    stdin=subprocess.PIPE,
                    pass_fds=sockets,
                    start_new_session=True,
                )
            try:
                self._pid = process.pid
                assert process.stdin is not None
                process.stdin.write(pickle.dumps(self._setup))
                await answer_questions(ours, answer)
                return await process.wait()
            finally:
                await _stop(process)


async def _stop(process: asyncio.subprocess.Process) -> None:
    with suppress(ProcessLookupError):
        process.terminate()
        try:
            await asyncio.wait_for(process.wait(), _STOP_S)
        except TimeoutError:
            process.kill()
            await process.wait()
