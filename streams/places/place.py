"""A place, as it is shown."""

from typing import Any, Literal

from msgspec import Struct

from controller.messages.values import Point
from controller.network import ADDRESS, FIXED_POINT, NAMED_PLACE


class Place(Struct, frozen=True):
    """An address, a street or a corner of two, or a named place. Its text is the map's, and must stay text."""

    name: str
    kind: Literal["address", "street", "place"]
    position: Point
    detail: str = ""
    """A named place's address, and the town."""


def shown_place(texts: list[str], record: Any) -> Place:
    lat, lon, kind, *numbers = record.item()
    name, number, street, town = (texts[each] for each in numbers)
    position, address = Point(lat / FIXED_POINT, lon / FIXED_POINT), f"{number} {street}".strip()
    if kind == NAMED_PLACE:
        return Place(name, "place", position, ", ".join(each for each in (address, town) if each and each != name))
    return Place(address, "address" if kind == ADDRESS else "street", position, town)
