"""The record of a run: what became of every call, and what the fleet did for it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from controller.messages.values import Point
from controller.messages.views import RideStatus
from generator.scenarios.scenario import Scenario


class Ride(Struct, gc=False):
    id: str
    status: RideStatus
    called_at: datetime
    origin: Point
    destination: Point
    party: int
    wheelchairs: int = 0
    pickup_at: datetime | None = None
    """The time asked for, in a booking ahead."""
    vehicle: str | None = None
    direct_s: float | None = None
    pickup_from: datetime | None = None
    pickup_by: datetime | None = None
    dropoff_by: datetime | None = None
    picked_up_at: datetime | None = None
    dropped_off_at: datetime | None = None
    reason: str | None = None
    code: str | None = None
    ride_m: float | None = None
    arrive_by: datetime | None = None
    return_of: str | None = None
    private: bool = False

    @property
    def wait_s(self) -> float | None:
        """From the call or the booked time. A rider who booked an arrival waits only for a pickup that is late."""
        if self.picked_up_at is None or self.status != "delivered":
            return None
        since = self.pickup_by if self.arrive_by else self.pickup_from
        return max((self.picked_up_at - (since or self.called_at)).total_seconds(), 0.0)

    @property
    def ride_s(self) -> float | None:
        if self.picked_up_at is None or self.dropped_off_at is None:
            return None
        return (self.dropped_off_at - self.picked_up_at).total_seconds()

    @property
    def on_time(self) -> bool | None:
        """Whether it was picked up within its window. None if it had none, or was not picked up."""
        return None if self.picked_up_at is None or self.pickup_by is None else self.picked_up_at <= self.pickup_by

    @property
    def arrived_on_time(self) -> bool | None:
        if self.dropped_off_at is None or self.dropoff_by is None:
            return None
        return self.dropped_off_at <= self.dropoff_by


@dataclass(frozen=True, eq=False)
class Run:
    scenario: Scenario
    rides: list[Ride]
    """In the order of their calls."""
    driving_by_load: Mapping[int, float]
    """Seconds driven, by the number of riders aboard."""
    vehicles: int
    """How many were in the fleet at some time."""
    vehicle_s: float
    """Their time on duty, summed."""
    decision_s: NDArray[np.float64]
    """For each call, the dispatcher's time or, through Kafka, the time from sending it to seeing its decision."""
    through_kafka: bool
    run_s: float
    rejected: Mapping[str, int]
    """Inputs that could not be used, by code."""
    first_rejection: str | None = None
    truth: Mapping[str, Any] | None = None
    """In a run with drivers: what really happened, and where the record differs."""
    driven_m: float = 0.0
    empty_m: float = 0.0
    """The part of `driven_m` with nobody aboard."""

    @property
    def driving_s(self) -> float:
        return sum(self.driving_by_load.values())

    @property
    def measured(self) -> list[Ride]:
        """The rides that were not called while the fleet was filling up or running empty."""
        if not self.rides:
            return []
        margin = timedelta(seconds=self.scenario.unmeasured_s)
        first, last = self.scenario.start + margin, self.rides[-1].called_at - margin
        return [ride for ride in self.rides if first <= ride.called_at <= last]
