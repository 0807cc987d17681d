"""What a run did for its riders and its fleet, as columns and totals. Several runs can be pooled."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields
from math import nan
from typing import Any, Self

import numpy as np

from generator.runs.record import Ride, Run


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else nan


def mean(values: np.ndarray) -> float:
    return _ratio(float(values.sum()), len(values))


@dataclass(frozen=True, eq=False)
class Measures:
    """A figure is NaN where there is nothing to take it over."""

    # For each call
    wanted_at: np.ndarray
    """The booked time, or else the call's, in epoch seconds."""
    status: np.ndarray
    code: np.ndarray
    lat: np.ndarray
    lon: np.ndarray
    decision_s: np.ndarray
    # For each delivered ride that counts in the means
    wait_s: np.ndarray
    ride_s: np.ndarray
    detour_s: np.ndarray
    on_time: np.ndarray
    """Only for the rides that were given a promise."""
    # For the fleet
    driving_by_load: Counter[int]
    vehicle_s: float
    vehicles: int
    driven_m: float
    empty_m: float
    ridden_m: float
    """Summed over riders."""

    @classmethod
    def of(cls, run: Run, counted: Sequence[Ride] | None = None) -> Self:
        """The riders' times are those of the `counted` rides, by default all."""
        rides = run.rides
        delivered = [ride for ride in (rides if counted is None else counted) if ride.status == "delivered"]
        ride_s = np.array([ride.ride_s for ride in delivered], float)
        return cls(
            wanted_at=np.array([(ride.pickup_at or ride.called_at).timestamp() for ride in rides], float),
            status=np.array([ride.status for ride in rides], object),
            code=np.array([ride.code for ride in rides], object),
            lat=np.array([ride.origin.lat for ride in rides], float),
            lon=np.array([ride.origin.lon for ride in rides], float),
            decision_s=np.asarray(run.decision_s, float),
            wait_s=np.array([ride.wait_s for ride in delivered], float),
            ride_s=ride_s,
            detour_s=np.maximum(ride_s - np.array([ride.direct_s for ride in delivered], float), 0),
            on_time=np.array([kept for ride in delivered if (kept := ride.on_time) is not None], bool),
            driving_by_load=Counter(run.driving_by_load),
            vehicle_s=run.vehicle_s,
            vehicles=run.vehicles,
            driven_m=run.driven_m,
            empty_m=run.empty_m,
            ridden_m=sum(ride.party * (ride.ride_m or 0.0) for ride in rides),
        )

    @classmethod
    def pooled(cls, runs: Sequence[Self]) -> Self:
        def joined(values: list[Any]) -> Any:
            return np.concatenate(values) if isinstance(values[0], np.ndarray) else sum(values[1:], values[0])

        return cls(**{field.name: joined([getattr(run, field.name) for run in runs]) for field in fields(cls)})

    @property
    def calls(self) -> int:
        return len(self.status)

    @property
    def outside(self) -> int:
        """The calls with an end outside the area, which no fleet would have served."""
        return self.refusals["outside_area"]

    def count(self, status: str) -> int:
        return int(np.count_nonzero(self.status == status))

    def share(self, status: str) -> float:
        return _ratio(self.count(status), self.calls)

    @property
    def refusals(self) -> Counter[str]:
        return Counter(self.code[self.status == "refused"].tolist())

    @property
    def wait_and_ride_s(self) -> float:
        return mean(self.wait_s + self.ride_s)

    @property
    def driving_s(self) -> float:
        return float(sum(self.driving_by_load.values()))

    @property
    def driving_per_ride_s(self) -> float:
        return _ratio(self.driving_s, self.count("delivered"))

    @property
    def driven_per_ride_m(self) -> float:
        return _ratio(self.driven_m, self.count("delivered"))

    @property
    def driving_per_vehicle_s(self) -> float:
        return _ratio(self.driving_s, self.vehicles)

    @property
    def empty_share(self) -> float:
        return _ratio(self.driving_by_load[0], self.driving_s)

    @property
    def occupancy(self) -> float:
        """The mean number of riders aboard a moving vehicle."""
        return _ratio(sum(load * seconds for load, seconds in self.driving_by_load.items()), self.driving_s)

    @property
    def rides_per_vehicle_hour(self) -> float:
        return _ratio(3600 * self.count("delivered"), self.vehicle_s)
