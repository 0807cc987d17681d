"""Who the riders are. These details never enter the inputs or the journal, which cannot forget."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated

from msgspec import Meta

from controller.messages.values import Checked, Party, Point, Seconds, Wheelchairs, check_party
from streams.readmodel.text import Query, digits, fold

MAX_RIDERS = 200_000
"""In one service."""

_SAME_PLACE_DEGREES = 2e-4
"""About 20 m."""


class SavedPlace(Checked, frozen=True):
    """A place that a rider often goes to. `name` is a word such as Home, and `notes` are for the driver."""

    name: Annotated[str, Meta(min_length=1, max_length=100)]
    position: Point
    address: Annotated[str, Meta(max_length=200)] = ""
    notes: Annotated[str, Meta(max_length=300)] = ""


class Needs(Checked, frozen=True):
    """What a rider's calls usually ask for. The desk fills a booking in from these; a call does not inherit them."""

    party: Party = 1
    wheelchairs: Wheelchairs = 0
    boarding_s: Seconds = 0.0
    max_ride_s: Seconds | None = None
    private: bool = False

    def __post_init__(self) -> None:
        check_party(self.party, self.wheelchairs)


class Rider(Checked, frozen=True, dict=True):
    """A rider's details. A call names the rider by id alone."""

    name: Annotated[str, Meta(max_length=200)] = ""
    phone: Annotated[str, Meta(max_length=60)] = ""
    notes: Annotated[str, Meta(max_length=2000)] = ""
    places: Annotated[tuple[SavedPlace, ...], Meta(max_length=20)] = ()
    needs: Needs = Needs()

    @cached_property
    def folded_name(self) -> str:
        return fold(self.name)

    @cached_property
    def phone_digits(self) -> str:
        return digits(self.phone)

    def place_at(self, point: Point) -> SavedPlace | None:
        def gap(place: SavedPlace) -> float:
            return max(abs(place.position.lat - point.lat), abs(place.position.lon - point.lon))

        nearest = min(self.places, key=gap, default=None)
        return nearest if nearest and gap(nearest) <= _SAME_PLACE_DEGREES else None


def find_riders(riders: Mapping[str, Rider], text: str) -> list[str]:
    """The ids of those with this id, name or phone number, best first. With no text, everybody by name."""
    query, text = Query(text), text.strip()

    def rank(name: str) -> tuple[bool, bool, str, str]:
        folded = riders[name].folded_name
        return name != text, not query.starts_words_of(folded), folded, name

    found = (
        name
        for name, rider in riders.items()
        if not text or name == text or query.is_in(rider.folded_name) or query.is_in_phone(rider.phone_digits)
    )
    return sorted(found, key=rank)
