"""Vehicles and routes as GeoJSON (RFC 7946), whose coordinates put longitude first."""

from typing import Any

from msgspec import Struct

from controller.messages.events import RouteStop
from controller.messages.values import Point
from controller.messages.views import VehicleView
from streams.api.answers import FleetView, RouteView

GEOJSON = "application/geo+json"


class PointGeometry(Struct, frozen=True, tag="Point"):
    coordinates: tuple[float, float]


class LineGeometry(Struct, frozen=True, tag="LineString"):
    coordinates: list[tuple[float, float]]


class Feature(Struct, frozen=True, tag=True):
    geometry: PointGeometry | LineGeometry
    properties: dict[str, Any]


class FeatureCollection(Struct, frozen=True, tag=True):
    features: list[Feature]


def fleet_features(fleet: FleetView) -> FeatureCollection:
    return FeatureCollection([_marker(vehicle, kind="vehicle") for vehicle in fleet.vehicles])


def route_features(route: RouteView) -> FeatureCollection:
    """The vehicle, then its path if it has anywhere to go, then its stops in order."""
    line = Feature(LineGeometry(list(map(_coordinates, route.path))), {"kind": "path", "vehicle": route.vehicle.id})
    lines = [line] if len(route.path) > 1 else []
    return FeatureCollection([_marker(route.vehicle, kind="vehicle"), *lines, *map(_marker, route.stops)])


def _marker(thing: VehicleView | RouteStop, **more: object) -> Feature:
    properties = {name: getattr(thing, name) for name in thing.__struct_fields__ if name != "position"}
    return Feature(PointGeometry(_coordinates(thing.position)), more | properties)


def _coordinates(point: Point) -> tuple[float, float]:
    return point.lon, point.lat
