"""Banned turns: cases worked by hand, and whole extracts against a search that knows each ban as it is written."""

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np
import osmium
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from controller.messages.values import Point
from controller.network import metres_between
from generator.roads.build import build_network
from generator.roads.osm import read_osm
from generator.roads.restrictions import restriction_kind
from generator.roads.tags import blocks_cars, speeds_kmh
from tests.generator.roads.extracts import DEGREES_PER_M, all_seconds, at, drawn, geography_of, metres

# Four arms meet at 0,0, and one-way roads lead from the east and south arms' ends to the north arm's.
WEST, NORTH, EAST, SOUTH, CENTRE = (-100, 0), (0, 100), (100, 0), (0, -100), (0, 0)
CROSSING = [([end, CENTRE], {}) for end in (WEST, NORTH, EAST, SOUTH)]
ROUND = [([EAST, (100, 100), NORTH], {"oneway": "yes"})]


def way_between(network, start, end):
    geography = geography_of(network)
    return [metres(point) for point in geography.path(*(geography.place(at(*each)) for each in (start, end)))]


def test_a_banned_turn_is_driven_round_and_the_others_stay():
    ways = [*CROSSING[:2], ([CENTRE, EAST], {"oneway": "yes"}), *ROUND]
    assert way_between(drawn(ways), WEST, NORTH) == [WEST, CENTRE, NORTH]
    network = drawn(ways, [("no_left_turn", 1, CENTRE, 2)])
    assert way_between(network, WEST, NORTH) == [WEST, CENTRE, EAST, (100, 100), NORTH]
    assert way_between(network, NORTH, WEST) == [NORTH, CENTRE, WEST]


def test_an_only_turn_bans_every_other():
    network = drawn(CROSSING, [("only_straight_on", 1, CENTRE, 3)])
    for end in (NORTH, SOUTH):
        assert way_between(network, WEST, end) == [WEST, CENTRE, EAST, CENTRE, end]
    assert way_between(network, EAST, NORTH) == [EAST, CENTRE, NORTH]


def test_a_ban_is_not_dodged_by_turning_back_a_few_metres_on():
    ways = [*CROSSING[:2], ([CENTRE, (20, 0), EAST], {}), ([(20, 0), (20, -100)], {})]
    assert EAST in way_between(drawn(ways, [("no_left_turn", 1, CENTRE, 2)]), WEST, NORTH)


def test_where_ways_run_on_past_the_turn_its_kind_tells_which_is_meant():
    network = drawn([([WEST, CENTRE, EAST], {}), ([SOUTH, CENTRE, NORTH], {})], [("no_left_turn", 1, CENTRE, 2)])
    assert len(way_between(network, WEST, NORTH)) == 5
    assert way_between(network, WEST, SOUTH) == [WEST, CENTRE, SOUTH]


@pytest.mark.parametrize("via", [[3], [3, 7], [7, 3]])
@pytest.mark.parametrize("kind", ["no_u_turn", "only_straight_on"])
def test_a_ban_by_way_of_other_ways_holds_only_for_those_who_drive_all_of_it(kind, via):
    """A divided road runs east below and west above. A cross street joins its sides at 0, and a loop at 300."""
    one_way, halves = {"oneway": "yes"}, len(via) == 2
    ways = [([WEST, CENTRE], one_way), ([CENTRE, (300, 0), (300, 20), (0, 20)], one_way)]
    ways += [([(0, 10), CENTRE] if halves else [(0, 20), CENTRE], {}), ([(0, 20), (-100, 20), WEST], one_way)]
    ways += [([(0, 20), NORTH], {}), ([CENTRE, SOUTH], {}), ([(0, 10), (0, 20)] if halves else [SOUTH, (9, -150)], {})]
    ways += [([(-100, 20), (-100, 90)], {}), ([WEST, (-100, -50)], {})]
    network = drawn(ways, [(kind, 1, via, 4 if kind == "no_u_turn" else 5)])
    assert NORTH in (turned := way_between(network, WEST, (-100, 90))) or SOUTH in turned
    assert NORTH not in way_between(network, SOUTH, (-100, 90))
    assert (NORTH in way_between(network, WEST, SOUTH)) == (kind == "only_straight_on")


@pytest.mark.parametrize(
    ("tags", "holds"),
    [
        ({"restriction": "no_left_turn", "except": "bicycle;psv"}, True),
        ({"restriction": "no_left_turn", "except": "bus; motorcar"}, False),
        ({"restriction:motorcar": "no_left_turn"}, True),
        ({"restriction:hgv": "no_left_turn"}, False),
        ({"type": "restriction:hgv", "restriction": "no_left_turn"}, False),
        ({"restriction": "no_right_turn_on_red"}, False),
        ({"restriction:conditional": "no_left_turn @ (Mo-Fr 07:00-19:00)"}, True),
        ({"restriction:conditional": "no_left_turn @ (weight>7.5)"}, False),
        ({"restriction": "no_left_turn", "restriction:conditional": "none @ (22:00-06:00)"}, True),
    ],
)
def test_which_restrictions_hold_for_a_van(tags, holds):
    assert len(way_between(drawn(CROSSING, [(tags, 1, CENTRE, 2)]), WEST, NORTH)) == (5 if holds else 3)


@pytest.mark.parametrize(("start", "via", "end"), [(1, CENTRE, 99), (1, EAST, 2), (1, [99], 2), (1, [5], 2)])
def test_a_restriction_that_does_not_fit_the_roads_bans_nothing(start, via, end):
    assert drawn(CROSSING + ROUND, [("only_left_turn", start, via, end)]).digest == drawn(CROSSING + ROUND).digest


def test_every_copy_of_a_junction_has_a_point_that_finds_it_and_no_rider_is_sent_to_one():
    network = drawn(CROSSING, [("no_left_turn", 1, CENTRE, 2), ("no_left_turn", 3, CENTRE, 4)])
    geography, places = geography_of(network), range(len(network.lat))
    assert [metres(geography.point(place)) for place in places].count(CENTRE) == 3
    assert [geography.nearest_place(geography.point(place)) for place in places] == list(places)
    assert metres(geography.point(geography.place(at(*CENTRE)))) in (WEST, NORTH, EAST, SOUTH)


class Written:
    """An extract's roads and restrictions, read plainly. Nodes go by their coordinates."""

    def __init__(self, path):
        self.ways, self.seconds, self.rules = {}, {}, defaultdict(list)
        self.barriers, nodes = set(), {}
        wanted = osmium.filter.KeyFilter("highway", "type", "barrier")
        for each in osmium.FileProcessor(path).with_locations().with_filter(wanted):
            tags = dict(each.tags)
            if each.is_node() and blocks_cars(tags):
                self.barriers.add((each.location.y, each.location.x))
            elif each.is_way() and len(each.nodes) > 1 and any(speeds := speeds_kmh(tags)):
                nodes |= {node.ref: (node.y, node.x) for node in each.nodes if node.location.valid()}
                self.ways[each.id] = line = [nodes.get(node.ref) for node in each.nodes]
                for a, b in filter(all, pairwise(line)):
                    length = (
                        math.hypot(b[0] - a[0], (b[1] - a[1]) * math.cos(math.radians(a[0] / 1e7)))
                        / 1e7
                        / DEGREES_PER_M
                    )
                    self.seconds |= {
                        step: 3.6 * length / kmh for step, kmh in zip([(a, b), (b, a)], speeds, strict=True) if kmh
                    }
            elif each.is_relation() and (kind := restriction_kind(tags)):
                self._add_rule(kind, [(member.role, member.type, member.ref) for member in each.members], nodes)

    def _add_rule(self, kind, members, nodes):
        start, via, end = (
            [self.ways.get(ref) for role, of, ref in members if (role, of) == (name, "w")]
            for name in ("from", "via", "to")
        )
        if not (start and end and all(start + via + end)):
            return
        given = [nodes.get(ref) for role, of, ref in members if (role, of) == ("via", "n")]
        for line in (start[0], start[0][::-1]):
            run = line[-2:]
            for way in (*via, end[0]):
                if run[-1] not in (way[0], way[-1]) or not (via or run[-1] in given):
                    break
                run += (way if way[0] == run[-1] else way[::-1])[1 : 2 if way is end[0] else None]
            else:
                if all(step in self.seconds for step in pairwise(run)):
                    self.rules[tuple(run[:2])].append((kind.startswith("only"), tuple(run)))

    def breaks_a_rule(self, nodes):
        for index in range(len(nodes) - 2):
            for only, run in self.rules.get(nodes[index : index + 2], ()):
                driven = nodes[index : index + len(run)]
                if driven != run[: len(driven)] if only else driven == run:
                    return True
        return False

    def times(self, starts, ends, may_turn_back):
        """By Dijkstra over states, each of which is as much of the way driven as some rule still cares about."""
        onward, states = defaultdict(list), {(node,): number for number, node in enumerate(starts)}
        for a, b in self.seconds:
            onward[a] += [b] * (a not in self.barriers)
        begun = {run[:length] for rules in self.rules.values() for _, run in rules for length in range(2, len(run))}
        links, pending = {}, list(states)
        while pending:
            state = pending.pop()
            for node in onward[state[-1]]:
                run = (*state, node)
                if self.breaks_a_rule(run) or (run[-3:-2] == (node,) and not may_turn_back(state[-1], state in begun)):
                    continue
                following = next((run[cut:] for cut in range(len(run)) if run[cut:] in begun), run[-2:])
                if following not in states:
                    states[following] = len(states)
                    pending.append(following)
                links[states[state], states[following]] = self.seconds[state[-1], node] + 1e-9
        graph = csr_array((list(links.values()), tuple(zip(*links, strict=True))), (len(states),) * 2)
        reached, arrivals = dijkstra(graph, indices=range(len(starts))), defaultdict(list)
        for state, number in states.items():
            arrivals[state[-1]].append(number)
        return np.column_stack([reached[:, arrivals[end]].min(axis=1) for end in ends])


def whole(points):
    return tuple((round(point.lat * 1e7), round(point.lon * 1e7)) for point in points)


@pytest.mark.parametrize("name", ["monaco", "midtown-manhattan", "porto-alegre"])
def test_real_extracts_have_dijkstras_times_and_no_way_takes_a_banned_turn(data_dir, name):
    path = data_dir / "roads" / f"{name}.osm.pbf"
    network, written = build_network(read_osm(path)).network, Written(path)
    geography, rng = geography_of(network), np.random.default_rng(1)
    starts = rng.choice(len(network.lat), 50)
    links = csr_array((network.link_time, network.link_end, network.link_start))
    assert np.array_equal(dijkstra(links, indices=starts) / 10, all_seconds(network, starts))

    nodes = {node for step in written.seconds for node in step}
    pairs = rng.choice(len(network.lat), (100, 2)).tolist()
    for run in (run for rules in written.rules.values() for _, run in rules):
        # From and to everywhere close by, since that is where the turn would tempt.
        around = np.argsort(metres_between(network.lat, network.lon, *np.divide(run[1], 1e7)))[:8].tolist()
        pairs += [(a, b) for a in around for b in around]
    for a, b in pairs:
        assert not written.breaks_a_rule(tuple(node for node in whole(geography.path(a, b)) if node in nodes))
    assert sum(map(len, written.rules.values())) >= {"monaco": 20, "midtown-manhattan": 150}.get(name, 0)

    # And as on the roads as drawn, before bends were joined and times rounded.
    junctions = whole(map(Point, network.lat.tolist(), network.lon.tolist()))
    stops = [stop for stop in np.flatnonzero(network.drawing.stoppable) if junctions[stop] in nodes]
    at_stops = {junctions[stop] for stop in stops}
    stops = rng.choice([stop for stop in stops if junctions[stop] not in written.barriers], 40, replace=False)
    ends = [junctions[stop] for stop in stops]
    # They differ only in where a vehicle may turn back, which lies between anywhere and at stops alone.
    least = written.times(ends, ends, lambda node, _: True)
    most = written.times(ends, ends, lambda node, _: node in at_stops) if written.rules else least
    found = all_seconds(network, stops)[:, stops]
    assert found == pytest.approx(found.clip(least, most), rel=0.005, abs=0.5)
    assert np.isclose(least, most).mean() > 0.7


@pytest.mark.parametrize("seed", range(6))
def test_overlapping_bans_on_a_random_grid_give_the_times_of_the_plain_search(tmp_path, seed):
    rng, places = np.random.default_rng(seed), [(100 * x, 100 * y) for x in range(5) for y in range(5)]
    blocks = [(a, b) for a in places for b in places if a < b and abs(a[0] - b[0]) + abs(a[1] - b[1]) == 100]
    ways = [(list(block), {"maxspeed": rng.choice([18, 36, 72])}) for block in blocks]
    ways += [([place, (place[0] + 30, place[1] + 40)], {}) for place in places]
    turns = []
    while len(turns) < 25:
        run = [places[rng.integers(25)]]
        for _ in range(rng.integers(2, 5)):
            options = [b if a == run[-1] else a for a, b in blocks if run[-1] in (a, b)]
            run.append(options[rng.integers(len(options))])
        first, *via, last = (blocks.index(tuple(sorted(step))) + 1 for step in pairwise(run))
        if len(set(run)) == len(run):
            turns.append(("no_left_turn" if len(turns) % 8 else "only_left_turn", first, via or run[1], last))
    network = drawn(ways, turns, keep=tmp_path / "grid.osm")
    stops = np.flatnonzero(network.drawing.stoppable)
    junctions = whole(map(Point, network.lat.tolist(), network.lon.tolist()))
    yards = [stop for stop in stops if metres(Point(network.lat[stop], network.lon[stop])) not in places]
    ends = [junctions[yard] for yard in yards]
    expected = Written(tmp_path / "grid.osm").times(ends, ends, lambda node, within_a_ban: not within_a_ban)
    assert len(yards) > 20
    assert all_seconds(network, yards)[:, yards] == pytest.approx(expected, abs=0.05)
