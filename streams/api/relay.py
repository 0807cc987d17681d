"""How the reading process, which has the port, asks the deciding process for its probes and metrics."""

import asyncio
import itertools
import socket
from collections.abc import Awaitable, Callable
from contextlib import closing, suppress
from typing import Literal, Self, TypeVar

import msgspec
from msgspec import Struct

Subject = Literal["healthz", "readyz", "metrics", "kernels"]


class Question(Struct, frozen=True):
    """`kernels` is answered once they are compiled. `accept` and `names` choose the metrics' format and series."""

    subject: Subject
    accept: str = ""
    names: tuple[str, ...] = ()


class Reply(Struct, frozen=True):
    status: int
    body: bytes = b""
    content_type: str = "text/plain; charset=utf-8"


_Message = TypeVar("_Message", Question, Reply)
_LENGTH_BYTES = 4


class Asker:
    """The reading process's end."""

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._writer = writer
        self._numbers = itertools.count()
        self._waiting: dict[int, asyncio.Future[Reply]] = {}
        self._listening = asyncio.create_task(self._listen(reader))

    @classmethod
    async def open(cls, end: socket.socket) -> Self:
        return cls(*await asyncio.open_connection(sock=end))

    async def ask(self, question: Question) -> Reply:
        await self._writer.drain()
        number = next(self._numbers)
        reply = self._waiting[number] = asyncio.get_running_loop().create_future()
        try:
            _send(self._writer, number, question)
            return await reply
        finally:
            del self._waiting[number]

    async def _listen(self, reader: asyncio.StreamReader) -> None:
        while received := await _receive(reader, Reply):
            number, reply = received
            if (waiting := self._waiting.get(number)) is not None and not waiting.done():
                waiting.set_result(reply)


async def answer_questions(end: socket.socket, answer: Callable[[Question], Awaitable[Reply]]) -> None:
    """The deciding process's end. It returns when the other end closes."""
    reader, writer = await asyncio.open_connection(sock=end)
    answering: set[asyncio.Task[None]] = set()

    async def reply(number: int, question: Question) -> None:
        _send(writer, number, await answer(question))

    with closing(writer):
        while received := await _receive(reader, Question):
            answering.add(task := asyncio.create_task(reply(*received)))
            task.add_done_callback(answering.discard)


def _send(writer: asyncio.StreamWriter, number: int, message: Question | Reply) -> None:
    raw = msgspec.msgpack.encode((number, message))
    if not writer.is_closing():
        writer.write(len(raw).to_bytes(_LENGTH_BYTES) + raw)


async def _receive(reader: asyncio.StreamReader, kind: type[_Message]) -> tuple[int, _Message] | None:
    with suppress(asyncio.IncompleteReadError, ConnectionError):
        raw = await reader.readexactly(int.from_bytes(await reader.readexactly(_LENGTH_BYTES)))
        number, message = msgspec.msgpack.decode(raw)
        return number, msgspec.convert(message, kind)
    return None
