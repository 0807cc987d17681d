"""The standing rides of a service."""

from datetime import date

from msgspec import Struct

from controller.messages.standing import StandingRide


class Standing(Struct, array_like=True):
    """Snapshots store these fields by position: add new ones at the end, with a default."""

    ride: StandingRide
    through: date | None = None
    """The last day that has been booked, skipped or found full."""
    unplaced: dict[date, str] = {}


def day_of_ride(ride_id: str) -> date:
    return date.fromisoformat(ride_id.rpartition("@")[2])
