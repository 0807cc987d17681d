"""The whole state of a configured service."""

from zoneinfo import ZoneInfo

import numpy as np

from controller.clock import span_ms
from controller.geography import Geography
from controller.kernels.demand import SEEN_CALL
from controller.kernels.layout import DAY_MS, DRIVING, HOUR_MS, MINUTE_MS, NEVER, RIDER, RuleSet, Terms
from controller.kernels.pace import done_at
from controller.kernels.travel import travel_time
from controller.local_time import day_around
from controller.messages.settings import Settings
from controller.network import MissingNetworkError, Network, NetworkSource
from controller.pace import pace_at
from controller.state.crew import Departure
from controller.state.fleet import Fleet
from controller.state.forecast import Forecast
from controller.state.learning import Learned
from controller.state.rides import Rides
from controller.state.standing import Standing

REPORTING_LOCK_S = 30.0
ROUND_MS = 2 * MINUTE_MS
"""At every multiple of this the service looks after what no input asks for."""
NOTICE_MS = 3 * HOUR_MS
"""From this long before a pickup, or from the day's first pickup, riders and drivers count on the plan."""
BOOKED_MS = 30 * MINUTE_MS
"""A ride that is this far ahead is left to the rounds to improve."""
SHOWN_AHEAD_MS = 12 * HOUR_MS
"""With no `route_horizon_s`, a run that begins within this time is in the route however long that gets."""
ROUNDS_FOR_A_BOOKING = 3
_MOST_OWED_MS = 12 * HOUR_MS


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
        max_detour_share=-1.0 if settings.max_detour_share is None else float(settings.max_detour_share),
        unit=round(max(1, settings.wait_weight, settings.driving_weight) * RIDER),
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
        self.improve_until = 0
        """Rounds search for better runs up to this time."""
        self.served_until = 0
        """The end of the last local day on which someone was picked up."""
        self.standing: dict[str, Standing] = {}
        self.calendar_due: int | None = None
        """When rosters or standing rides next need a round, if that has been worked out since they changed."""
        self.learned = Learned()
        self.departures: dict[str, Departure] = {}
        """Of vehicles that report, by id, for as long as finished rides are remembered."""
        self.fleet = Fleet()
        self.rides = Rides()
        self.adopt(settings, network)
        self.forecast = Forecast(settings.area, self.geography, None, np.zeros(0, SEEN_CALL))

    def adopt(self, settings: Settings, network: Network | None) -> None:
        self.settings = settings
        self.geography = Geography(settings, network)
        self.zone, self.calendar_due = ZoneInfo(settings.timezone), None
        self.rules = RuleSet(self.geography.travel, _terms_of(settings))
        self.set_pace()
        self.fleet.day_ends = day_around(self.zone, self.now)[1]
        self.fleet.silent_after = span_ms(settings.silent_after_s) if settings.vehicle_reports else NEVER
        self.fleet.shown_ahead = (
            SHOWN_AHEAD_MS if settings.route_horizon_s is None else span_ms(settings.route_horizon_s)
        )

    def set_pace(self) -> None:
        pace = pace_at(self.settings, self.now, self.learned.speed_factors, self.learned.dwell_factors)
        travel = self.geography.travel
        self.rules = self.rules._replace(
            pace=pace, travel=travel._replace(fastest=travel.pace / max(pace.top_speed, 1))
        )

    def set_clock(self, now: int) -> None:
        before, self.now, self.doubted = self.now, now, None
        if self.rules.pace.varies and now // DAY_MS != before // DAY_MS:
            self.set_pace()
        if now >= self.fleet.day_ends:
            self.fleet.day_ends = day_around(self.zone, now)[1]
            for vehicle, crew in self.fleet:
                if crew.silent:
                    self.fleet.refresh(vehicle)

    def travel_ms(self, start: int, end: int, leaving_at: int) -> int:
        return done_at(self.rules, DRIVING, leaving_at, travel_time(self.rules, start, end)) - leaving_at

    @property
    def firm_until(self) -> int:
        """Rides that are ready before this are of the day, and change vehicle only for good reason."""
        return max(self.now + NOTICE_MS, self.served_until)

    def owe_rounds(self, rounds: int) -> None:
        self.improve_until = min(max(self.improve_until, self.now) + rounds * ROUND_MS, self.now + _MOST_OWED_MS)

    def note_booking(self, ready: int) -> None:
        """A ride for that time has come or gone."""
        if ready > self.now + BOOKED_MS:
            self.owe_rounds(ROUNDS_FOR_A_BOOKING)
