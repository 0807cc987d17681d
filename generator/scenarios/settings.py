"""The settings of a service or scenario file, with its time zone, area and roads."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from zoneinfo import ZoneInfo

import msgspec

from controller.messages.settings import Area, Settings
from controller.network import Network
from generator.scenarios.document import Document
from generator.scenarios.schema import ServiceFile
from generator.scenarios.zones import area_of_zones
from generator.tables.area import area_around, infer_area, read_area
from generator.tables.options import ReadOptions
from generator.tables.trips import Trips
from streams.errors import ForerideError

_ANY_AREA = {"south": 0, "west": 0, "north": 1, "east": 1}


def adopt_timezone(document: Document, reading: ReadOptions) -> ReadOptions:
    """The file's time zone is that of its own times, and of the tables that it names."""
    name = document.get("settings.timezone", str) or reading.timezone
    if name is None:
        return reading
    try:
        reading = replace(reading, timezone=name)
    except ForerideError as error:
        raise document.error("settings.timezone", str(error).removeprefix("--timezone ")) from None
    document.zone = ZoneInfo(name)
    return reading


def checked_settings(document: Document) -> Settings:
    """All but the area and the network, which can take long to read."""
    given = document.get("settings", dict) or {}
    values = given | {"area": _ANY_AREA, "timezone": document.zone.key}
    return document.convert({key: value for key, value in values.items() if key != "network"}, Settings, "settings")


def placed_settings(
    document: Document, file: ServiceFile, load_network: Callable[[Path], Network], trips: Trips | None = None
) -> tuple[Settings, Network | None]:
    path = document.path("settings.network")
    network = None if path is None else load_network(path)
    area = _given_area(document, file.settings.get("area"))
    if area is None and trips is not None:
        area = infer_area(trips)
    elif area is None and file.zones:
        area = area_of_zones(document, file)
    elif area is None and network is not None:
        area = area_around(network.lat, network.lon)
    elif area is None:
        raise document.error("settings", 'the key area is missing; give "S,W,N,E" or a GeoJSON file, or add [zones]')
    digest = None if network is None else network.digest
    return msgspec.structs.replace(checked_settings(document), area=area, network=digest), network


def _given_area(document: Document, value: object) -> Area | None:
    if not isinstance(value, str):
        return None if value is None else document.convert(value, Area, "settings.area")
    path = str(document.path("settings.area"))
    try:
        return read_area(path if os.path.exists(path) else value)  # noqa: PTH110 (Path raises on a name too long)
    except ForerideError as error:
        raise document.error("settings.area", str(error).removeprefix("--area ")) from None
