"""Cutting a demand model down to a smaller area than it was learned in."""

import math

import numpy as np
from msgspec.structs import replace

from controller.messages.demand import DemandModel, Pattern, Period, Zone
from controller.messages.settings import Area
from controller.messages.values import Point
from generator.tables.area import METRES_PER_DEGREE, inside

_STEPS = 15


def cropped(model: DemandModel, area: Area) -> DemandModel | None:
    """Only the calls that would start and end in the area; None if there would be none."""
    parts = {old: part for old, zone in enumerate(model.zones) if (part := _part_inside(zone, area))}
    kept = {old: (new, share) for new, (old, (_, share)) in enumerate(parts.items())}
    periods = tuple(_period_inside(period, kept) for period in model.periods)
    if not any(period.calls_per_hour for period in periods):
        return None
    return replace(model, zones=tuple(zone for zone, _ in parts.values()), periods=periods)


def _part_inside(zone: Zone, area: Area) -> tuple[Zone, float] | None:
    """The box around what lies inside, and its share of the zone."""
    per_lon = METRES_PER_DEGREE * max(math.cos(math.radians(zone.centre.lat)), 0.01)
    steps = (np.arange(_STEPS) + 0.5) / _STEPS - 0.5
    east, north = (axis.ravel() for axis in np.meshgrid(steps * zone.width_m, steps * zone.height_m))
    lat, lon = zone.centre.lat + north / METRES_PER_DEGREE, zone.centre.lon + east / per_lon
    within = inside(area, lat, lon)
    if within.all():
        return zone, 1.0
    if not within.any():
        return None
    centre = Point(*(round(float(axis[within].min() + axis[within].max()) / 2, 6) for axis in (lat, lon)))
    width_m, height_m = (round(float(np.ptp(axis[within]))) for axis in (east, north))
    return Zone(centre, width_m, height_m), float(within.mean())


def _period_inside(period: Period, kept: dict[int, tuple[int, float]]) -> Period:
    patterns = []
    for pattern in period.patterns:
        if pattern.origin in kept and pattern.destination in kept:
            (origin, from_share), (destination, to_share) = kept[pattern.origin], kept[pattern.destination]
            patterns.append(Pattern(origin, destination, float(f"{pattern.weight * from_share * to_share:.5g}")))
    share = sum(each.weight for each in patterns) / sum(each.weight for each in period.patterns) if patterns else 0
    return replace(period, calls_per_hour=round(period.calls_per_hour * min(share, 1), 4), patterns=tuple(patterns))
