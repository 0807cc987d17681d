"""The zones and periods of a file, as a demand model and as an area."""

import numpy as np

from controller.messages.demand import DemandModel, Pattern, Period, Zone
from controller.messages.settings import Area
from controller.messages.values import Point
from generator.demand import half_spans
from generator.scenarios.document import Document, suggestion
from generator.scenarios.schema import ServiceFile
from generator.tables.problems import quoted

_MARGIN_DEGREES = 0.0001


def zone_index(document: Document, file: ServiceFile, name: str | int, key: str) -> int:
    names = list(file.zones)
    if str(name) not in names:
        raise document.error(key, f"there is no zone {quoted(str(name))}; {suggestion(str(name), names, 'zones')}")
    return names.index(str(name))


def model_of(document: Document, file: ServiceFile) -> DemandModel | None:
    """Outside the file's periods nobody calls."""
    if not file.periods:
        return None
    if not file.zones:
        raise document.error("periods", "they need [zones], such as: centre = { lat = -33.45, lon = -70.66 }")
    zones = tuple(Zone(Point(zone.lat, zone.lon), zone.width_m, zone.height_m) for zone in file.zones.values())
    every_pair = tuple(Pattern(origin, destination, 1.0) for origin, destination in np.ndindex(len(zones), len(zones)))
    periods = []
    for number, entry in enumerate(file.periods):
        patterns = []
        for place, pattern in enumerate(entry.patterns):
            key = f"periods[{number}].patterns[{place}]"
            origin = zone_index(document, file, pattern.origin, f"{key}.origin")
            destination = zone_index(document, file, pattern.destination, f"{key}.destination")
            patterns.append(Pattern(origin, destination, pattern.weight))
        periods.append(
            Period(entry.start_minute, entry.end_minute, entry.calls_per_hour, (*patterns,) or every_pair, entry.days)
        )
    try:
        return DemandModel(document.zone.key, zones, (*periods, Period(0, 1440, 0.0, ())))
    except ValueError as error:
        raise document.error("periods", f"{error}; a period that lists none has one for each pair of zones") from None


def area_of_zones(document: Document, file: ServiceFile) -> Area:
    centres = np.array([(zone.lat, zone.lon) for zone in file.zones.values()])
    spans = np.array([half_spans(zone.lat, zone.width_m, zone.height_m) for zone in file.zones.values()])
    limits = np.array([90, 180])
    south, west = np.maximum((centres - spans).min(axis=0) - _MARGIN_DEGREES, -limits).round(5).tolist()
    north, east = np.minimum((centres + spans).max(axis=0) + _MARGIN_DEGREES, limits).round(5).tolist()
    try:
        return Area(south, west, north, east)
    except ValueError as error:
        raise document.error("zones", f"they lie too far apart: {error}") from None
