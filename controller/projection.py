"""A stereographic map around one centre. Its scale is true to 0.025% within 200 km."""

from functools import lru_cache
from math import asin, atan2, cos, degrees, radians, sin

from controller.kernels.travel import ORIGIN
from controller.messages.values import Point

EARTH_RADIUS_DM = 63_710_090
_LIMIT_DM = 2**28
_DECIMALS = 1e7
"""Degrees are given to a centimetre, so a point always maps back to the decimetre that it came from."""


def pack(east: float, north: float) -> int:
    return (round(east) + ORIGIN) << 32 | (round(north) + ORIGIN)


def unpack(spot: int) -> tuple[int, int]:
    return (spot >> 32) - ORIGIN, (spot & 0xFFFFFFFF) - ORIGIN


def square_dm(a: int, b: int) -> int:
    """The square of the distance between two spots."""
    east, north = (a >> 32) - (b >> 32), (a & 0xFFFFFFFF) - (b & 0xFFFFFFFF)
    return east * east + north * north


class Projection:
    def __init__(self, lat: float, lon: float) -> None:
        self._lon, self._sin, self._cos = lon, sin(radians(lat)), cos(radians(lat))
        # A call's points are placed when it is decided, and again when the decision is applied.
        self.spot = lru_cache(maxsize=8)(self._spot)

    def _spot(self, lat: float, lon: float) -> int:
        """Decimetres east and north of the centre, packed into one number."""
        lat, lon = radians(lat), radians(lon - self._lon)
        up, out = sin(lat), cos(lat)
        toward = out * cos(lon)
        scale = min(2 * EARTH_RADIUS_DM / (1.0 + self._sin * up + self._cos * toward or 1.0), _LIMIT_DM)
        return pack(scale * out * sin(lon), scale * (self._cos * up - self._sin * toward))

    def point(self, spot: int) -> Point:
        east, north = unpack(spot)
        x, y = east / (2 * EARTH_RADIUS_DM), north / (2 * EARTH_RADIUS_DM)
        square = x * x + y * y
        lat = asin(((1 - square) * self._sin + 2 * y * self._cos) / (1 + square))
        lon = self._lon + degrees(atan2(2 * x, (1 - square) * self._cos - 2 * y * self._sin))
        lon += 360 * ((lon < -180) - (lon > 180))
        return Point(round(degrees(lat) * _DECIMALS) / _DECIMALS, round(lon * _DECIMALS) / _DECIMALS)
