"""What the console draws its map from when it has no tiles: the service's area and roads."""

import hashlib

import msgspec
import numpy as np

from controller.messages.settings import Settings
from controller.network import Network
from streams.api.options import ApiOptions
from streams.console.watchlist import DIGITS

_AVENUE_SPEED_OVER_MEDIAN = 1.05
_OPENSTREETMAP = "Roads © OpenStreetMap contributors"
"""Its licence asks for this, and a network does not say where it came from."""


def ground_key(settings: Settings) -> str:
    """Changes when a console must ask for the ground again."""
    return hashlib.sha256(msgspec.msgpack.encode((settings.area, settings.network, settings.timezone))).hexdigest()[:16]


def describe_ground(settings: Settings, network: Network | None, options: ApiOptions) -> dict[str, object]:
    return {
        "key": ground_key(settings),
        "area": settings.area,
        "timezone": settings.timezone,
        "roads": network and _roads(network),
        "tile_url": options.tile_url,
        "credit": _OPENSTREETMAP if network and options.map_credit is None else options.map_credit,
    }


def _roads(network: Network) -> dict[str, object]:
    """Each road once, whichever ways it runs. The faster ones count as avenues, and are drawn stronger."""
    starts = np.repeat(np.arange(len(network.lat)), np.diff(network.link_start))
    links, firsts = np.unique(np.sort(np.column_stack([starts, network.link_end])), axis=0, return_index=True)
    north, east = np.diff(network.lat[links]).ravel(), np.diff(network.lon[links]).ravel()
    speeds = np.hypot(north, east * np.cos(np.radians(network.lat.mean()))) / network.link_time[firsts]
    fast = speeds > _AVENUE_SPEED_OVER_MEDIAN * np.median(speeds)
    return {
        "lat": network.lat.round(DIGITS).tolist(),
        "lon": network.lon.round(DIGITS).tolist(),
        "streets": links[~fast].tolist(),
        "avenues": links[fast].tolist(),
    }
