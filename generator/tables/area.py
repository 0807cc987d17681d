"""Service areas: one that is typed or drawn, one inferred from trips, and what lies inside one."""

import math
import os
from pathlib import Path

import numpy as np

from controller.messages.settings import MAX_AREA_DEGREES, Area
from generator.tables.numbers import Floats
from generator.tables.problems import quoted
from generator.tables.table import Mask
from generator.tables.trips import Trips
from streams.errors import ForerideError

METRES_PER_DEGREE = 111_195.0
ALWAYS_NEAR_M = 50_000
MARGIN_M = 500


def read_area(text: str) -> Area:
    """A box, S,W,N,E, or the name of a GeoJSON file."""
    if os.path.exists(text) or text.lower().endswith("json"):  # noqa: PTH110 (Path raises on a name too long)
        from generator.tables.geojson import read_geojson

        return read_geojson(Path(text))
    try:
        south, west, north, east = map(float, text.replace("−", "-").split(","))
    except ValueError:
        right = "S,W,N,E, such as 40.70,-74.02,40.82,-73.93, or a GeoJSON file"
        raise ForerideError(f"--area {quoted(text)} should be {right}") from None
    if not (abs(south) <= 90 and abs(north) <= 90 and abs(west) <= 180 and abs(east) <= 180):
        raise ForerideError(f"--area {quoted(text)} should be S,W,N,E in degrees of latitude and longitude")
    try:
        return Area(south, west, north, east)
    except ValueError as error:
        raise ForerideError(f"--area {quoted(text)}: {error}") from None


def infer_area(trips: Trips) -> Area:
    """The box around all trip ends but the strays: those at zero, and the few that lie far beyond the rest."""
    lat = np.concatenate([trips.origin_lat, trips.destination_lat])
    lon = np.concatenate([trips.origin_lon, trips.destination_lon])
    located = (np.abs(lat) > 0.01) | (np.abs(lon) > 0.01)
    if not located.any():
        raise ForerideError("every trip is at 0,0, so no service area can be inferred; check the coordinates")
    lat, lon = lat[located], lon[located]
    # A real point, since the two medians can come from different cities.
    middle = np.argmin(np.abs(lat - np.median(lat)) + np.abs(lon - np.median(lon)))
    north, east = lat - lat[middle], lon - lon[middle]
    shrink = max(math.cos(math.radians(lat[middle])), 0.05)
    possible = np.maximum(np.abs(north), np.abs(east)) < MAX_AREA_DEGREES / 2 - 0.1
    distances = np.hypot(north, east * shrink) * METRES_PER_DEGREE
    near = possible & (distances <= _reach(np.sort(distances[possible])))
    return area_around(lat[near], lon[near])


def area_around(lat: Floats, lon: Floats) -> Area:
    margin = MARGIN_M / METRES_PER_DEGREE
    shrink = max(math.cos(math.radians(np.median(lat))), 0.05)
    try:
        return Area(
            south=max(round(float(lat.min()) - margin, 4), -90),
            west=max(round(float(lon.min()) - margin / shrink, 4), -180),
            north=min(round(float(lat.max()) + margin, 4), 90),
            east=min(round(float(lon.max()) + margin / shrink, 4), 180),
        )
    except ValueError as error:
        raise ForerideError(f"{error}; give one with --area") from None


def _reach(distances: Floats) -> float:
    """How far from the middle an ordinary trip goes. A distant town counts once more than a few trips end there."""
    few = max(2, len(distances) // 50)
    most = distances[max(len(distances) - 1 - few, 0)]
    return float(max(ALWAYS_NEAR_M, 6 * distances[(len(distances) - 1) * 3 // 4], 1.5 * most))


def inside(area: Area, lat: Floats, lon: Floats) -> Mask:
    found = (lat >= area.south) & (lat <= area.north) & (lon >= area.west) & (lon <= area.east)
    if area.polygons:
        import shapely

        covered = np.zeros(len(lat), bool)
        for polygon in area.polygons:
            outline, *holes = ([(p.lon, p.lat) for p in ring] for ring in (polygon.outline, *polygon.holes))
            rows = found & ~covered
            covered[rows] = shapely.intersects_xy(shapely.Polygon(outline, holes), lon[rows], lat[rows])
        return covered
    return found
