"""A service's decisions as server-sent events."""

import asyncio
import time
from collections.abc import AsyncGenerator
from contextlib import aclosing

from aiohttp import web

from streams.api import limits
from streams.api.access import access_of
from streams.api.mirror import Mirror
from streams.api.problems import ProblemError
from streams.api.services import SERVICES
from streams.errors import ForerideError

EVENT_STREAM = "text/event-stream"

_POLL_GAP_S = 0.1
_RECHECK_S = 1.0
_RETRY_MS = 1000
_HEARTBEAT_S = 10.0
_HEARTBEAT = b":\n\n"


async def stream_decisions(request: web.Request) -> web.StreamResponse:
    """Follow the service's decisions as server-sent events. Each event's id is its decision's `seq`."""
    try:
        return await _stream(request)
    except ProblemError as error:
        if error.problem.code != "too_busy" or not _resumes_by_itself(request):
            raise
        return _come_back(error.problem.detail)
    except ForerideError as error:
        if not _resumes_by_itself(request):
            raise
        return _come_back(str(error))


def _resumes_by_itself(request: web.Request) -> bool:
    return EVENT_STREAM in request.headers.get("Accept", "") or "Last-Event-ID" in request.headers


def _come_back(cause: str) -> web.Response:
    """An `EventSource` gives up for good on any status but 200, and tries again when a stream merely ends.

    Ending it, rather than waiting here, lets a load balancer pick a worker that is better off.
    """
    text = f"retry: {_RETRY_MS}\n: {' '.join(cause.split())}\n\n"
    return web.Response(text=text, content_type=EVENT_STREAM)


async def _stream(request: web.Request) -> web.StreamResponse:
    services = request.app[SERVICES]
    after = _resume_point(request)
    async with services.use(request, services.streams) as mirror:
        latest = mirror.dispatcher.seq
        if after is not None and after > latest:
            raise ProblemError("conflict", f"cannot resume after {after}: the service's latest decision is {latest}")
        seq = latest if after is None else after
        async with aclosing(_events(mirror, seq)) as events:
            # The opening names the position, so that a client cut off before its first decision misses nothing.
            chunk = b"retry: %d\nid: %d\n\n" % (_RETRY_MS, seq) + await anext(events)
            response = web.StreamResponse(headers={"Content-Type": EVENT_STREAM, "X-Accel-Buffering": "no"})
            try:
                await response.prepare(request)
                while not services.closing.is_set():
                    async with asyncio.timeout(limits.STREAM_WRITE_TIMEOUT_S):
                        await response.write(chunk)
                    chunk = await anext(events)
                    if not await _still_allowed(request):
                        break
            except TimeoutError:
                if request.transport is not None:
                    request.transport.abort()
            except (ConnectionError, ProblemError, ForerideError):
                pass  # It is too late for a status. The client resumes, and then hears of the cause if it lasts.
            return response


async def _still_allowed(request: web.Request) -> bool:
    """A stream does not outlive its token."""
    access = access_of(request)
    if access.service is None or access.token_id is None:
        return True
    grants = await (await request.app[SERVICES].grants()).rows(_RECHECK_S)
    stored = grants.get(access.service, {}).get(access.token_id)
    return stored is not None and not stored.grant.expired


async def _events(mirror: Mirror, seq: int) -> AsyncGenerator[bytes]:
    """Events without end, and at least one chunk, if only an empty one, for each look at the journal."""
    beat_at = time.monotonic()
    while True:
        async with aclosing(mirror.entries_after(seq)) as entries:
            async for entry in entries:
                yield b"id: %d\ndata: %b\n\n" % (entry.seq, entry.record.value or b"")
                seq = entry.seq
        if time.monotonic() - beat_at > _HEARTBEAT_S:
            beat_at = time.monotonic()
            yield _HEARTBEAT
        yield b""
        await asyncio.sleep(_POLL_GAP_S)
        await mirror.catch_up(_POLL_GAP_S)


def _resume_point(request: web.Request) -> int | None:
    """A browser that reconnects repeats its first URL, so the header wins."""
    text = request.headers.get("Last-Event-ID") or request.query.get("after")
    if text is not None and not (text.isascii() and text.isdigit() and len(text) <= 19):
        raise ProblemError("bad_request", "`after` and `Last-Event-ID` take a decision's `seq`, or 0 for them all")
    return None if text is None else int(text)
