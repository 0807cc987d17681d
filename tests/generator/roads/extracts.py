"""Made-up OpenStreetMap files. Places are metres east and north of where the equator meets the prime meridian."""

import tempfile
from functools import cache
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np

from controller.geography import Geography
from controller.kernels.roads import road_times
from controller.kernels.travel_layout import Travel, roads_record
from controller.messages.settings import Settings
from controller.messages.values import Point
from generator.roads.build import build_network
from generator.roads.osm import read_osm
from generator.tables.area import area_around

DEGREES_PER_M = 1 / 111_195


def at(east, north):
    return Point(round(north * DEGREES_PER_M, 7), round(east * DEGREES_PER_M, 7))


def metres(point):
    return round(point.lon / DEGREES_PER_M), round(point.lat / DEGREES_PER_M)


def _tags(tags):
    return "".join(f"<tag k={quoteattr(k)} v={quoteattr(str(v))}/>" for k, v in tags.items() if v is not None)


def extract(ways, nodes, node_tags=None, relations=()):
    """Every way is a residential street at 36 km/h, so 100 m take 10 s, unless its tags say otherwise.

    Ways are numbered from 1. A relation is its tags, and its members as (role, "node" or "way", id).
    """
    lines = ['<?xml version="1.0"?><osm version="0.6">']
    for node, place in nodes.items():
        point, tags = at(*place), _tags((node_tags or {}).get(node, {}))
        lines.append(f'<node id="{node}" lat="{point.lat:.7f}" lon="{point.lon:.7f}">{tags}</node>')
    for number, (refs, tags) in enumerate(ways, 1):
        members = "".join(f'<nd ref="{ref}"/>' for ref in refs)
        lines.append(f'<way id="{number}">{members}{_tags({"highway": "residential", "maxspeed": 36} | tags)}</way>')
    for number, (tags, parts) in enumerate(relations, 1):
        members = "".join(f'<member type="{kind}" ref="{ref}" role="{role}"/>' for role, kind, ref in parts)
        lines.append(f'<relation id="{number}">{members}{_tags(tags)}</relation>')
    return "\n".join([*lines, "</osm>"]).encode()


def drawn(ways, turns=(), spots=(), relations=(), keep=None):
    """A network from ways of (places, tags), spots of (place, tags), and turns of (kind or tags, from, via, to).

    A turn's via is a place or a list of ways. `keep` names a file to leave the extract in.
    """
    numbers = {}
    ways = [([numbers.setdefault(place, len(numbers) + 1) for place in line], tags) for line, tags in ways]
    node_tags = {numbers.setdefault(place, len(numbers) + 1): tags for place, tags in spots}
    relations = list(relations)
    for kind, start, via, end in turns:
        between = [("via", "way", way) for way in via] if isinstance(via, list) else [("via", "node", numbers[via])]
        tags = {"type": "restriction"} | ({"restriction": kind} if isinstance(kind, str) else kind)
        relations.append((tags, [("from", "way", start), *between, ("to", "way", end)]))
    with tempfile.TemporaryDirectory() as folder:
        path = keep or Path(folder, "roads.osm")
        path.write_bytes(extract(ways, {number: place for place, number in numbers.items()}, node_tags, relations))
        return build_network(read_osm(path)).network


def geography_of(network, **settings):
    return Geography(Settings(area=area_around(network.lat, network.lon), **settings), network)


def all_seconds(network, starts=None):
    """From each start, or else each junction, to every junction."""
    ends = np.arange(len(network.lat))
    starts = ends if starts is None else np.asarray(starts, np.int64)
    times = np.empty(len(starts) * len(ends), np.int64)
    road_times(Travel(True, roads=roads_record(network)), starts.repeat(len(ends)), np.tile(ends, len(starts)), times)
    return times.reshape(len(starts), -1) * network.unit_ms / 1000


@cache
def named_town():
    """Three streets across three avenues, 400 m apart, with odd numbers 1 to 15 and 23 along each street."""
    streets = ("West 23rd Street", "East 23rd Street", "Rue de l'Église")
    avenues = ("5th Avenue", "Saint Mary's Road", "Bahnhofstraße")
    ways = [([(x, 400 * row) for x in (0, 400, 800)], {"name": name}) for row, name in enumerate(streets)]
    ways += [([(400 * column, y) for y in (0, 400, 800)], {"name": name}) for column, name in enumerate(avenues)]
    ways[3][1]["highway"] = "primary"
    spots = [
        ((30 * number, 400 * row + 15), {"addr:street": name, "addr:housenumber": number, "addr:city": "Millbrook"})
        for row, name in enumerate(streets)
        for number in (*range(1, 16, 2), 23)
    ]
    hospital = {"amenity": "hospital", "name": "Mercy General Hospital", "addr:street": "5th Avenue"}
    spots += [
        ((15, 200), hospital | {"addr:housenumber": "350"}),
        ((415, 600), {"amenity": "cafe", "name": "Café Zoë"}),
    ]
    spots += [((785, 200), {"addr:street": "Bahnhofstraße", "addr:housenumber": "12a"})]
    return drawn(ways, [("no_left_turn", 2, (800, 400), 6)], spots)
