"""Road-like graphs of a county's size: a made-up one in OpenStreetMap's form, and Sydney's roads nine times over."""

from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree
from scipy.spatial import Delaunay, cKDTree

from generator.roads.edge_list import read_edge_list
from generator.roads.graph import Indices
from generator.tables.options import ReadOptions

CENTRE = np.array([45.0, 7.0])
_METRES_A_DEGREE = np.array([111_195, 78_627])
_JUNCTIONS_A_TOWN = 4000
_SYLLABLES = (
    "al",
    "ber",
    "cas",
    "dor",
    "el",
    "fen",
    "gar",
    "hol",
    "ing",
    "kel",
    "lor",
    "mar",
    "nor",
    "pen",
    "ros",
    "win",
)
_SUFFIXES = ("Street", "Road", "Avenue", "Lane", "Drive", "Court")


def _streets(points: np.ndarray, rng: np.random.Generator) -> Indices:
    """The shortest links that join all points, and some more: about 2.7 streets at a junction, as on real maps."""
    triangles = Delaunay(points).simplices.astype(np.int64)
    pairs = np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2))
    pairs = np.column_stack(np.divmod(np.unique(pairs[:, 0] * len(points) + pairs[:, 1]), len(points)))
    metres = np.hypot(*(points[pairs[:, 0]] - points[pairs[:, 1]]).T)
    tree = minimum_spanning_tree(coo_array((metres, pairs.T), (len(points),) * 2)).tocoo()
    third = cKDTree(points).query(points[pairs].mean(axis=1))[0]
    extra = pairs[(third > metres / 2 - 1e-6) & (rng.random(len(pairs)) < 0.36)]
    return np.unique(np.vstack([np.sort(np.column_stack(tree.coords)), extra]), axis=0)


def _main_roads(points: np.ndarray, streets: Indices, centres: Indices) -> set[tuple[int, int]]:
    """The shortest ways from each town to its four nearest."""
    metres = np.hypot(*(points[streets[:, 0]] - points[streets[:, 1]]).T)
    links, found = coo_array((metres, streets.T), (len(points),) * 2).tocsr(), set()
    apart, neighbours = cKDTree(points[centres]).query(points[centres], min(5, len(centres)))
    for centre, others, reach in zip(centres, centres[neighbours], apart[:, -1], strict=True):
        before = dijkstra(links, False, centre, return_predecessors=True, limit=2 * reach)[1]
        for point in others.tolist():
            while (previous := int(before[point])) >= 0:
                found.add((min(point, previous), max(point, previous)))
                point = previous
    return found


def write_county(path: Path, junctions: int) -> None:
    """Towns in open country, with main roads between them, bends, one-way streets, banned turns and addresses."""
    import osmium
    from osmium.osm.mutable import Node, Relation, Way

    rng, towns = np.random.default_rng(1), max(junctions // _JUNCTIONS_A_TOWN, 2)
    side_m = 110 * junctions**0.5
    middles = rng.uniform(-0.45, 0.45, (towns, 2)) * side_m
    points = middles[rng.integers(0, towns, junctions)] + rng.normal(0, 1500, (junctions, 2))
    rural = rng.random(junctions) < 0.15
    points[rural] = rng.uniform(-0.5, 0.5, (rural.sum(), 2)) * side_m
    streets = _streets(points, rng)
    main = _main_roads(points, streets, cKDTree(points).query(middles)[1])
    bends = points[streets].mean(axis=1) + rng.normal(0, 4, (len(streets), 2))
    blocks = np.unique((bends // 300).astype(np.int64) @ (1, 10**6), return_inverse=True)[1]
    words = ["".join(rng.choice(_SYLLABLES, rng.integers(2, 5))).title() for _ in range(blocks.max() + 1)]
    names = [f"{words[block]} {_SUFFIXES[block % len(_SUFFIXES)]}" for block in blocks.tolist()]
    with osmium.SimpleWriter(str(path)) as writer:
        places = (np.vstack([points, bends, bends + 12]) / _METRES_A_DEGREE + CENTRE).tolist()
        for index, (lat, lon) in enumerate(places):
            house = index - junctions - len(streets)
            tags = {"addr:street": names[house], "addr:housenumber": str(house % 400 + 1)} if house >= 0 else {}
            writer.add_node(Node(id=index + 1, location=(lon, lat), tags=tags))
        for index, (a, b) in enumerate(streets.tolist()):
            tags = {"highway": "residential", "name": names[index]}
            if (a, b) in main:
                tags |= {"highway": "primary", "maxspeed": "70"}
            elif index % 50 == 0:
                tags["oneway"] = "yes"
            writer.add_way(Way(id=index + 1, nodes=[a + 1, junctions + index + 1, b + 1], tags=tags))
        for index, ((a, _), (b, _)) in enumerate(pairwise(streets.tolist()), 1):
            if a == b and index % 40 == 0:
                members = [("w", index, "from"), ("n", a + 1, "via"), ("w", index + 1, "to")]
                tags = {"type": "restriction", "restriction": "no_left_turn"}
                writer.add_relation(Relation(id=index, members=members, tags=tags))


def write_sydneys(data: Path, nodes: Path, edges: Path) -> None:
    """Three by three, at a third of their size, and each joined to the next at 20 random junctions."""
    city = read_edge_list(data / "roads/sydney_nodes.csv", data / "roads/sydney_edges.csv", ReadOptions())
    rng, size = np.random.default_rng(1), len(city.lat)
    points, links = [], []
    for copy in range(9):
        row, column = divmod(copy, 3)
        lat, lon = (city.lat - city.lat.min()) / 3 + row * 0.42, (city.lon - city.lon.min()) / 3 + column * 0.47
        points.append(np.column_stack([np.arange(size) + copy * size, lat + CENTRE[0], lon + CENTRE[1]]))
        links.append(np.column_stack([city.tail + copy * size, city.head + copy * size, city.links["seconds"]]))
        for other in [copy + 1] * (column < 2) + [copy + 3] * (row < 2):
            a, b = (rng.integers(0, size, 20) + each * size for each in (copy, other))
            links.append(np.column_stack([np.append(a, b), np.append(b, a), np.full(40, 600)]))
    np.savetxt(nodes, np.vstack(points), "%d,%.7f,%.7f", header="id,lat,lon", comments="")
    np.savetxt(edges, np.vstack(links), "%d,%d,%.2f", header="from,to,seconds", comments="")
