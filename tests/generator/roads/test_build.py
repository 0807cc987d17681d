import csv
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra, floyd_warshall

from generator.roads.build import build_network
from generator.roads.edge_list import read_edge_list
from generator.roads.graph import MAX_JUNCTIONS, Graph, metres_between
from generator.tables.options import ReadOptions
from streams.errors import ForerideError
from tests.generator.roads.grid import grid_graph, grid_network

NODES = "id,lat,lon\na,0,10\nb,0,10.001\nc,0,10.002\n"


def from_lists(folder, edges, nodes=NODES):
    (folder / "nodes").write_text(nodes)
    (folder / "edges").write_text(edges)
    return build_network(read_edge_list(folder / "nodes", folder / "edges", ReadOptions()))


def seconds(network):
    return network.times.T * (network.unit_ms / 1000)


def test_links_are_directed_and_the_faster_of_two_counts(tmp_path):
    network, notes = from_lists(tmp_path, "from,to,seconds\na,b,10\na,b,7\nb,c,20\nc,a,5\nc,c,1")
    assert seconds(network).tolist() == [[0, 7, 27], [25, 0, 20], [5, 12, 0]]
    assert notes == ()


def test_a_link_without_a_time_takes_its_length_or_the_straight_line_at_its_speed(tmp_path):
    network, _ = from_lists(tmp_path, "u;v;length;speed_kph\na;b;200,5;36\nb;a;;36")
    assert seconds(network) == pytest.approx(np.array([[0, 20.05], [11.1, 0]]), abs=0.051)


def test_bad_rows_are_told_and_the_rest_built(tmp_path):
    network, notes = from_lists(tmp_path, "from,to,seconds\na,b,1\nb,a,1\nb,z,1\nb,c,-4", NODES + "a,5,5\n")
    assert len(network.lat) == 2
    for note, (cause, line) in zip(notes, [("another place", 5), ("not among", 4), ("from 0 up", 5)], strict=True):
        assert cause in note
        assert note.endswith(f"(line {line})")


@pytest.mark.parametrize(
    ("edges", "cause"),
    [("from,to\na,b", "seconds or of speed_kmh"), ('from,to,seconds\na,b,"1,200"', "decimals or thousands")],
)
def test_links_whose_times_are_not_known(tmp_path, edges, cause):
    with pytest.raises(ForerideError, match=cause):
        from_lists(tmp_path, edges)


@pytest.mark.parametrize("seed", range(5))
def test_random_graphs_have_the_times_that_floyd_warshall_finds(seed):
    rng, size = np.random.default_rng(seed), 40
    tail = np.append(np.arange(size), rng.integers(0, size, 80))
    head = np.append(np.roll(np.arange(size), 1), rng.integers(0, size, 80))
    tenths, direct = rng.integers(1, 900, len(tail)), np.full((size, size), np.inf)
    np.minimum.at(direct, (tail, head), tenths)
    network, _ = build_network(Graph(np.linspace(1, 1.1, size), rng.uniform(1, 1.1, size), tail, head, tenths / 10))
    assert np.array_equal(network.times.T, floyd_warshall(direct))


def test_a_wide_network_takes_a_coarser_unit_rather_than_overflow():
    network = grid_network(1, 4, spacing_m=50_000, speed_kmh=50)
    assert (network.unit_ms, seconds(network).max()) == (200, 3 * 3600)
    with pytest.raises(ForerideError, match="hours apart"):
        grid_network(1, 4, spacing_m=50_000, speed_kmh=1)


def test_junctions_in_one_place_stay_distinct_and_no_link_is_free():
    graph = grid_graph(3, 3, spacing_m=0)
    network, _ = build_network(replace(graph, seconds=np.zeros(len(graph.tail))))
    apart = metres_between(network.lat[:, None], network.lon[:, None], network.lat, network.lon)
    assert np.sort(apart)[:, 1].min() >= 0.5
    assert (len(network.lat), network.link_time.min()) == (9, 1)


def test_past_the_limit_is_refused():
    with pytest.raises(ForerideError, match=f"25,001 junctions, and a network holds at most {MAX_JUNCTIONS:,}"):
        grid_network(1, 25_001, spacing_m=1)


def test_manhattans_lists_have_the_times_of_dijkstra_on_the_files_themselves(data_dir):
    paths = [data_dir / "roads" / f"manhattan_{name}.csv" for name in ("nodes", "edges")]
    network, _ = build_network(read_edge_list(*paths, ReadOptions()))
    nodes, edges = (list(csv.DictReader(path.read_text().splitlines())) for path in paths)
    nodes.sort(key=lambda node: (float(node["lat"]), float(node["lon"])))
    number = {node["id"]: place for place, node in enumerate(nodes)}
    edges.sort(key=lambda edge: -float(edge["seconds"]))
    fastest = {(number[edge["from"]], number[edge["to"]]): max(float(edge["seconds"]), 0.1) for edge in edges}
    links = csr_array((list(fastest.values()), tuple(zip(*fastest, strict=True))))
    starts = np.arange(0, len(nodes), 20)
    assert np.allclose(dijkstra(links, indices=starts), network.times[:, starts].T * (network.unit_ms / 1000))
