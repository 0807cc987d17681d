"""What every report of a vehicle has in common: when it was made, and whether the vehicle can have been there."""

from controller.clock import to_ms, to_time
from controller.kernels.layout import MINUTE_MS
from controller.messages import events as e
from controller.messages.values import Point, Time
from controller.rules.lookup import RejectionError, vehicle_named
from controller.rules.publishing import Events
from controller.state.crew import Sight
from controller.state.service import State

SCATTER_M = 700
"""Two reports may lie this far apart however little time is between them."""
TOP_SPEED_KMH = 130
_RECENT_MS = 10 * MINUTE_MS


def check_reporting(state: State) -> None:
    if not state.settings.vehicle_reports:
        raise RejectionError("this service takes no reports; its setting vehicle_reports is off", "unsupported")


def within_reach(state: State, a: Sight, b: Sight, least_kmh: float = TOP_SPEED_KMH) -> bool:
    """Whether a vehicle can be at both, at three times the service's speed or at `least_kmh`."""
    speed_kmh = max(3 * state.settings.speed_kmh, least_kmh) if state.geography.network is None else TOP_SPEED_KMH
    return state.geography.apart_m(a.position, b.position) <= SCATTER_M + abs(a.at - b.at) * speed_kmh / 3600


def driven_s(state: State, vehicle: int, at: int) -> float:
    """Since the vehicle's last event that told of its driving, if it has reached a stop at that time."""
    _, _, leave, leg, *_ = state.fleet.tracks.item(vehicle)
    return max(at - leave, 0) / 1000 if leg and at >= state.fleet.crew(vehicle).heard_at else 0.0


class Sighting:
    """One report of a vehicle that is in the fleet."""

    def __init__(self, state: State, vehicle_id: str, at: Time) -> None:
        check_reporting(state)
        self.state, self.id = state, vehicle_id
        self.vehicle = vehicle_named(state, vehicle_id)
        self.crew = state.fleet.crew(self.vehicle)
        self.at = min(to_ms(at), state.now)
        self.overtaken = self.at < self.crew.heard_at
        """Whether a later report came first. Then this one says what was done, but not where the vehicle is."""

    def heard(self, position: Point, at_stop: bool = True) -> Events:
        if not self.overtaken:
            yield e.VehicleReported(self.id, position, to_time(self.at), at_stop=at_stop)

    def can_be_at(self, position: Point) -> bool:
        """By the report nearest in time. A measured position counts before a stop, which may have been a wrong tap."""
        here, sights, doubted = Sight(self.at, position), self.crew.sights, self.crew.doubted
        measured = [each for each in sights if not each.at_stop and abs(each.at - self.at) <= _RECENT_MS]
        nearest = min(measured or sights, key=lambda each: abs(each.at - self.at))
        return any(each is not None and within_reach(self.state, each, here) for each in (nearest, doubted))
