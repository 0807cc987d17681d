import gzip

import numpy as np
import pytest

from controller.messages.settings import Area
from generator.roads import thinning
from generator.roads.build import build_network, cut_to
from generator.roads.graph import SPACING_M
from generator.roads.osm import read_osm
from streams.errors import ForerideError
from tests.generator.roads import extracts
from tests.generator.roads.extracts import DEGREES_PER_M, all_seconds

# On the equator, in metres east and north:   4 - 3
#                                             |   |
#                                             1 - 2 - 5 - 6
NODES = {1: (0, 0), 2: (100, 0), 3: (100, 100), 4: (0, 100), 5: (200, 0), 6: (300, 0)}
SIDES = [[1, 2], [2, 3], [3, 4], [4, 1]]


def extract(ways, nodes=NODES, barriers=()):
    return extracts.extract(ways, nodes, {node: {"barrier": "bollard"} for node in barriers})


def build(folder, content):
    (folder / "roads").write_bytes(content)
    return build_network(read_osm(folder / "roads"))[:2]


def seconds(network, start, end):
    places = (network.lon + 1j * network.lat) / DEGREES_PER_M
    first, last = (np.flatnonzero(abs(places - complex(*NODES[node])) < 1)[0] for node in (start, end))
    return all_seconds(network)[first, last]


def test_a_one_way_street_is_driven_round(tmp_path):
    network, _ = build(tmp_path, extract([([1, 2], {"oneway": "yes"}), ([2, 3, 4, 1], {})]))
    assert (seconds(network, 1, 2), seconds(network, 2, 1)) == (10, 30)


def test_a_roundabout_turns_one_way(tmp_path):
    network, _ = build(tmp_path, extract([([1, 2, 3, 4, 1], {"junction": "roundabout"}), ([2, 5], {}), ([3, 6], {})]))
    assert (seconds(network, 5, 3), seconds(network, 3, 5)) == (20, 40)


@pytest.mark.parametrize(("tags", "expected"), [({}, 10), ({"maxspeed": 18}, 20), ({"access": "private"}, 30)])
def test_speed_limits_and_access(tmp_path, tags, expected):
    network, _ = build(tmp_path, extract([([1, 2], tags), ([2, 3, 4, 1], {}), ([2, 5], {})]))
    assert seconds(network, 1, 2) == expected


def test_a_bollard_is_reached_from_both_sides_and_not_passed(tmp_path):
    nodes = NODES | {7: (50, 0)}
    network, _ = build(tmp_path, extract([([1, 7, 2], {}), ([2, 3, 4, 1], {}), ([2, 5], {})], nodes, barriers={7}))
    at_bollard = np.flatnonzero(np.hypot(network.lon / DEGREES_PER_M - 50, network.lat / DEGREES_PER_M) < 2)
    assert all_seconds(network)[tuple(at_bollard)] == 40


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
    assert all_seconds(network).max() == pytest.approx(100, abs=0.4)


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
    digest = build(tmp_path, extract(ways))[0].digest
    assert build(tmp_path, gzip.compress(extract(ways[::-1])))[0].digest == digest
    assert build(tmp_path, extract([*ways[1:], ([1, 2], {"maxspeed": 20})]))[0].digest != digest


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


def test_nodes_that_an_editor_has_not_uploaded_are_found(tmp_path):
    network, _ = build(tmp_path, extract([([-1, -2, 5], {})], {-1: (0, 0), -2: (100, 0), 5: (200, 0)}))
    assert seconds(network, 1, 5) == 20


def test_ways_may_come_before_their_nodes_and_nodes_in_any_order(tmp_path):
    first, *lines, last = extract([(side, {}) for side in SIDES]).splitlines()
    digests = {build(tmp_path, b"".join([first, *each, last]))[0].digest for each in (lines, lines[::-1])}
    assert len(digests) == 1


def test_an_area_keeps_the_roads_and_places_within_it(tmp_path):
    homes = {node: {"addr:street": "High Street", "addr:housenumber": node} for node in (1, 6)}
    (tmp_path / "roads").write_bytes(extracts.extract([([4, 1, 2, 5, 6], {}), ([2, 3], {})], NODES, homes))
    area = Area(-0.001, -0.001, 0.002, 250 * DEGREES_PER_M)
    network = build_network(cut_to(read_osm(tmp_path / "roads", area), area)).network
    assert round(network.lon.max() / DEGREES_PER_M) == 200
    assert [network.texts[number] for number in network.gazetteer.places["number"]] == ["1"]
    for elsewhere in (Area(0.01, 0.01, 0.02, 0.02), Area(5, 5, 6, 6)):
        with pytest.raises(ForerideError, match="within --area"):
            cut_to(read_osm(tmp_path / "roads", elsewhere), elsewhere)
