"""A service area drawn in GeoJSON, such as a GTFS-Flex locations.geojson."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import orjson
import shapely

from controller.messages.settings import Area, Polygon
from controller.messages.values import Point
from generator.tables.problems import Problems
from generator.tables.text import read_document

MAX_BYTES = 2**25
MAX_POLYGONS = 1000
MAX_CORNERS = 15_000
"""The area travels in the service's settings, which must fit one Kafka record."""
_MAX_DEPTH = 8
_PARTS = {"FeatureCollection": "features", "GeometryCollection": "geometries"}


def read_geojson(path: Path) -> Area:
    """All of a file's polygons together. Points and lines, such as stops, enclose nothing and are passed over."""
    problems = Problems(path)
    try:
        document = orjson.loads(read_document(path, MAX_BYTES, problems))
    except orjson.JSONDecodeError as error:
        raise problems.error(f"it is not GeoJSON: {error.msg}", error.lineno) from None
    try:
        drawn = [[_ring(ring) for ring in rings] for rings in _polygons(document, 0) if rings]
        if len(drawn) > MAX_POLYGONS or sum(len(ring) for rings in drawn for ring in rings) > MAX_CORNERS:
            raise ValueError(f"an area may have {MAX_POLYGONS:,} polygons and {MAX_CORNERS:,} corners; simplify it")
        shapes = [shape for outline, *holes in drawn for shape in _mended(shapely.Polygon(outline, holes))]
        if not shapes:
            raise ValueError("it holds no Polygon or MultiPolygon that encloses anything")
        if len(shapes) > MAX_POLYGONS or shapely.get_num_coordinates(shapes).sum() > MAX_CORNERS:
            raise ValueError("its outlines cross themselves too often; redraw them")
        west, south, east, north = shapely.total_bounds(shapes).tolist()
        polygons = (Polygon(_points(shape.exterior), tuple(map(_points, shape.interiors))) for shape in shapes)
        return Area(south, west, north, east, tuple(polygons))
    except ValueError as error:
        raise problems.error(str(error)) from None


def _polygons(node: Any, depth: int) -> Iterator[list[Any]]:
    if not isinstance(node, dict) or depth > _MAX_DEPTH:
        return
    kind = str(node.get("type"))
    if kind == "Feature":
        yield from _polygons(node.get("geometry"), depth + 1)
    elif kind in _PARTS:
        for part in _list(node.get(_PARTS[kind]), f"`{_PARTS[kind]}`"):
            yield from _polygons(part, depth + 1)
    elif kind in ("Polygon", "MultiPolygon"):
        coordinates = _list(node.get("coordinates"), "`coordinates`")
        for rings in [coordinates] if kind == "Polygon" else coordinates:
            yield _list(rings, "a polygon")


def _list(value: Any, what: str) -> list[Any]:
    if not isinstance(value, list):
        raise ValueError(f"{what} should be a list")
    return value


def _ring(positions: Any) -> np.ndarray:
    try:
        ring = np.array([(float(lon), float(lat)) for lon, lat, *_ in positions if not isinstance(lon, str)])
    except (TypeError, ValueError):
        ring = np.empty(0)
    if len(ring) < 3 or len(ring) < len(positions):
        raise ValueError("a polygon should be a list of rings, each of at least three [longitude, latitude] positions")
    if not (np.abs(ring) <= (180, 90)).all():
        raise ValueError("positions should be [longitude, latitude] in degrees; export the file as WGS84 (EPSG:4326)")
    return ring


def _mended(polygon: shapely.Polygon) -> list[shapely.Polygon]:
    """An outline drawn by hand may cross itself."""
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(polygon)))
    return [part for part in parts if isinstance(part, shapely.Polygon) and part.area > 0]


def _points(ring: shapely.LinearRing) -> tuple[Point, ...]:
    return tuple(Point(round(lat, 7), round(lon, 7)) for lon, lat in ring.coords[:-1])
