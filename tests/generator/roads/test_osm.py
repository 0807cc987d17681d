import gzip

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from generator.roads import thinning
from generator.roads.build import build_network
from generator.roads.graph import SPACING_M, metres_between
from generator.roads.osm import read_osm
from streams.errors import ForerideError

DEGREES_PER_M = 1 / 111_195
# On the equator, in metres east and north:   4 - 3
#                                             |   |
#                                             1 - 2 - 5 - 6
NODES = {1: (0, 0), 2: (100, 0), 3: (100, 100), 4: (0, 100), 5: (200, 0), 6: (300, 0)}
SIDES = [[1, 2], [2, 3], [3, 4], [4, 1]]


def extract(ways, nodes=NODES, barriers=()):
    """Every way is a residential street at 36 km/h, so 100 m take 10 s, unless its tags say otherwise."""
    lines = ['<?xml version="1.0"?><osm version="0.6">']
    for node, (east, north) in nodes.items():
        tag = '<tag k="barrier" v="bollard"/>' * (node in barriers)
        lines.append(
            f'<node id="{node}" lat="{north * DEGREES_PER_M:.7f}" lon="{east * DEGREES_PER_M:.7f}">{tag}</node>'
        )
    for number, (refs, tags) in enumerate(ways, 1):
        lines += [f'<way id="{number}">', *(f'<nd ref="{ref}"/>' for ref in refs)]
        lines += [f'<tag k="{k}" v="{v}"/>' for k, v in ({"highway": "residential", "maxspeed": 36} | tags).items()]
        lines.append("</way>")
    return "\n".join([*lines, "</osm>"]).encode()


def build(folder, content):
    (folder / "roads").write_bytes(content)
    return build_network(read_osm(folder / "roads"))


def seconds(network, start, end):
    places = (network.lon + 1j * network.lat) / DEGREES_PER_M
    first, last = (np.flatnonzero(abs(places - complex(*NODES[node])) < 1)[0] for node in (start, end))
    return network.times[last, first] * network.unit_ms / 1000


def test_a_one_way_street_is_driven_round(tmp_path):
    network, _ = build(tmp_path, extract([([1, 2], {"oneway": "yes"}), ([2, 3, 4, 1], {})]))
    assert (seconds(network, 1, 2), seconds(network, 2, 1)) == (10, 30)


def test_a_roundabout_turns_one_way(tmp_path):
    network, _ = build(tmp_path, extract([([1, 2, 3, 4, 1], {"junction": "roundabout"}), ([2, 5], {})]))
    assert (seconds(network, 5, 3), seconds(network, 3, 5)) == (20, 40)


@pytest.mark.parametrize(("tags", "expected"), [({}, 10), ({"maxspeed": 18}, 20), ({"access": "private"}, 30)])
def test_speed_limits_and_access(tmp_path, tags, expected):
    network, _ = build(tmp_path, extract([([1, 2], tags), ([2, 3, 4, 1], {}), ([2, 5], {})]))
    assert seconds(network, 1, 2) == expected


def test_a_bollard_is_reached_from_both_sides_and_not_passed(tmp_path):
    nodes = NODES | {7: (50, 0)}
    network, _ = build(tmp_path, extract([([1, 7, 2], {}), ([2, 3, 4, 1], {}), ([2, 5], {})], nodes, barriers={7}))
    at_bollard = np.flatnonzero(np.hypot(network.lon / DEGREES_PER_M - 50, network.lat / DEGREES_PER_M) < 2)
    assert network.times[tuple(at_bollard)] * network.unit_ms == 40_000


def test_only_what_can_be_reached_and_left_is_kept(tmp_path):
    ways = [*((side, {}) for side in SIDES), ([2, 5], {"oneway": "yes"}), ([5, 6], {})]
    network, notes = build(tmp_path, extract(ways))
    assert (len(network.lat), len(network.link_end)) == (4, 8)
    assert "3 stretches of road" in notes[0]


def test_a_road_that_leaves_the_extract_ends_at_its_last_node(tmp_path):
    network, notes = build(tmp_path, extract([([1, 2, 99, 6], {})]))
    assert len(network.lat) == 2
    assert "not in the extract" in notes[0]


@pytest.mark.parametrize("step_m", [10, 1000])
def test_a_long_street_has_a_junction_every_so_often_however_it_was_drawn(tmp_path, step_m):
    nodes = {number: (east, 0) for number, east in enumerate(range(0, 1001, step_m), 1)}
    network, _ = build(tmp_path, extract([(list(nodes), {})], nodes))
    assert len(network.lat) == 8
    assert np.diff(network.lon).max() / DEGREES_PER_M <= SPACING_M + 1
    assert int(network.times.max()) * network.unit_ms == pytest.approx(100_000, abs=400)


def test_near_the_limit_long_streets_get_fewer_junctions_and_past_it_the_build_is_refused(tmp_path, monkeypatch):
    street = extract([([1, 2], {})], {1: (0, 0), 2: (1000, 0)})
    monkeypatch.setattr(thinning, "MAX_JUNCTIONS", 5)
    network, notes = build(tmp_path, street)
    assert len(network.lat) == 5
    assert "one every 300 m" in notes[0]
    monkeypatch.setattr(thinning, "MAX_JUNCTIONS", 1)
    with pytest.raises(ForerideError, match="cut them to the service area"):
        build(tmp_path, street)


def test_the_hash_follows_the_roads_and_not_the_file(tmp_path):
    ways = [(side, {}) for side in SIDES]
    digest = build(tmp_path, extract(ways)).network.digest
    assert build(tmp_path, gzip.compress(extract(ways[::-1]))).network.digest == digest
    assert build(tmp_path, extract([*ways[1:], ([1, 2], {"maxspeed": 20})])).network.digest != digest


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"id,lat,lon\n", "not an OpenStreetMap file"),
        (extract([([1, 2], {})])[:-20], "damaged"),
        (b"\0\0\0\x0d\n\tOSMHeader\x18\x7f", "damaged"),
        (extract([([1, 2], {"highway": "footway"})]), "no road that a car may use"),
        (extract([([1, 2], {"oneway": "yes"})]), "no two junctions can be reached"),
    ],
    ids=range(5),
)
def test_files_that_give_no_network(tmp_path, content, cause):
    with pytest.raises(ForerideError, match=cause):
        build(tmp_path, content)


@pytest.mark.parametrize("name", ["monaco", "midtown-manhattan"])
def test_real_extracts_build_and_their_times_are_dijkstras(data_dir, name):
    graph = read_osm(data_dir / "roads" / f"{name}.osm.pbf")
    network, _ = build_network(graph)
    assert len(network.lat) > 1000
    links = csr_array((network.link_time, network.link_end, network.link_start))
    assert np.array_equal(dijkstra(links), network.times.T)

    # And the same as on the roads as drawn, before bends were dropped and times rounded.
    graph = graph.tidied()
    points, junctions = [], []
    for junction in range(0, len(network.lat), 25):
        near = np.flatnonzero(metres_between(graph.lat, graph.lon, network.lat[junction], network.lon[junction]) < 3)
        if len(near) == 1:
            points.append(near[0])
            junctions.append(junction)
    drawn = csr_array((graph.seconds + 1e-9, (graph.tail, graph.head)), (len(graph.lat),) * 2)
    found = network.times[np.ix_(junctions, junctions)].T * (network.unit_ms / 1000)
    assert len(points) > 30
    assert found == pytest.approx(dijkstra(drawn, indices=points)[:, points], rel=0.005, abs=0.5)
