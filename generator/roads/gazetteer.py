"""Listing the addresses, named places and streets of an extract."""

import math
import re
from array import array
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from controller.messages.settings import Area
from controller.network import (
    ADDRESS,
    EARTH_RADIUS_M,
    FIXED_POINT,
    NAMED_PLACE,
    NO_TEXT,
    PLACE,
    STREET_NAME,
    Floats,
    Gazetteer,
    fixed_point,
)
from generator.roads.graph import Graph, Indices
from generator.roads.tags import Tags
from generator.tables.area import inside

MAX_TEXT_CHARS = 255
_DESTINATIONS = {
    *("amenity", "shop", "tourism", "leisure", "office", "healthcare", "building", "public_transport", "aeroway"),
    *("place", "historic", "craft", "club", "social_facility", "landuse", "man_made"),
}
_STATIONS = {("railway", "station"), ("railway", "halt"), ("railway", "tram_stop"), ("highway", "bus_stop")}
_TOWNS = {"city", "town", "village", "hamlet", "suburb", "borough"}
_NAME_KEYS = ("name", "alt_name", "short_name", "official_name", "name:en")
_STEPS = {"all": 1, "odd": 2, "even": 2}
_MOST_INTERPOLATED = 1000
_TOWN_REACH_M = 5000
_SAME_PLACE_M = 100
_SAME_STREET_M = 500

Places = NDArray[Any]


def is_place(tags: Tags) -> bool:
    return "addr:housenumber" in tags or _is_named(tags)


def _is_named(tags: Tags) -> bool:
    return "name" in tags and not (_DESTINATIONS.isdisjoint(tags) and _STATIONS.isdisjoint(tags.items()))


class PlaceList:
    def __init__(self) -> None:
        self._texts = {"": NO_TEXT}
        self._rows = array("i")
        self._houses: dict[int, tuple[int, int, int]] = {}
        """The number, street and town of nodes that an interpolation may run between."""

    def text(self, text: str) -> int:
        """The number of a text, which is kept as one line of printable characters."""
        if text not in self._texts:
            printable = "".join(letter if letter.isprintable() else " " for letter in text[:MAX_TEXT_CHARS])
            text = " ".join(printable.split())
        return self._texts.setdefault(text, len(self._texts))

    def add(self, tags: Tags, lat: int, lon: int, usual_street: str, node: int | None = None) -> None:
        street = self.text(tags.get("addr:street") or usual_street or tags.get("addr:place", ""))
        numbers = [self.text(each) for each in re.split("[;,]", tags.get("addr:housenumber", "") if street else "")]
        town = self.text(tags.get("name", "") if tags.get("place") in _TOWNS else tags.get("addr:city", ""))
        if node is not None and (house := tags.get("addr:housenumber", "")).isdecimal() and len(house) < 7:
            self._houses[node] = int(house), street, town
        for number in filter(None, numbers):
            self._rows.extend((lat, lon, ADDRESS, NO_TEXT, number, street, town))
        if "name" in tags:
            for name in filter(None, (self.text(each) for key in _NAME_KEYS for each in tags.get(key, "").split(";"))):
                self._rows.extend((lat, lon, NAMED_PLACE, name, numbers[0], street, town))

    def interpolate(self, tags: Tags, nodes: list[tuple[int, int, int]]) -> None:
        """Some maps give a row of houses as a line, with numbers only at its ends. Nodes are an id, lat and lon."""
        step = _STEPS.get(tags["addr:interpolation"])
        numbered = [index for index, (node, _, _) in enumerate(nodes) if node in self._houses]
        for start, end in pairwise(numbered if step else ()):
            (first, street, town), (last, _, _) = self._houses[nodes[start][0]], self._houses[nodes[end][0]]
            street = street or self.text(tags.get("addr:street", ""))
            if step and street and abs(last - first) <= _MOST_INTERPOLATED:
                _, lat, lon = np.array(nodes[start : end + 1], float).T
                along = np.append(0, np.hypot(np.diff(lat), np.diff(lon)).cumsum())
                for number in range(min(first, last) + step, max(first, last), step):
                    at = along[-1] * (number - first) / (last - first)
                    place = (round(np.interp(at, along, axis)) for axis in (lat, lon))
                    self._rows.extend((*place, ADDRESS, NO_TEXT, self.text(str(number)), street, town))

    def gazetteer(self, graph: Graph, area: Area | None) -> Gazetteer:
        """Each place once, in the town that it names or else the nearest one that is named."""
        places = np.frombuffer(self._rows, PLACE)
        # Of several points for one place, that which says most comes first and is kept.
        places = places[np.lexsort((places["town"] == NO_TEXT, places["street"] == NO_TEXT))]
        keys = np.where(places["name"], -places["name"], places["number"].astype(np.int64) << 32 | places["street"])
        places = places[np.unique(_clusters(places, keys, _SAME_PLACE_M), return_index=True)[1]]
        places = np.concatenate([places, _streets(graph, area)])
        if (known := places["town"] != NO_TEXT).any():
            flat = _flat(places)
            _, nearest = cKDTree(flat[known]).query(flat[~known], distance_upper_bound=_TOWN_REACH_M)
            places["town"][~known] = np.append(places["town"][known], NO_TEXT)[nearest]
        return Gazetteer(_within(places, area), np.frombuffer("\n".join(self._texts).encode(), np.uint8))


def _within(places: Places, area: Area | None) -> Places:
    return places if area is None else places[inside(area, places["lat"] / FIXED_POINT, places["lon"] / FIXED_POINT)]


def _flat(places: Places) -> Floats:
    shrink = math.cos(math.radians(places["lat"].mean() / FIXED_POINT)) if len(places) else 1
    return np.column_stack([places["lat"], places["lon"] * shrink]) * (math.radians(EARTH_RADIUS_M) / FIXED_POINT)


def _clusters(places: Places, keys: NDArray[Any], cell_m: float) -> Indices:
    """Number the places, so that those of one key in touching cells of a grid have the same number."""
    key = np.unique(keys, return_inverse=True)[1]
    cells = np.column_stack([_flat(places) // cell_m, 2 * key])
    order = np.lexsort(cells.T)
    new = np.diff(cells[order], axis=0, prepend=np.nan).any(axis=1)
    touching = cKDTree(cells[order[new]]).query_pairs(1.5, output_type="ndarray")
    _, cluster = connected_components(coo_array((np.ones(len(touching)), touching.T), (new.sum(),) * 2), directed=False)
    numbers = np.empty(len(places), np.int64)
    numbers[order] = cluster[np.cumsum(new) - 1]
    return numbers


def _streets(graph: Graph, area: Area | None) -> Places:
    """A point near the middle of each street. Two towns' Main Streets are two streets."""
    links = graph.links[graph.links["kerb"] & (graph.links["name"] != NO_TEXT)]
    points = np.zeros(len(links), PLACE)
    points["lat"], points["lon"] = fixed_point(graph.lat[links["tail"]], graph.lon[links["tail"]]).T
    points["kind"], points["street"] = STREET_NAME, links["name"]
    points = _within(points, area)
    street, flat = _clusters(points, points["street"], _SAME_STREET_M), _flat(points)
    middles = np.column_stack([np.bincount(street, axis) / np.bincount(street) for axis in flat.T])
    order = np.lexsort((np.hypot(*(flat - middles[street]).T), street))
    return points[order[np.diff(street[order], prepend=-1) != 0]]
