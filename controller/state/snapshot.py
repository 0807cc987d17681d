"""A service's state as bytes: MessagePack, with a version. Only what cannot be derived is stored."""

import msgspec
import numpy as np
from msgspec import Struct

from controller.kernels.demand import SEEN_CALL
from controller.messages.demand import DemandModel
from controller.messages.settings import Settings
from controller.network import NetworkSource
from controller.state.crew import Crew
from controller.state.fleet import GivenStop, Start
from controller.state.forecast import Forecast
from controller.state.rides import Ride
from controller.state.service import State, network_of

SNAPSHOT_VERSION = 1

Columns = dict[str, bytes]
"""Little-endian 64-bit integers, by field name."""


class _StoredState(Struct):
    settings: Settings
    now: int
    doubted: int | None
    calls: int
    last_call_at: int
    model: DemandModel | None
    seen: Columns
    crews: list[Crew]
    starts: Columns
    stops: Columns
    rides: list[Ride]
    finished: dict[str, tuple[int, bytes]]
    crowded_out_at: int


class _Versioned(Struct):
    version: int


class _Snapshot(_Versioned):
    service: str
    seq: int
    input_offset: int
    state: _StoredState | None


def _columns(records: np.ndarray, names: tuple[str, ...]) -> Columns:
    return {name: records[name].astype("<i8").tobytes() for name in names}


def _rows(columns: Columns, names: tuple[str, ...]) -> list[tuple[int, ...]]:
    return list(zip(*(np.frombuffer(columns[name], "<i8").tolist() for name in names), strict=True))


def _stored(state: State) -> _StoredState:
    fleet, rides = state.fleet, state.rides
    present = np.array([crew is not None for crew in fleet.crews], bool)
    position = np.arange(fleet.width)
    in_use = present[:, None] & (position > 0) & (position <= fleet.routes["ahead"][:, :1])
    return _StoredState(
        state.settings,
        state.now,
        state.doubted,
        state.calls,
        state.last_call_at,
        state.forecast.model,
        _columns(state.forecast.seen, SEEN_CALL.names or ()),
        [crew for crew in fleet.crews if crew is not None],
        _columns(fleet.routes[present, 0], Start._fields),
        _columns(fleet.routes[in_use], GivenStop._fields),
        list(rides.open.values()),
        dict(rides.finished.items()),
        rides.crowded_out_at,
    )


def _restored(stored: _StoredState, networks: NetworkSource | None) -> State:
    state = State(stored.settings, network_of(stored.settings, networks), stored.now)
    state.doubted, state.calls, state.last_call_at = stored.doubted, stored.calls, stored.last_call_at
    seen = np.array(_rows(stored.seen, SEEN_CALL.names or ()), SEEN_CALL)
    state.forecast = Forecast(stored.settings.area, state.geography, stored.model, seen)
    state.fleet.join(stored.crews)
    stops = iter(_rows(stored.stops, GivenStop._fields))
    for vehicle, start in enumerate(map(Start._make, _rows(stored.starts, Start._fields))):
        state.fleet.set_route(vehicle, start, [next(stops) for _ in range(start.ahead)])
    for ride in stored.rides:
        state.rides.add(ride)
    state.rides.finished.update(stored.finished)
    state.rides.crowded_out_at = stored.crowded_out_at
    return state


def dump(service: str, seq: int, input_offset: int, state: State | None) -> bytes:
    stored = None if state is None else _stored(state)
    return msgspec.msgpack.encode(_Snapshot(SNAPSHOT_VERSION, service, seq, input_offset, stored))


def load(data: bytes, networks: NetworkSource | None) -> tuple[str, int, int, State | None]:
    try:
        version = msgspec.msgpack.decode(data, type=_Versioned).version
        if version != SNAPSHOT_VERSION:
            raise ValueError(f"the snapshot has format {version}, but this release reads format {SNAPSHOT_VERSION}")
        snapshot = msgspec.msgpack.decode(data, type=_Snapshot)
        state = None if snapshot.state is None else _restored(snapshot.state, networks)
    except (msgspec.DecodeError, KeyError, IndexError, StopIteration) as error:
        raise ValueError(f"the snapshot is damaged: {error}") from error
    return snapshot.service, snapshot.seq, snapshot.input_offset, state
