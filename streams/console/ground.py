"""What the console draws its map from, besides the roads in view, and the settings that it needs."""

import hashlib

import msgspec

from controller.messages.settings import Settings
from streams.api.options import ApiOptions

_OPENSTREETMAP = "Roads © OpenStreetMap contributors"
"""Its licence asks for this, and a network does not say where it came from."""


def ground_key(settings: Settings) -> str:
    """Changes when a console must ask for the ground again."""
    return hashlib.sha256(msgspec.msgpack.encode(settings)).hexdigest()[:16]


def describe_ground(settings: Settings, options: ApiOptions) -> dict[str, object]:
    return {
        "area": settings.area,
        "timezone": settings.timezone,
        "has_roads": settings.network is not None,
        "vehicle_reports": settings.vehicle_reports,
        "tile_url": options.tile_url,
        "credit": _OPENSTREETMAP if settings.network and options.map_credit is None else options.map_credit,
    }
