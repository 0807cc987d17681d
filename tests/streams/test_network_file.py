from dataclasses import fields

import numpy as np
import pytest

from streams.errors import ForerideError
from streams.network_file import load_network, network_source, save_network
from streams.saving import replacing
from tests.generator.roads.grid import grid_network


@pytest.fixture
def path(tmp_path):
    save_network(grid_network(3, 4), tmp_path / "city.net")
    return tmp_path / "city.net"


def test_a_network_comes_back_whole_and_is_found_by_its_hash(path):
    built, source = grid_network(3, 4), network_source([path])
    for field in fields(built):
        assert np.array_equal(getattr(source(built.digest), field.name), getattr(built, field.name))
    assert source("0" * 64) is None


def test_a_loaded_network_outlives_the_rebuilding_of_its_file(path):
    loaded = load_network(path)
    save_network(grid_network(2, 2), path)
    assert np.array_equal(loaded.times, grid_network(3, 4).times)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda data: b"", "not a road network"),
        (lambda data: data[:40], "cut short"),
        (lambda data: data[:-1], "cut short"),
        (lambda data: data[:16] + b"\x02" + data[17:], "format 2, and this release reads 1"),
        (lambda data: data[:130] + bytes([data[130] ^ 1]) + data[131:], "checksum"),
        (lambda data: data[:-1] + b"\x01", "checksum"),
    ],
)
def test_a_file_that_is_not_as_written_is_refused(path, change, cause):
    path.write_bytes(change(path.read_bytes()))
    with pytest.raises(ForerideError, match=cause):
        load_network(path)


def test_an_interrupted_write_leaves_the_old_file_and_no_other(path):
    before = path.read_bytes()
    with pytest.raises(KeyboardInterrupt), replacing(path) as stream:
        stream.write(b"half")
        raise KeyboardInterrupt
    assert (list(path.parent.iterdir()), path.read_bytes()) == ([path], before)
