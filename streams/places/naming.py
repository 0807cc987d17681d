"""Saying where a point is."""

import numpy as np
from numpy.typing import NDArray

from controller.messages.values import Point
from controller.network import ADDRESS, FIXED_POINT, NO_TEXT, Network, metres_between, once_a_network
from controller.spatial import PointIndex, link_index
from streams.places.place import Place, shown_place

ADDRESS_REACH_M = 150
STREET_REACH_M = 500


@once_a_network
def _addresses(network: Network) -> tuple[NDArray[np.int64], PointIndex]:
    places = network.gazetteer.places
    rows = np.flatnonzero(places["kind"] == ADDRESS)
    return rows, PointIndex(places["lat"][rows] / FIXED_POINT, places["lon"][rows] / FIXED_POINT)


def name_point(network: Network, point: Point) -> Place | None:
    """The nearest address or, with none close by, the nearest street that has a name."""
    if len(network.texts) == 1:
        return None
    rows, index = _addresses(network)
    if len(near := network.gazetteer.places[rows[index.within(point, ADDRESS_REACH_M)]]):
        away = metres_between(near["lat"] / FIXED_POINT, near["lon"] / FIXED_POINT, point.lat, point.lon)
        return shown_place(network.texts, near[np.argmin(away)])
    names = network.drawing.link_name[link_index(network).within(point, STREET_REACH_M).link]
    return next((Place(network.texts[name], "street", point) for name in names.tolist() if name != NO_TEXT), None)
