"""A service's state as bytes: MessagePack, with a version. Only what cannot be derived is stored."""

import msgspec
import numpy as np
from msgspec import Struct

from controller.kernels.demand import SEEN_CALL
from controller.messages.demand import DemandModel
from controller.messages.settings import Settings
from controller.network import NetworkSource
from controller.state.crew import Crew, Departure, packed_layouts
from controller.state.fleet import Start
from controller.state.forecast import Forecast
from controller.state.format_1 import completed, upgrade
from controller.state.learning import Learned
from controller.state.rides import Ride
from controller.state.route_changes import rebuild
from controller.state.service import State, network_of
from controller.state.standing import Standing
from controller.state.stops import PLANNED

SNAPSHOT_VERSION = 2

Columns = dict[str, bytes]
"""Little-endian 64-bit integers, by field name."""


_STARTS = ("place", "depart", "load", "chairs_aboard", "alone", "ahead")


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
    standing: list[Standing] = []
    improve_until: int = 0
    served_until: int = 0
    learned: Learned = msgspec.field(default_factory=Learned)
    departures: dict[str, Departure] = {}


class _Versioned(Struct):
    version: int


class _Snapshot(_Versioned):
    service: str
    seq: int
    input_offset: int
    state: _StoredState | None


def _columns(records: np.ndarray, names: tuple[str, ...], rows: np.ndarray | slice = slice(None)) -> Columns:
    return {name: records[name][rows].astype("<i8").tobytes() for name in names}


def _arrays(columns: Columns) -> dict[str, np.ndarray]:
    return {name: np.frombuffer(column, "<i8") for name, column in columns.items()}


def _rows(arrays: dict[str, np.ndarray], names: tuple[str, ...]) -> list[tuple[int, ...]]:
    return list(zip(*(arrays[name].tolist() for name in names), strict=True))


def _stored(state: State) -> _StoredState:
    fleet, rides = state.fleet, state.rides
    starts = fleet.starts[np.array([crew is not None for crew in fleet.crews], bool)]
    counts = fleet.stops["ahead"][starts].astype(np.int64)
    in_use = np.repeat(starts + 1 - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
    return _StoredState(
        state.settings,
        state.now,
        state.doubted,
        state.calls,
        state.last_call_at,
        state.forecast.model,
        _columns(state.forecast.seen, SEEN_CALL.names or ()),
        [crew for crew in fleet.crews if crew is not None],
        _columns(fleet.stops, _STARTS, starts),
        _columns(fleet.stops, PLANNED, in_use),
        list(rides.open.values()),
        dict(rides.finished.items()),
        rides.crowded_out_at,
        list(state.standing.values()),
        state.improve_until,
        state.served_until,
        state.learned,
        state.departures,
    )


def _restored(stored: _StoredState, version: int, networks: NetworkSource | None) -> State:
    state = State(stored.settings, network_of(stored.settings, networks), stored.now)
    state.doubted, state.calls, state.last_call_at = stored.doubted, stored.calls, stored.last_call_at
    state.improve_until, state.served_until = stored.improve_until, stored.served_until
    state.learned, state.departures = stored.learned, stored.departures
    state.set_pace()
    state.standing = {each.ride.id: each for each in stored.standing}
    calls = _arrays(stored.seen)
    seen = np.array(_rows(completed(state, calls) if version == 1 else calls, SEEN_CALL.names or ()), SEEN_CALL)
    state.forecast = Forecast(stored.settings.area, state.geography, stored.model, seen)
    for ride in stored.rides:
        state.rides.add(ride)
    state.rides.finished.update(stored.finished)
    state.rides.crowded_out_at = stored.crowded_out_at
    starts, stops = _arrays(stored.starts), _arrays(stored.stops)
    if version == 1:
        upgrade(state, stored.crews, starts, stops)
    state.fleet.join(stored.crews)
    planned = iter(_rows(stops, PLANNED))
    for vehicle, (place, depart, load, chairs, alone, ahead) in enumerate(_rows(starts, _STARTS)):
        layouts = packed_layouts(state.fleet.crew(vehicle).vehicle)
        state.fleet.set_start(state.rules, vehicle, Start(place, depart, load, chairs, bool(alone), *layouts))
        if ahead:
            rebuild(state, vehicle, [next(planned) for _ in range(ahead)])
    return state


def dump(service: str, seq: int, input_offset: int, state: State | None) -> bytes:
    stored = None if state is None else _stored(state)
    return msgspec.msgpack.encode(_Snapshot(SNAPSHOT_VERSION, service, seq, input_offset, stored))


def load(data: bytes, networks: NetworkSource | None) -> tuple[str, int, int, State | None]:
    try:
        version = msgspec.msgpack.decode(data, type=_Versioned).version
        if not 1 <= version <= SNAPSHOT_VERSION:
            raise ValueError(
                f"the snapshot has format {version}, but this release reads formats 1 to {SNAPSHOT_VERSION}"
            )
        snapshot = msgspec.msgpack.decode(data, type=_Snapshot)
        state = None if snapshot.state is None else _restored(snapshot.state, version, networks)
    except (msgspec.DecodeError, KeyError, IndexError, StopIteration) as error:
        raise ValueError(f"the snapshot is damaged: {error}") from error
    return snapshot.service, snapshot.seq, snapshot.input_offset, state
