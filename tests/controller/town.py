"""A service that can be worked by hand: places are metres east and north of the centre, and times are seconds.

Vehicles drive 10 m a second. Every input goes in as JSON, and every decision is audited. A twin that is rebuilt from
the journal and a snapshot before each input must decide the same bytes, so every test is also one of restarting.
"""

from datetime import UTC, datetime, timedelta

import msgspec
import numpy as np
import orjson
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from controller.dispatcher import Dispatcher
from controller.messages.events import Decision
from controller.network import Network
from controller.projection import Projection, pack, unpack
from tests.controller.ledger import Ledger
from tests.controller.oracle import Streets

START = datetime(2026, 3, 2, 10, tzinfo=UTC)
HOUR, DAY = 3600, 86_400
AREA = {"south": -33.55, "west": -70.75, "north": -33.35, "east": -70.55}
POLICIES = [
    {"policy": policy, "solver": solver}
    for policy in ("myopic", "two-step", "predictive")
    for solver in ("pso", "exact")
]
every_policy = pytest.mark.parametrize("policy", POLICIES, ids=lambda each: "-".join(each.values()))

_MAP = Projection(-33.45, -70.65)


def point(place):
    east, north = place if isinstance(place, tuple) else (place, 0)
    return msgspec.to_builtins(_MAP.point(pack(east * 10, north * 10)))


def metres(position):
    return tuple(each / 10 for each in unpack(_MAP.spot(position["lat"], position["lon"])))


def time(seconds):
    return (START + timedelta(seconds=seconds)).isoformat()


def seconds(text):
    return (datetime.fromisoformat(text) - START).total_seconds()


def vehicle(name, place=0, **fields):
    return {"id": name, "position": point(place), **fields}


def shift(start, end, **fields):
    return {"start": time(start), "end": time(end), **fields}


def roads(places, links):
    """Links are one-way: from one place's index to another's, in so many seconds."""
    tails, heads, durations = zip(*links, strict=True)
    graph = csr_array((durations, (tails, heads)), shape=(len(places), len(places)))
    lat, lon = (np.array([point(place)[axis] for place in places]) for axis in ("lat", "lon"))
    arrays = (each.astype(np.int32) for each in (graph.indptr, graph.indices, graph.data))
    return Network("ab" * 32, lat, lon, *arrays, np.ascontiguousarray(dijkstra(graph).T, np.uint16), 1000)


def _one_way_grid(size=5, spacing=1000):
    """Streets run alternately east and west at 10 m a second, and avenues both ways at 8."""
    places = [(spacing * (index % size), spacing * (index // size)) for index in range(size * size)]
    streets = [(index, index + 1) for index in range(size * size) if (index + 1) % size]
    links = [(b, a, 100) if a // size % 2 else (a, b, 100) for a, b in streets]
    for index in range(size * size - size):
        links += [(index, index + size, 125), (index + size, index, 125)]
    return places, links


GRID, _GRID_STREETS = roads(*_one_way_grid()), Streets(*_one_way_grid())


def _time_on_grid(a, b):
    return _GRID_STREETS.time(*(tuple(round(each, -3) for each in metres(end)) for end in (a, b)))


def _on_wire(fields):
    """Places and times as tests write them, as inputs hold them."""
    places = {name: point(fields[name]) for name in ("origin", "destination") if name in fields}
    times = {name: time(fields[name]) for name in ("pickup_at", "arrive_by") if fields.get(name) is not None}
    return fields | places | times


class Events(list):
    def of(self, kind, /, **fields):
        return Events(event for event in self if event["type"] == kind and fields.items() <= event.items())

    def one(self, kind, /, **fields):
        found = self.of(kind, **fields)
        assert len(found) == 1, f"expected one {kind} {fields} in {self}"
        return found[0]

    @property
    def types(self):
        return [event["type"] for event in self if event["type"] != "clock_advanced"]


class Town:
    def __init__(self, *vehicles, network=None, twin=True, at=0, **settings):
        self.networks = lambda digest: network if network and digest == network.digest else None
        self.dispatcher, self.log = Dispatcher("town", self.networks), Events()
        self.ledger = Ledger(_time_on_grid if network is GRID else None)
        self._follower = Dispatcher("town", self.networks) if twin else None
        self.settings = {"area": AREA, "speed_kmh": 36, "policy": "myopic", "solver": "exact", "reposition": False}
        self.settings |= {"network": network.digest} if network else {}
        self.configure(at=at, **settings).one("service_configured")
        if vehicles:
            self.add(*vehicles).one("vehicles_added")

    @property
    def now(self):
        return (self.dispatcher.now - START).total_seconds()

    def handle(self, message):
        raw = orjson.dumps(msgspec.to_builtins(self.dispatcher.handle(message)))
        decision = orjson.loads(raw)
        if self._follower:
            twin = Dispatcher.restore(self._follower.snapshot(), self.networks)
            assert orjson.dumps(msgspec.to_builtins(twin.handle(message))) == raw
            self._follower.apply(msgspec.convert(decision, Decision))
            assert self._follower.snapshot() == self.dispatcher.snapshot() == twin.snapshot()
        self.ledger.enter(decision)
        self.log += decision["events"]
        return Events(decision["events"])

    def send(self, kind, at=None, **fields):
        return self.handle({"type": kind, "at": time(self.now if at is None else at), **fields})

    def configure(self, at=None, **settings):
        self.settings |= settings
        return self.send("configure", at, settings=self.settings)

    def add(self, *vehicles, at=None):
        return self.send("add_vehicles", at, vehicles=list(vehicles))

    def call(self, name, origin, destination, at=None, pickup_at=None, **fields):
        fields |= {} if pickup_at is None else {"pickup_at": pickup_at}
        return self.send("call", at, id=name, **_on_wire({"origin": origin, "destination": destination} | fields))

    def quote(self, origin, destination, at=None, **fields):
        return self.send("quote", at, **_on_wire({"origin": origin, "destination": destination} | fields))

    def change(self, name, at=None, **fields):
        return self.send("change", at, ride=name, **_on_wire(fields))

    def stand(self, name, origin, destination, at=None, **fields):
        ride = _on_wire({"id": name, "origin": origin, "destination": destination} | fields)
        return self.send("set_standing", at, standing=ride)

    def book(self, *call, **fields):
        return self.call(*call, **fields).one("ride_accepted")

    def report(self, name, place, at=None):
        return self.send("position", at, vehicle=name, position=point(place))

    def tick(self, at):
        events = self.send("tick", at)
        return self.send("tick", at) if events.of("clock_doubted") else events

    def route(self, name):
        """Such as `+a@100 -a@300`: who is picked up and dropped off, and when."""
        signs = {"pickup": "+", "dropoff": "-"}
        return " ".join(
            f"{signs.get(stop['kind'], stop['kind'])}{stop.get('ride', '')}@{seconds(stop['arrive_at']):.0f}"
            for stop in self.ledger.schedule(name)
        )

    def served(self, ride):
        """The vehicle that delivered a ride, and when it picked it up and dropped it off."""
        pickup, dropoff = self.log.of("ride_picked_up", ride=ride)[-1], self.log.one("ride_dropped_off", ride=ride)
        return dropoff["vehicle"], seconds(pickup["at"]), seconds(dropoff["at"])
