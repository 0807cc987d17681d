"""A scenario that is ready to run: a service, its calls, and how its riders and drivers behave."""

from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Self

import msgspec
import numpy as np
from msgspec import Meta

from controller.messages.demand import DemandModel
from controller.messages.inputs import MAX_VEHICLES_PER_INPUT, AddVehicles, Call, Configure, Input, SetDemand
from controller.messages.settings import Settings
from controller.messages.values import DAY_S, Checked, Vehicle
from controller.network import Network
from generator.scenarios.drivers import Drivers as Drivers
from generator.tables.trips import Trips

Share = Annotated[float, Meta(ge=0, le=1)]
Notice = Annotated[float, Meta(ge=0, le=60 * DAY_S)]

_PURPOSES = ("calls", "riders", "fleet", "changes of mind", "traffic", "changes of time", "reports")
_STOPS_PER_INPUT = 10_000
"""Shifts and breaks. It keeps an input that adds vehicles well within the size of a record."""
_ROSTERS_PER_INPUT, _ROSTER_WEEKS = 100, 9


def dice(seed: int, purpose: str) -> np.random.Generator:
    """Each purpose has its own stream, so that another fleet or policy meets the very same calls."""
    return np.random.default_rng([seed, _PURPOSES.index(purpose)])


class Riders(Checked, frozen=True):
    party_weights: Annotated[tuple[Annotated[float, Meta(ge=0, le=1e9)], ...], Meta(max_length=200)] = (1.0,)
    """How common a party of one is, a party of two, and so on."""
    wheelchair_share: Share = 0.0
    booking_share: Share = 0.0
    booking_notice_s: tuple[Notice, Notice] = (3600.0, 14_400.0)
    cancel_share: Share = 0.0
    no_show_share: Share = 0.0
    arrive_by_share: Share = 0.0
    """Of the bookings, as are the shares of returns and changes."""
    return_share: Share = 0.0
    return_after_s: tuple[Notice, Notice] = (7200.0, 14_400.0)
    change_share: Share = 0.0
    private_share: Share = 0.0

    def __post_init__(self) -> None:
        if not sum(self.party_weights):
            raise ValueError("`party_weights` needs a weight above 0")
        if self.booking_notice_s[0] > self.booking_notice_s[1]:
            raise ValueError("`booking_notice_s` is the least notice, then the most")
        if self.return_after_s[0] > self.return_after_s[1]:
            raise ValueError("`return_after_s` is the least time, then the most")
        if self.cancel_share + self.no_show_share > 1:
            raise ValueError("`cancel_share` and `no_show_share` add up to more than 1")


@dataclass(frozen=True, eq=False)
class Scenario:
    name: str
    settings: Settings
    start: datetime
    vehicles: tuple[Vehicle, ...]
    calls: Trips
    model: DemandModel | None = None
    network: Network | None = None
    network_file: Path | None = None
    script: tuple[Input, ...] = ()
    """Further inputs, in order of time."""
    riders: Riders = Riders()  # noqa: RUF009
    drivers: Drivers = Drivers()  # noqa: RUF009
    """They drive if the setting `vehicle_reports` is on."""
    unmeasured_s: float = 0.0
    """The measured means leave out the calls of this long at each end."""
    notes: tuple[str, ...] = ()

    @property
    def call_count(self) -> int:
        return len(self.calls) + sum(isinstance(request, Call) for request in self.script)

    def with_settings(self, **changes: Any) -> Self:
        return replace(self, settings=msgspec.structs.replace(self.settings, **changes))

    def opening(self) -> list[Input]:
        """The inputs that start the service afresh."""
        return setting_up(self.start, self.settings, self.model, self.vehicles, reset=True)


def _stops_of(vehicle: Vehicle) -> int:
    """The shifts and breaks that it brings into a decision."""
    if vehicle.roster is None:
        return sum(1 + len(shift.breaks) for shift in vehicle.shifts)
    weekly = sum((1 + len(shift.breaks)) * len(shift.weekdays) for shift in vehicle.roster.shifts)
    other = sum(1 + sum(1 + len(shift.breaks) for shift in each.shifts) for each in vehicle.roster.exceptions)
    return max(_ROSTER_WEEKS * weekly + other, _STOPS_PER_INPUT // _ROSTERS_PER_INPUT)


def setting_up(
    at: datetime, settings: Settings, model: DemandModel | None, vehicles: tuple[Vehicle, ...], reset: bool
) -> list[Input]:
    inputs: list[Input] = [Configure(at=at, settings=settings, reset=reset)]
    if model is not None:
        inputs.append(SetDemand(at=at, model=model))
    stops = max(map(_stops_of, vehicles), default=0)
    size = min(MAX_VEHICLES_PER_INPUT, _STOPS_PER_INPUT // max(stops, 1))
    inputs += (AddVehicles(at=at, vehicles=vehicles[first : first + size]) for first in range(0, len(vehicles), size))
    return inputs
