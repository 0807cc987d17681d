"""Reading from an OpenStreetMap file what a network is made of. The file may be in any order."""

from array import array
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import osmium

from controller.messages.settings import Area
from controller.network import FIXED_POINT
from generator.roads.gazetteer import PlaceList, is_place
from generator.roads.graph import Progress, too_large
from generator.roads.restrictions import Restriction, restriction_kind
from generator.roads.tags import Tags, blocks_cars, has_kerb, rank, speeds_kmh
from generator.tables.problems import quoted, shown
from streams.errors import ForerideError

MAX_ROAD_NODES = 10_000_000
NO_LOCATION = 2**31 - 1
_FORMATS = {b"\x1f\x8b": "osm.gz", b"BZh": "osm.bz2", b"<": "osm", b"\xef\xbb\xbf<": "osm"}
_PLACE_KEYS = ("name", "addr:housenumber")
_WAY_REACH = 0.2 * FIXED_POINT
"""A way whose ends are both this far to one side of the area is taken not to enter it."""
_TELL_EVERY = 10_000


class Extract:
    def __init__(self, path: Path, area: Area | None, progress: Progress) -> None:
        self.nodes = array("q")
        """For each node of each road in turn: its id, and its lat and lon as whole numbers."""
        self.roads: list[tuple[int, int, float, float, int, int, bool]] = []
        """Id, number of nodes, speeds forward and backward, name, rank, and whether it has a kerb."""
        self.barriers: list[int] = []
        self.restrictions: list[Restriction] = []
        self.places = PlaceList()
        self._area, self._progress = area, progress
        self._outlines: dict[int, list[Tags]] = {}
        self._streets: dict[tuple[str, int], str] = {}
        try:
            self._file = osmium.io.File(str(path.resolve()), _format(path))
            self._locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
            self._locations.ignore_errors()
            self._read_relations()
            self._read_nodes()
            self._read_ways()
            self._read_outlines()
        except OSError as error:
            raise ForerideError(f"{shown(path)}: cannot be read: {error.strerror or error}") from None
        except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
            raise ForerideError(f"{shown(path)}: the OpenStreetMap file is damaged ({quoted(str(error))})") from None
        del self._locations

    def _each(self, stage: str, kind: Any, *filters: Any) -> Any:
        objects = osmium.FileProcessor(self._file, kind)
        for each in filters:
            objects.with_filter(each)
        self._progress(stage, 0, 0)
        for count, found in enumerate(objects, 1):
            if count % _TELL_EVERY == 0:
                self._progress(stage, count, 0)
            yield found

    def _read_relations(self) -> None:
        for relation in self._each("Reading relations", osmium.osm.RELATION, osmium.filter.KeyFilter("type")):
            tags = _tags(relation)
            if kind := restriction_kind(tags):
                roles = (("from", "w"), ("via", "n"), ("via", "w"), ("to", "w"))
                members = ([m.ref for m in relation.members if (m.role, m.type) == role] for role in roles)
                self.restrictions.append(Restriction(kind, *members))
            elif tags["type"] == "associatedStreet" and "name" in tags:
                self._streets.update({(member.type, member.ref): tags["name"] for member in relation.members})
            elif tags["type"] == "multipolygon" and is_place(tags):
                outer = [m.ref for m in relation.members if m.type == "w" and m.role != "inner" and m.ref > 0]
                for way in outer[:1]:
                    self._outlines.setdefault(way, []).append(tags)

    def _read_nodes(self) -> None:
        wanted = osmium.filter.KeyFilter("barrier", *_PLACE_KEYS)
        for node in self._each("Reading points", osmium.osm.NODE, self._locations, wanted):
            location = node.location
            if location.valid() and self._near(location.y, location.x, location.y, location.x):
                tags = _tags(node)
                if blocks_cars(tags):
                    self.barriers.append(node.id)
                if is_place(tags):
                    self.places.add(tags, location.y, location.x, self._streets.get(("n", node.id), ""), node.id)

    def _read_ways(self) -> None:
        wanted = osmium.filter.KeyFilter("highway", "addr:interpolation", *_PLACE_KEYS)
        for way in self._each("Reading roads", osmium.osm.WAY, wanted, self._locations):
            nodes = way.nodes
            if len(nodes) < 2:
                continue
            if self._area and not self._near(*self._located(nodes[0])[1:], *self._located(nodes[-1])[1:]):
                continue
            tags = _tags(way)
            if any(speeds := speeds_kmh(tags)):
                for node in nodes:
                    self.nodes.extend(self._located(node))
                name = self.places.text(tags.get("name") or tags.get("ref", ""))
                self.roads.append((way.id, len(nodes), *speeds, name, rank(tags), has_kerb(tags)))
                if len(self.nodes) > 3 * MAX_ROAD_NODES:
                    raise too_large(f"over {MAX_ROAD_NODES:,} nodes", "that many")
            elif "addr:interpolation" in tags:
                self.places.interpolate(tags, [each for each in map(self._located, nodes) if each[1] != NO_LOCATION])
            elif is_place(tags):
                self._add_place(tags, nodes, self._streets.get(("w", way.id), ""))

    def _read_outlines(self) -> None:
        """A building with a courtyard is a relation, and its ways have no tags."""
        if self._outlines:
            wanted = osmium.filter.IdFilter(self._outlines)
            for way in self._each("Reading roads", osmium.osm.WAY, wanted, self._locations):
                for tags in self._outlines[way.id]:
                    self._add_place(tags, way.nodes, "")

    def _add_place(self, tags: Tags, nodes: Any, street: str) -> None:
        corners = [(lat, lon) for _, lat, lon in map(self._located, nodes) if lat != NO_LOCATION]
        if corners:
            lat, lon = ((min(axis) + max(axis)) // 2 for axis in zip(*corners, strict=True))
            self.places.add(tags, lat, lon, street)

    def _located(self, node: Any) -> tuple[int, int, int]:
        ref, location = node.ref, node.location
        if ref < 0:
            return ref, *self._new_nodes.get(ref, (NO_LOCATION, NO_LOCATION))
        return (ref, location.y, location.x) if location.valid() else (ref, NO_LOCATION, NO_LOCATION)

    @cached_property
    def _new_nodes(self) -> dict[int, tuple[int, int]]:
        """Editors give negative ids to nodes that are not uploaded, and the index of locations leaves those out."""
        nodes: Any = osmium.FileProcessor(self._file, osmium.osm.NODE)
        return {node.id: (node.location.y, node.location.x) for node in nodes if node.id < 0 and node.location.valid()}

    def _near(self, lat: int, lon: int, to_lat: int, to_lon: int) -> bool:
        area = self._area
        if area is None or NO_LOCATION in (lat, to_lat):
            return True
        return (
            area.south * FIXED_POINT - _WAY_REACH <= max(lat, to_lat)
            and area.north * FIXED_POINT + _WAY_REACH >= min(lat, to_lat)
            and area.west * FIXED_POINT - _WAY_REACH <= max(lon, to_lon)
            and area.east * FIXED_POINT + _WAY_REACH >= min(lon, to_lon)
        )


def _tags(found: Any) -> Tags:
    """Counted, since running off their end costs more than reading them."""
    return dict(islice(found.tags, len(found.tags)))


def _format(path: Path) -> str:
    with path.open("rb") as stream:
        start = stream.read(64)
    if b"OSMHeader" in start:
        return "pbf"
    for magic, name in _FORMATS.items():
        if start.startswith(magic):
            return name
    raise ForerideError(
        f"{shown(path)}: it is not an OpenStreetMap file (.osm.pbf or .osm); for lists, give both NODES and EDGES"
    )
