"""A ride in words: who rides, and what its two places are called. Joined on each request, and never stored."""

from collections.abc import Iterable, Mapping
from functools import lru_cache

from msgspec import Struct

from controller.dispatcher import Dispatcher
from controller.messages.values import Point
from controller.messages.views import RideView
from controller.network import Network
from streams.api.services import Services
from streams.places.naming import name_point
from streams.readmodel.riders import Rider


class PlaceLabel(Struct, frozen=True, gc=False):
    """`name` and `notes` come from the rider's saved places, and `address` from those or the roads, or is empty."""

    name: str
    address: str
    notes: str


class Labels(Struct, frozen=True, gc=False):
    """The rider's are empty if the ride names none, or the rider has been erased."""

    rider_name: str
    rider_phone: str
    rider_notes: str
    origin: PlaceLabel
    destination: PlaceLabel


_NOBODY = Rider()


class Labeller:
    """Safe on any thread. Naming many places takes time, so use one other than the event loop's."""

    def __init__(self, network: Network | None, riders: Mapping[str, Rider]) -> None:
        self._network, self.riders = network, dict(riders)

    @classmethod
    async def of(cls, services: Services, state: Dispatcher, rides: Iterable[RideView] | None = None) -> "Labeller":
        """For rides that name no rider, the riders' topic is not needed, nor the right to read it."""
        needed = rides is None or any(ride.rider is not None for ride in rides)
        return cls(state.network, await (await services.riders()).of(state.service) if needed else {})

    def labels(self, ride: RideView) -> Labels:
        rider = self.riders.get(ride.rider or "", _NOBODY)
        ends = (self.place(point, ride.rider) for point in (ride.origin, ride.destination))
        return Labels(rider.name, rider.phone, rider.notes, *ends)

    def place(self, point: Point, rider: str | None) -> PlaceLabel:
        saved = self.riders.get(rider or "", _NOBODY).place_at(point)
        address = (saved and saved.address) or (_address(self._network, point) if self._network else "")
        return PlaceLabel(saved.name if saved else "", address, saved.notes if saved else "")


@lru_cache(maxsize=100_000)
def _address(network: Network, point: Point) -> str:
    place = name_point(network, point)
    return place.name if place else ""
