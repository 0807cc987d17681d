"""Stops, distances, and positions along roads and matched to them."""

from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate, pairwise

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from controller.geography import Geography
from controller.kernels.roads import find_link
from controller.messages.settings import Area, Settings
from streams.errors import ForerideError
from tests.controller.town import AREA, GRID
from tests.generator.roads.extracts import all_seconds, at, drawn, geography_of, metres
from tests.generator.roads.grid import grid_network

ONE_WAY = {"oneway": "yes"}


def line(y, *xs):
    return [(x, y) for x in xs]


def beside(tags):
    """A road with these tags along y = 0, and a street along y = 150. Both have a node every 100 m."""
    xs = range(0, 2001, 100)
    ends = [([(x, 0), (x, 150)], {}) for x in (0, 2000)]
    return drawn([(line(0, *xs), tags), (line(150, *xs), {}), *ends, ([(1000, 0), (1500, 150)], tags)])


@pytest.mark.parametrize("tags", [{"highway": "motorway"}, {"tunnel": "yes"}, {"bridge": "yes"}, {"motorroad": "yes"}])
@pytest.mark.parametrize("home", [(500, 60), (1000, 60), (1000, 0)], ids=["midway", "by the fork", "on the fork"])
def test_a_home_by_a_road_with_no_kerb_is_served_from_its_street(tags, home):
    geography = geography_of(beside(tags))
    assert metres(geography.point(geography.place(at(*home)))) == (home[0], 150)
    assert geography.nearest_place(at(*home)) == geography.place(at(*home))
    assert geography_of(geography.network, snap_m=80).place(at(*home)) is None


def test_a_lay_by_of_a_motorway_is_no_stop_and_motorways_alone_are_no_network():
    motorway = {"highway": "motorway", "oneway": "no"}
    ways = [(line(0, 0, 1000, 1400, 2000), motorway), ([(1000, 0), (1200, 30), (1400, 0)], {"highway": "service"})]
    geography = geography_of(drawn([*ways, ([(2000, 0), (2000, 300), (1200, 300)], {})]))
    assert metres(geography.point(geography.place(at(1200, 40)))) == (1200, 300)
    with pytest.raises(ForerideError, match="can stop nowhere"):
        drawn(ways)


def test_a_way_its_length_and_a_position_follow_the_bends():
    bends = [(0, 0), (30, 40), (60, 0)]
    geography = geography_of(drawn([(bends, {})]))
    start, end = geography.place(at(0, 0)), geography.place(at(60, 0))
    assert [metres(point) for point in geography.path(end, start)] == bends[::-1]
    assert geography.distance_m(start, end) == 100
    positions = [metres(geography.point_on_leg(start, end, driven, 10_000)) for driven in (0, 2500, 7500, 11_000)]
    assert positions == [(0, 0), (15, 20), (45, 20), (60, 0)]


def test_distances_on_straight_lines_and_on_a_network_of_format_1():
    lines = Geography(Settings(area=Area(-1, -1, 1, 1)))
    assert lines.distance_m(lines.place(at(0, 0)), lines.place(at(300, 400))) == 500
    assert Geography(Settings(area=Area(**AREA)), GRID).distance_m(1, 0) == pytest.approx(3000, abs=0.5)


def plain_way(network, times, a, b):
    """The links of the first of the fastest ways."""
    while a != b:
        links = range(network.link_start[a], network.link_start[a + 1])
        link = next(k for k in links if network.link_time[k] + times[network.link_end[k], b] == times[a, b])
        a = network.link_end[link]
        yield link


def test_threads_that_share_the_memos_get_the_answers_of_a_plain_walk():
    """A grid has many equally fast ways, and more pairs than a memo has room for."""
    network = grid_network(30, 30, spacing_m=100)
    times = dijkstra(csr_array((network.link_time, network.link_end, network.link_start))).astype(int)

    def check(seed):
        rng, geography = np.random.default_rng(seed), geography_of(network)
        assert np.array_equal(all_seconds(network), times / 10)
        for a, b in zip(rng.integers(0, 900, 150).tolist(), rng.choice([0, 437, 899], 150).tolist(), strict=True):
            links, whole = list(plain_way(network, times, a, b)), int(times[a, b] * rng.uniform(50, 300))
            assert geography.distance_m(a, b) == 100 * len(links)
            left = (times[a, b] - gone for gone in accumulate(network.link_time[links].tolist()))
            marks = [0, *(whole - whole * each // times[a, b] for each in left)]
            for index in rng.permutation(len(links))[:12]:
                passed, reached = marks[index : index + 2]
                driven = int(rng.choice([passed + 1, reached]))
                expected = links[index], network.link_end[links[index]], passed, reached
                assert find_link(geography.travel, a, b, driven, whole) == expected

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(check, range(3)))


@pytest.fixture(scope="module")
def divided():
    """Eastward along y = 0 and westward along y = 20, joined at 0, 2000 and 4000. Side streets meet one side only."""
    xs = range(0, 4001, 50)
    ways = [(line(0, *xs), ONE_WAY), (line(20, *reversed(xs)), ONE_WAY)]
    ways += [([(x, -300), (x, 0), (x, 20)], {}) for x in (0, 2000, 4000)]
    ways += [([(x, 20), (x, 300)], {}) for x in (350, 2350)] + [([(x, 0), (x, -300)], {}) for x in (1200, 3200)]
    return geography_of(drawn(ways))


def seconds_left(geography, position, last, start, target):
    start, target = geography.place(at(*start)), geography.place(at(*target))
    place, ahead_ms = geography.match(at(*position), last and at(*last), start, target)
    return ahead_ms / 1000 + all_seconds(geography.network, [place])[0, target]


@pytest.mark.parametrize("step_m", [30, 150, 600])
@pytest.mark.parametrize("noise_m", [0, 5, 10])
def test_positions_along_a_divided_road_are_matched_to_the_side_being_driven(divided, step_m, noise_m):
    xs = np.arange(0, 3950, step_m)
    fixes = np.column_stack([xs, 0 * xs]) + np.random.default_rng(1).normal(0, noise_m, (len(xs), 2))
    for x, (last, position) in zip(xs[1:], pairwise(fixes.tolist()), strict=True):
        assert seconds_left(divided, position, last, (0, 0), (4000, -300)) == pytest.approx(430 - x / 10, abs=6)


def test_a_vehicle_that_really_drives_the_other_side_is_believed(divided):
    assert seconds_left(divided, (1000, 20), (1150, 20), (0, 0), (4000, -300)) == pytest.approx(532, abs=1)


def test_a_vehicle_that_turns_off_its_leg_is_followed(divided):
    assert 310 < seconds_left(divided, (1200, -100), (1150, 0), (0, 0), (4000, -300)) < 345


def test_a_vehicle_that_stands_a_little_past_its_stop_has_not_left_it(divided):
    assert seconds_left(divided, (1215, 8), (1210, 3), (0, 0), (1200, 0)) == 0
    assert seconds_left(divided, (1215, 12), (1205, 14), (1200, 0), (1200, 0)) == 0


def test_a_wild_last_position_does_not_mislead(divided):
    assert seconds_left(divided, (1000, 0), (3000, 20), (0, 0), (4000, -300)) == pytest.approx(330, abs=1)


def test_a_vehicle_on_a_motorway_is_on_it_and_one_that_parks_beside_it_is_not():
    geography = geography_of(beside({"highway": "motorway"}))
    assert seconds_left(geography, (400, 5), (250, 0), (0, 150), (1600, 150)) == pytest.approx(122, abs=1)
    home = geography.place(at(500, 150))
    for yard in (at(500, 50), at(500, 75)):
        assert geography.match(yard, yard, home, home) == (home, 0)


def test_a_vehicle_that_nears_a_banned_turn_is_given_the_copy_that_bans_it():
    arms = [([end, (0, 0)], {}) for end in ((-100, 0), (0, 100), (100, 0), (0, -100))]
    geography = geography_of(drawn(arms, [("no_left_turn", 1, (0, 0), 2)]))
    assert seconds_left(geography, (-30, 2), (-90, 0), (-100, 0), (0, 100)) == pytest.approx(33, abs=0.2)
