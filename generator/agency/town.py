"""A made-up town: a grid of named streets with house numbers, a park, and the places that riders go to."""

from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement

from controller.messages.settings import Area
from controller.messages.values import Point
from controller.network import Network
from generator.roads.build import build_network
from generator.roads.osm import read_osm

TIMEZONE = "America/Chicago"
STREETS = (
    *(
        "Alder",
        "Birch",
        "Cedar",
        "Dogwood",
        "Elm",
        "Fir",
        "Grove",
        "Hazel",
        "Ivy",
        "Juniper",
        "Main",
        "Laurel",
        "Maple",
    ),
    *("Nutmeg", "Oak", "Pine", "Quince", "Rowan", "Spruce", "Tamarack", "Walnut"),
)
AVENUES = (
    *(
        "Adams",
        "Baker",
        "Canal",
        "Depot",
        "Eagle",
        "Ferry",
        "Garden",
        "Harbor",
        "Iron",
        "Jasper",
        "Kiln",
        "Lake",
        "Mill",
    ),
    *("North Star", "Orchard", "Prairie", "Quarry", "River", "Station", "Tower", "Union", "Valley", "Water"),
)
PLACES = {
    "Mercy Hospital": (17, 15.5, "hospital"),
    "Lakeside Dialysis": (4, 18.5, "clinic"),
    "Senior Center": (10, 11.5, "community_centre"),
    "Public Library": (11, 9.5, "library"),
    "Farmers Market": (7, 6.5, "marketplace"),
    "Day Program": (15, 3.5, "social_facility"),
    "Transit Garage": (2, 3.5, "bus_station"),
}
"""Each lies on a street, so far along it in blocks, and is of some kind."""

_SOUTH, _WEST = 44.0, -95.0
_BLOCK_LAT, _BLOCK_LON = 0.0034, 0.0047
_PARK = range(5, 8), range(12, 16)

AREA = Area(_SOUTH - 0.002, _WEST - 0.003, _SOUTH + _BLOCK_LAT * len(STREETS), _WEST + _BLOCK_LON * len(AVENUES))


def point_at(street: float, blocks: float) -> Point:
    return Point(round(_SOUTH + street * _BLOCK_LAT, 6), round(_WEST + blocks * _BLOCK_LON, 6))


def address_at(street: int, blocks: float) -> str:
    return f"{round(blocks * 100) + 100} {STREETS[street]} Street"


def houses() -> list[tuple[int, float]]:
    """Each one's street, and how far along that it is."""
    return [
        (street, block + part)
        for street in range(len(STREETS))
        for block in range(len(AVENUES) - 1)
        for part in (0.22, 0.78)
        if not (street in _PARK[0] and _PARK[1].start - 1 <= block < _PARK[1].stop)
    ]


def build_town(folder: Path) -> Network:
    """By way of a map file, as a real town would be."""
    root = Element("osm", version="0.6")

    def add(kind: str, tags: dict[str, str], point: Point | None = None) -> Element:
        place = {"lat": str(point.lat), "lon": str(point.lon)} if point else {}
        element = SubElement(root, kind, {"id": str(len(root) + 1), "version": "1", **place})
        element.extend(Element("tag", k=key, v=value) for key, value in tags.items())
        return element

    def address(street: int, blocks: float) -> dict[str, str]:
        return dict(zip(("addr:housenumber", "addr:street"), address_at(street, blocks).split(" ", 1), strict=True))

    corners = {
        (street, avenue): add("node", {}, point_at(street, avenue)).attrib["id"]
        for street in range(len(STREETS))
        for avenue in range(len(AVENUES))
        if not (street in _PARK[0] and avenue in _PARK[1])
    }
    for street, blocks in houses():
        add("node", address(street, blocks), point_at(street + 0.04, blocks))
    for name, (street, blocks, kind) in PLACES.items():
        add("node", {"name": name, "amenity": kind, **address(street, blocks)}, point_at(street + 0.04, blocks))
    for street, avenue in corners:
        east, north = (street, avenue + 1), (street + 1, avenue)
        for end, name, number in (
            (east, f"{STREETS[street]} Street", street),
            (north, f"{AVENUES[avenue]} Avenue", avenue),
        ):
            if end in corners:
                way = add("way", {"name": name, "highway": "secondary" if number % 5 == 0 else "residential"})
                way.extend(Element("nd", ref=corners[corner]) for corner in ((street, avenue), end))
    ElementTree(root).write(folder / "town.osm", encoding="utf-8", xml_declaration=True)
    return build_network(read_osm(folder / "town.osm")).network
