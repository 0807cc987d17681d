"""A front for a test broker that lets in only clients with TLS, a certificate and the right SASL PLAIN password."""

import asyncio
import contextlib
import ssl
import struct
import threading

from streams.processes import LOOPBACK

SASL_HANDSHAKE, API_VERSIONS, SASL_AUTHENTICATE = 17, 18, 36
SASL_AUTHENTICATION_FAILED = 58


async def read_frame(reader):
    size = await reader.readexactly(4)
    return size + await reader.readexactly(int.from_bytes(size))


def reply(request, body):
    return struct.pack(">i", len(body) + 4) + request[8:12] + body


def text(value):
    return struct.pack(">h", len(value)) + value


async def copy(reader, writer):
    with contextlib.closing(writer), contextlib.suppress(OSError):
        while block := await reader.read(2**16):
            writer.write(block)
            await writer.drain()


async def admit(client, broker, credentials):
    while True:
        request = await read_frame(client[0])
        kind, version = struct.unpack_from(">hh", request, 4)
        if kind == API_VERSIONS:
            broker[1].write(request)
            client[1].write(await read_frame(broker[0]))
        elif kind == SASL_HANDSHAKE:
            client[1].write(reply(request, struct.pack(">hi", 0, 1) + text(b"PLAIN")))
        elif kind == SASL_AUTHENTICATE:
            error = 0 if request.endswith(credentials) else SASL_AUTHENTICATION_FAILED
            message = text(b"Invalid username or password" if error else b"")
            client[1].write(reply(request, struct.pack(">h", error) + message + bytes(12 if version else 4)))
            return not error
        else:
            return False


@contextlib.contextmanager
def secured_front(port, broker_port, authority, username, password):
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert(LOOPBACK).configure_cert(context)
    authority.configure_trust(context)
    context.verify_mode = ssl.CERT_REQUIRED

    async def serve(*client):
        broker = await asyncio.open_connection(LOOPBACK, broker_port)
        with contextlib.closing(client[1]), contextlib.closing(broker[1]), contextlib.suppress(OSError, EOFError):
            if await admit(client, broker, f"\0{username}\0{password}".encode()):
                await asyncio.gather(copy(client[0], broker[1]), copy(broker[0], client[1]))

    async def listen():
        server = await asyncio.start_server(serve, LOOPBACK, port, ssl=context)
        listening.set()
        await asyncio.to_thread(done.wait)
        server.close()

    listening, done = threading.Event(), threading.Event()
    thread = threading.Thread(target=lambda: asyncio.run(listen()))
    thread.start()
    try:
        assert listening.wait(60)
        yield
    finally:
        done.set()
        thread.join()
