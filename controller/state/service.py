"""The whole state of a configured service."""

import numpy as np

from controller.clock import span_ms
from controller.geography import Geography
from controller.kernels.demand import SEEN_CALL
from controller.kernels.layout import NEVER, RIDER, RuleSet, Terms
from controller.messages.settings import Settings
from controller.network import MissingNetworkError, Network, NetworkSource
from controller.state.fleet import Fleet
from controller.state.forecast import Forecast
from controller.state.rides import Rides

REPORTING_LOCK_S = 30.0


def network_of(settings: Settings, networks: NetworkSource | None) -> Network | None:
    if settings.network is None:
        return None
    network = networks(settings.network) if networks else None
    if network is None:
        raise MissingNetworkError(settings.network)
    return network


def _terms_of(settings: Settings) -> Terms:
    default_lock_s = REPORTING_LOCK_S if settings.vehicle_reports else 0.0
    return Terms(
        wait_weight=round(settings.wait_weight * RIDER),
        driving_weight=round(settings.driving_weight * RIDER),
        dwell=span_ms(settings.dwell_s),
        chair_dwell=span_ms(settings.wheelchair_dwell_s),
        max_wait=span_ms(settings.max_wait_s),
        max_delay=span_ms(settings.max_delay_s),
        max_ride=span_ms(settings.max_ride_s),
        max_detour=span_ms(settings.max_detour_s),
        lock=span_ms(default_lock_s if settings.lock_s is None else settings.lock_s),
    )


class State:
    def __init__(self, settings: Settings, network: Network | None, now: int) -> None:
        self.now = now
        self.doubted: int | None = None
        """The time of the last input, if it was too far ahead and the clock has not moved since."""
        self.calls = 0
        """Calls accepted or refused. It numbers rides and seeds the searches."""
        self.last_call_at = now
        self.fleet = Fleet()
        self.rides = Rides()
        self.adopt(settings, network)
        self.forecast = Forecast(settings.area, self.geography, None, np.zeros(0, SEEN_CALL))

    def adopt(self, settings: Settings, network: Network | None) -> None:
        self.settings = settings
        self.geography = Geography(settings, network)
        self.rules = RuleSet(self.geography.travel_at(self.now), _terms_of(settings))
        self.fleet.silent_after = span_ms(settings.silent_after_s) if settings.vehicle_reports else NEVER

    def set_clock(self, now: int) -> None:
        self.now, self.doubted = now, None
        if self.settings.speed_factors:
            self.rules = RuleSet(self.geography.travel_at(now), self.rules.terms)
