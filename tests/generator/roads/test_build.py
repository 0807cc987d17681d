import csv

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra, floyd_warshall

from controller.network import metres_between
from generator.roads import build
from generator.roads.build import build_network
from generator.roads.edge_list import read_edge_list
from generator.roads.graph import MAX_JUNCTIONS, Graph, plain_links
from generator.tables.options import ReadOptions
from streams.errors import ForerideError
from tests.generator.roads.extracts import all_seconds as seconds
from tests.generator.roads.grid import grid_network

NODES = "id,lat,lon\na,0,10\nb,0,10.001\nc,0,10.002\n"


def from_lists(folder, edges, nodes=NODES):
    (folder / "nodes").write_text(nodes)
    (folder / "edges").write_text(edges)
    return build_network(read_edge_list(folder / "nodes", folder / "edges", ReadOptions()))


def test_links_are_directed_and_the_faster_of_two_counts(tmp_path):
    network, notes, _ = from_lists(tmp_path, "from,to,seconds\na,b,10\na,b,7\nb,c,20\nc,a,5\nc,c,1")
    assert seconds(network).tolist() == [[0, 7, 27], [25, 0, 20], [5, 12, 0]]
    assert notes == ()


def test_a_link_without_a_time_takes_its_length_or_the_straight_line_at_its_speed(tmp_path):
    network, *_ = from_lists(tmp_path, "u;v;length;speed_kph\na;b;200,5;36\nb;a;;36")
    assert seconds(network) == pytest.approx(np.array([[0, 20.05], [11.1, 0]]), abs=0.051)


def test_bad_rows_are_told_and_the_rest_built(tmp_path):
    network, notes, _ = from_lists(tmp_path, "from,to,seconds\na,b,1\nb,a,1\nb,z,1\nb,c,-4", NODES + "a,5,5\n")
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


@pytest.mark.parametrize("seed", range(12))
def test_random_graphs_have_the_times_that_floyd_warshall_finds(seed):
    rng = np.random.default_rng(seed)
    size, more, slowest = rng.integers(2, 200), rng.integers(0, 600), (90, 60_000)[seed % 2]
    tail = np.append(np.arange(size), rng.integers(0, size, more))
    head = np.append(np.roll(np.arange(size), 1), rng.integers(0, size, more))
    tenths, direct = rng.integers(1, slowest, len(tail)), np.full((size, size), np.inf)
    np.minimum.at(direct, (tail, head), tenths)
    graph = Graph(np.linspace(1, 1.1, size), rng.uniform(1, 1.1, size), plain_links(tail, head, tenths / 10, 1))
    network = build_network(graph).network
    assert network.times.rows.itemsize == (2, 4)[seed % 2]
    assert np.array_equal(seconds(network), floyd_warshall(direct) / 10)


def test_a_link_too_slow_for_short_labels_is_not_mistaken_for_a_quick_one(tmp_path):
    network, *_ = from_lists(tmp_path, "from,to,seconds\na,b,10\nb,c,10\nc,a,10\na,c,6554")
    assert (network.times.rows.itemsize, seconds(network)[0, 2]) == (2, 20)


def test_a_wide_network_keeps_its_unit_unless_its_labels_would_be_too_large(monkeypatch):
    network = grid_network(1, 4, spacing_m=50_000, speed_kmh=50)
    assert (network.unit_ms, seconds(network).max()) == (100, 3 * 3600)
    monkeypatch.setattr(build, "ROOMY_LABEL_BYTES", 10)
    network = grid_network(1, 4, spacing_m=50_000, speed_kmh=50)
    assert (network.unit_ms, network.times.rows.itemsize, seconds(network).max()) == (500, 2, 3 * 3600)
    with pytest.raises(ForerideError, match="hours apart"):
        grid_network(1, 4, spacing_m=50_000, speed_kmh=1)


def test_junctions_in_one_place_stay_distinct_and_no_link_is_free():
    network = grid_network(3, 3, spacing_m=0)
    apart = metres_between(network.lat[:, None], network.lon[:, None], network.lat, network.lon)
    assert np.sort(apart)[:, 1].min() >= 0.5
    assert (len(network.lat), network.link_time.min()) == (9, 1)


def test_past_either_limit_is_refused(monkeypatch):
    monkeypatch.setattr(build, "MAX_JUNCTIONS", 100)
    assert len(grid_network(10, 10).lat) == 100
    with pytest.raises(ForerideError, match=f"101 junctions, and a network holds at most {MAX_JUNCTIONS:,}"):
        grid_network(1, 101)
    monkeypatch.setattr(build, "MAX_LABEL_BYTES", 1000)
    with pytest.raises(ForerideError, match=r"GB of times; cut them to the service area with --area"):
        grid_network(10, 10)


@pytest.mark.parametrize("city", ["manhattan", "sydney"])
def test_real_lists_have_the_times_of_dijkstra_on_the_files_themselves(data_dir, city):
    paths = [data_dir / "roads" / f"{city}_{name}.csv" for name in ("nodes", "edges")]
    network = build_network(read_edge_list(*paths, ReadOptions())).network
    nodes, edges = (list(csv.DictReader(path.read_text().splitlines())) for path in paths)
    nodes.sort(key=lambda node: (float(node["lat"]), float(node["lon"])))
    number = {node.get("id") or node["node"]: place for place, node in enumerate(nodes)}
    edges.sort(key=lambda edge: -float(edge["seconds"]))
    tenths = (max(round(float(edge["seconds"]) * 1000 / 100), 1) for edge in edges)
    fastest = {(number[edge["from"]], number[edge["to"]]): time for edge, time in zip(edges, tenths, strict=True)}
    links = csr_array((list(fastest.values()), tuple(zip(*fastest, strict=True))), (len(nodes),) * 2)
    part = connected_components(links, connection="strong")[1]
    kept = np.flatnonzero(part == np.bincount(part).argmax())
    starts = np.arange(0, len(kept), len(kept) // 40)
    assert np.array_equal(dijkstra(links, indices=kept[starts])[:, kept] / 10, seconds(network, starts))
