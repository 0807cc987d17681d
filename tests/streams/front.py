"""A front for a test broker, through which a test sees the requests and changes the answers."""

import asyncio
import contextlib
import struct
import threading

from aiokafka.protocol.admin import CreateTopicsRequest_v3
from aiokafka.protocol.fetch import FetchRequest_v11
from aiokafka.protocol.offset import OffsetRequest_v3
from aiokafka.protocol.produce import ProduceRequest_v7

from streams.processes import LOOPBACK, free_port
from tests.streams.rig import tansu

_KNOWN = {
    (kind.API_KEY, kind.API_VERSION): (name, kind)
    for name, kind in {
        "create": CreateTopicsRequest_v3,
        "fetch": FetchRequest_v11,
        "offsets": OffsetRequest_v3,
        "produce": ProduceRequest_v7,
    }.items()
}


class Front:
    """Set `create`, `fetch`, `offsets` or `produce` to a function of the request.

    It returns the fields of the answer, or None to let the broker answer.
    """

    create = fetch = offsets = produce = None

    def __init__(self, port, broker_port):
        self.address, self._broker_port = f"{LOOPBACK}:{port}", broker_port

    async def serve(self, reader, writer):
        broker = await asyncio.open_connection(LOOPBACK, self._broker_port)
        with contextlib.closing(writer), contextlib.closing(broker[1]), contextlib.suppress(OSError, EOFError):
            while True:
                request = await read_frame(reader)
                if (answer := self._answer(request)) is None:
                    broker[1].write(request)
                    answer = await read_frame(broker[0])
                writer.write(answer)

    def _answer(self, request):
        key, version, _, client_bytes = struct.unpack_from(">hhih", request, 4)
        name, kind = _KNOWN.get((key, version), ("", None))
        if (rule := getattr(self, name, None)) and (fields := rule(kind.decode(request[14 + client_bytes :]))):
            return reply(request, kind.RESPONSE_TYPE(*fields).encode())
        return None


async def read_frame(reader):
    size = await reader.readexactly(4)
    return size + await reader.readexactly(int.from_bytes(size))


def reply(request, body):
    return struct.pack(">i", len(body) + 4) + request[8:12] + body


@contextlib.contextmanager
def fronted_broker(folder):
    async def listen():
        server = await asyncio.start_server(front.serve, LOOPBACK, port)
        listening.set()
        await asyncio.to_thread(done.wait)
        server.close()

    port, listening, done = free_port(), threading.Event(), threading.Event()
    with tansu(folder, advertised_port=port) as broker_port:
        front = Front(port, broker_port)
        thread = threading.Thread(target=lambda: asyncio.run(listen()))
        thread.start()
        try:
            assert listening.wait(60)
            yield front
        finally:
            done.set()
            thread.join()
