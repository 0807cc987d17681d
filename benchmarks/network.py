"""Building and loading a road network of 20,000 junctions."""

import argparse
import math
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from benchmarks.alone import alone
from benchmarks.scoreboard import Scoreboard
from generator.roads.build import build_network
from generator.roads.graph import MAX_JUNCTIONS
from generator.roads.osm import read_osm
from streams.errors import ForerideError
from streams.network_file import load_network, save_network

BLOCK_DEGREES = 0.001


def _write_city(path: Path, junctions: int) -> None:
    """A grid of streets with a bend in every block. Every third street is one-way, and speed limits vary."""
    import osmium
    from osmium.osm.mutable import Node, Way

    side, rng = 2 * math.ceil(math.sqrt(junctions + 4)) - 1, np.random.default_rng(1)
    ids = np.arange(1, side * side + 1).reshape(side, side)
    with osmium.SimpleWriter(str(path)) as writer:
        for (row, column), node in np.ndenumerate(ids):
            lon, lat = (np.array([column, row]) + rng.uniform(-0.1, 0.1, 2)) * BLOCK_DEGREES / 2 + (-70.7, -33.5)
            writer.add_node(Node(id=int(node), location=(lon, lat)))
        for number, nodes in enumerate((*ids[::2], *ids.T[::2]), 1):
            one_way = ("yes", "no", "no", "-1", "no", "no")[number % 6]
            tags = {"highway": "residential", "oneway": one_way, "maxspeed": str(rng.choice([20, 30, 50]))}
            writer.add_way(Way(id=number, nodes=nodes.tolist(), tags=tags))


def _build(city: Path, out: Path) -> str | None:
    """Gives the refusal, if there is one."""
    try:
        save_network(build_network(read_osm(city)).network, out)
    except ForerideError as error:
        return str(error)
    return None


def _junctions(path: Path) -> int:
    return len(load_network(path).lat)


def _equals_dijkstra(path: Path) -> bool:
    network = load_network(path)
    links = csr_array((network.link_time, network.link_end, network.link_start))
    starts = np.random.default_rng(2).choice(len(network.lat), 100)
    return bool(np.array_equal(dijkstra(links, indices=starts), network.times[:, starts].T))


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.network", description=__doc__)
    parser.add_argument("--junctions", type=int, default=20_000)
    options = parser.parse_args(argv)
    board = Scoreboard("Road network: a generated city, from .osm.pbf")
    with tempfile.TemporaryDirectory() as folder:
        city, larger, out = (Path(folder, name) for name in ("city.osm.pbf", "larger.osm.pbf", "city.net"))
        alone(_write_city, city, options.junctions)
        refusal, seconds, peak_mb = alone(_build, city, out)
        if refusal:
            parser.error(refusal)
        loading = alone(_junctions, out)
        board.at_least("junctions", loading.result, options.junctions)
        board.report("time to build", seconds, "s")
        board.at_most("peak memory to build", peak_mb, 2000, "MB")
        board.report("file", out.stat().st_size / 1e6, "MB")
        board.report("time to load and verify", loading.seconds, "s")
        checking = alone(_equals_dijkstra, out)
        board.check("times from 100 junctions equal SciPy's Dijkstra", checking.result)
        board.at_most("peak memory with the whole matrix in use", checking.peak_mb, 2000, "MB")
        alone(_write_city, larger, MAX_JUNCTIONS + 1)
        refusal, seconds, _ = alone(_build, larger, out)
        board.check("a city past the limit is refused", f"{MAX_JUNCTIONS:,}" in (refusal or ""), f"in {seconds:.1f} s")
    return board.exit_code


if __name__ == "__main__":
    sys.exit(main())
