"""A small town to dispatch in, servers for it, and a plain HTTP client."""

import asyncio
import http.client
import json
import threading
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from urllib.parse import quote

from aiohttp import web
from aiokafka import AIOKafkaProducer

from streams.api.mount import mount
from streams.api.options import ApiOptions
from streams.topics import open_cluster
from streams.wire import encode_decision
from tests.streams.rig import DEADLINE_S, publish, wait_for

START = datetime(2026, 3, 2, 7, tzinfo=UTC)
AREA = {"south": -0.02, "west": 10.0, "north": 0.02, "east": 10.06}


def point(east_km, north_km=0.0):
    """On the equator, where a vehicle at the town's 36 km/h takes 100 s a kilometre."""
    return {"lat": north_km / 110.574, "lon": 10 + east_km / 111.320}


def at(seconds):
    return (START + timedelta(seconds=seconds)).isoformat()


def trip(from_km=2, to_km=4, **more):
    return {"origin": point(from_km), "destination": point(to_km), **more}


def tick(seconds):
    return {"type": "tick", "at": at(seconds)}


def opening(fleet=(("near", 1), ("far", 6)), when=None, **settings):
    """The inputs that start a service, with vehicles so many kilometres east."""
    when = when or at(0)
    settings = {"area": AREA, "speed_kmh": 36, "policy": "myopic", "solver": "exact", "max_wait_s": 600, **settings}
    vehicles = [{"id": name, "position": point(km)} for name, km in fleet]
    return [
        {"type": "configure", "at": when, "settings": settings},
        {"type": "add_vehicles", "at": when, "vehicles": vehicles},
    ]


def segment(text):
    return quote(text, safe="")


class Reply(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)

    @property
    def problem(self):
        """The status and code of a well-formed problem."""
        assert self.headers.get_content_type() == "application/problem+json", self.body
        assert self.json["status"] == self.status
        assert self.json["detail"]
        return self.status, self.json["code"]


class Client:
    def __init__(self, port, prefix="", token=None):
        self.port, self.prefix, self.token = port, prefix, token

    def of(self, service):
        return Client(self.port, f"/v1/services/{segment(service)}", self.token)

    @contextmanager
    def open(self, method, path, body=None, headers=None):
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=DEADLINE_S)) as connection:
            bearer = {"Authorization": f"Bearer {self.token}"} if self.token else {}
            connection.request(method, self.prefix + path, body, bearer | (headers or {}))
            with connection.getresponse() as response:
                yield response

    def send(self, method, path, body=None, headers=None):
        with self.open(method, path, body, headers) as response:
            return Reply(response.status, response.headers, response.read())

    def get(self, path="", headers=None):
        return self.send("GET", path, None, headers)

    def post(self, path, value=None, headers=None):
        return self.send_json("POST", path, value, headers)

    def send_json(self, method, path, value, headers=None):
        headers = {"Content-Type": "application/json", "Prefer": "wait=30"} | (headers or {})
        return self.send(method, path, None if value is None else json.dumps(value), headers)


def _aside(work, *arguments):
    """On another thread, since Playwright may have an event loop on this one."""
    with ThreadPoolExecutor(1) as pool:
        pool.submit(work, *arguments).result()


class Town:
    """A service of its own on a running worker."""

    def __init__(self, kafka, port, name=None, inputs=None):
        self.kafka, self.name = kafka, name or f"town-{uuid.uuid4().hex[:8]}"
        self.api = Client(port).of(self.name)
        self.tell(*(inputs or opening()))

    def tell(self, *inputs):
        """Publish inputs straight to Kafka, and wait until they are decided."""
        before = self.api.get().json.get("seq", 0)
        _aside(publish, self.kafka, self.name, inputs)
        wait_for(lambda: self.api.get().json.get("seq", 0) >= before + len(inputs), "the inputs to be decided")


@contextmanager
def api_alone(kafka, networks=None, port=0, data_dir=None, **options):
    """A client of a server with the API and the console that holds no service. It binds loopback, whatever `host`."""
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    scratch = TemporaryDirectory()

    async def probe(_):
        return web.Response(text="ok")

    async def prepare():
        return networks

    async def start():
        app = web.Application()
        app.add_routes(web.get(path, probe) for path in ("/metrics", "/healthz", "/readyz"))
        mount(app, ApiOptions(**options), kafka, data_dir or Path(scratch.name), prepare)
        runner = web.AppRunner(app, handler_cancellation=True)
        await runner.setup()
        await web.TCPSite(runner, "127.0.0.1", port).start()
        return runner

    runner = asyncio.run_coroutine_threadsafe(start(), loop).result(DEADLINE_S)
    try:
        yield Client(runner.addresses[0][1])
    finally:
        asyncio.run_coroutine_threadsafe(runner.cleanup(), loop).result(DEADLINE_S)
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
        scratch.cleanup()


def write_journal(kafka, decisions):
    """Stand in for a worker, to put exactly these records in the journal."""

    async def write():
        await open_cluster(kafka)
        async with AIOKafkaProducer(**kafka.client_options()) as producer:
            for decision in decisions:
                await producer.send(kafka.decisions_topic, encode_decision(decision), decision.service.encode())

    _aside(asyncio.run, write())


def read_events(response, count):
    """The next server-sent events that have data, as (id, decoded data)."""
    events, fields = [], {}
    while len(events) < count:
        line = response.readline().decode()
        assert line, "the stream ended"
        name, _, value = line.rstrip("\n").partition(": ")
        fields[name] = value
        if line == "\n" and "data" in fields:
            events.append((int(fields["id"]), json.loads(fields.pop("data"))))
    return events
