import json
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

from controller.messages.values import Point
from foreride import Dispatcher, load_network
from streams.errors import ForerideError
from streams.network_file import network_source, save_network
from streams.saving import replacing
from streams.wire import decode_decision
from tests.generator.roads.extracts import all_seconds, geography_of, named_town
from tests.generator.roads.grid import grid_network

STORED = Path(__file__).parent / "networks"
"""A folder for each format, written by the release that brought it, and never again."""


@pytest.fixture
def path(tmp_path):
    save_network(grid_network(3, 4), tmp_path / "city.net")
    return tmp_path / "city.net"


def test_a_network_comes_back_whole_and_is_found_by_its_hash(path):
    save_network(built := named_town(), path)
    source = network_source([path])
    for field in fields(built):
        np.testing.assert_equal(getattr(source(built.digest), field.name), getattr(built, field.name))
    assert source("0" * 64) is None


def test_a_loaded_network_outlives_the_rebuilding_of_its_file(path):
    loaded = load_network(path)
    save_network(grid_network(2, 2), path)
    assert np.array_equal(all_seconds(loaded), all_seconds(grid_network(3, 4)))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda data: b"", "not a road network"),
        (lambda data: data[:40], "cut short"),
        (lambda data: data[:-1], "cut short"),
        (lambda data: data[:16] + b"\x03" + data[17:], "format 3, and this release reads 2"),
        (lambda data: data[:16] + b"\x00" + data[17:], "checksum"),
        (lambda data: data[:30] + bytes([data[30] ^ 1]) + data[31:], "checksum|damaged"),
        (lambda data: data[:130] + bytes([data[130] ^ 1]) + data[131:], "checksum"),
        (lambda data: data[:-1] + b"\x01", "checksum"),
    ],
)
@pytest.mark.parametrize("version", "12")
def test_a_file_that_is_not_as_written_is_refused(path, version, change, cause):
    path.write_bytes(change((STORED / version / "town.net").read_bytes()))
    with pytest.raises(ForerideError, match=cause):
        load_network(path)


def test_an_interrupted_write_leaves_the_old_file_and_no_other(path):
    before = path.read_bytes()
    with pytest.raises(KeyboardInterrupt), replacing(path) as stream:
        stream.write(b"half")
        raise KeyboardInterrupt
    assert (list(path.parent.iterdir()), path.read_bytes()) == ([path], before)


@pytest.mark.parametrize("version", "12")
def test_a_stored_network_keeps_its_hash_its_times_and_its_nearest_junctions(version):
    network, facts = (
        load_network(STORED / version / "town.net"),
        json.loads((STORED / version / "facts.json").read_text()),
    )
    assert network.digest == facts["digest"]
    assert np.round(all_seconds(network) * 1000).tolist() == facts["ms"]
    geography = geography_of(network)
    assert [[lat, lon, geography.nearest_place(Point(lat, lon))] for lat, lon, _ in facts["nearest"]] == facts[
        "nearest"
    ]


def test_a_journal_and_a_snapshot_that_name_a_network_of_format_1_open_and_go_on():
    folder = STORED / "1"
    source, facts = network_source([folder / "town.net"]), json.loads((folder / "facts.json").read_text())
    folded = Dispatcher("town", source)
    for line in (folder / "journal.jsonl").read_bytes().splitlines():
        folded.apply(decode_decision(line))
    for dispatcher in (folded, Dispatcher.restore((folder / "snapshot.bin").read_bytes(), source)):
        for vehicle, stops in facts["routes"].items():
            assert [f"{stop.kind} {stop.ride} at {stop.arrive_at}" for stop in dispatcher.route(vehicle)] == stops
        dispatcher.handle({"type": "tick", "at": "2026-05-04T08:30:00Z"})
        assert {dispatcher.ride(f"r{number}").status for number in (1, 2, 3, 5)} == {"delivered"}
