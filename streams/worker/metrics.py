"""What Prometheus sees. Counters follow published decisions; gauges are read off the services held at the time."""

import time
from collections import Counter as Tally
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Protocol, get_args

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector, disable_created_metrics
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from controller.dispatcher import Dispatcher
from controller.messages import events
from controller.messages.views import VehicleState
from streams.worker.journal import Decided
from streams.worker.services import INPUT_TYPES

MAX_SERVICE_LABELS = 100
OTHER_SERVICES = "_other"

_QUICK_S = (0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10)
_LATENCY_S = (0.0025, 0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300)
_RECOVERY_S = (0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300)
_TRIP_S = (30, 60, 120, 180, 240, 300, 420, 600, 900, 1200, 1800, 2700, 3600, 7200)
_ERROR_S = (30, 60, 120, 180, 300, 600, 900, 1800)
_RIDE_STATUSES = ("waiting", "aboard", "delivered", "cancelled", "no_show")
_CENSUS_GAUGES = {
    "silent_vehicles": ("foreride_vehicles_silent", "Vehicles that have stopped reporting."),
    "rides_waiting": ("foreride_rides_waiting", "Accepted rides that have not been picked up."),
    "rides_at_risk": ("foreride_rides_at_risk", "Rides with a promise that will not be kept as things stand."),
    "riders_aboard": ("foreride_riders_aboard", "People in vehicles."),
    "places_on_duty": ("foreride_places_on_duty", "Seats and wheelchair places of the vehicles on duty."),
}


class Holdings(Protocol):
    """What a worker holds at the moment."""

    def dispatchers(self) -> Iterable[Dispatcher]: ...
    def lags(self) -> dict[int, int]: ...
    def halted_services(self) -> int: ...
    def not_ready(self) -> str | None: ...


class Metrics(Collector):
    def __init__(self, holdings: Holdings) -> None:
        disable_created_metrics()
        self._holdings = holdings
        self._labelled: set[str] = set()
        self._series = cache(lambda family, *labels: family.labels(*labels))
        self.registry = CollectorRegistry()
        self.registry.register(self)
        ProcessCollector(registry=self.registry)

        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(f"foreride_{name}_total", meaning, labels, registry=self.registry)

        def histogram(name: str, meaning: str, buckets: tuple[float, ...], *labels: str) -> Histogram:
            return Histogram(f"foreride_{name}_seconds", meaning, labels, registry=self.registry, buckets=buckets)

        self._calls = counter("calls", "Calls answered.", "service", "outcome")
        self._refusals = counter("refusals", "Calls refused, by cause.", "service", "code")
        self._ended = counter("rides_ended", "Accepted rides that have ended.", "service", "status")
        self._driving = counter("driving_seconds", "Driving by the whole fleet, empty moves included.", "service")
        self._distances = {
            "driven_m": counter("driven_meters", "Distance driven by the whole fleet.", "service"),
            "empty_m": counter("empty_meters", "Distance driven with nobody aboard.", "service"),
        }
        self._ridden = counter("ridden_meters", "Distance that delivered rides were carried.", "service")
        self._waits = histogram("wait", "From a call, or its booked time, to the pickup.", _TRIP_S, "service")
        self._rides = histogram("ride", "From pickup to drop-off.", _TRIP_S, "service")
        self._errors = histogram("pickup_error", "How far off a pickup's expected time was.", _ERROR_S, "service")
        self._corrections = counter("ride_corrections", "Records that were corrected.", "service", "was", "status")
        self._inputs = counter("inputs", "Inputs decided.", "type")
        self._rejected = counter("inputs_rejected", "Inputs that could not be used.", "code")
        self._deciding = histogram("decision", "Time in the dispatcher for one input.", _QUICK_S, "type")
        self._latency = histogram("call_latency", "From a call's record to its acknowledged decision.", _LATENCY_S)
        self._recoveries = counter("recoveries", "Partitions rebuilt from snapshots and the journal.")
        self._recovering = histogram("recovery", "Time to rebuild one partition.", _RECOVERY_S)
        self.failed = counter("inputs_failed", "Inputs rejected because the dispatcher failed on them.")
        self.forwarded = counter("inputs_forwarded", "Inputs passed on to the partition of their service.")
        self.retries = counter("kafka_retries", "Requests to Kafka that failed and were tried again.")
        self.snapshots = counter("snapshots", "Snapshots stored.")
        self.snapshot_bytes = counter("snapshot_bytes", "Compressed bytes of the snapshots stored.")
        self.snapshot_seconds = histogram("snapshot", "How long a partition paused for its snapshots.", _QUICK_S)
        _start_at_zero(self._inputs, (*INPUT_TYPES, "unusable"))
        _start_at_zero(self._rejected, get_args(events.RejectionCode))
        _start_at_zero(self._deciding, ("call", "other"))

    def recovered(self, took_s: float) -> None:
        self._recoveries.inc()
        self._recovering.observe(took_s)

    def published(self, batch: list[Decided]) -> None:
        """Count decisions that the broker has acknowledged. Recovery publishes none, so it counts none."""
        now = time.time()
        counts: defaultdict[tuple[Counter, tuple[str, ...]], float] = defaultdict(float)
        for decision, input_type, input_ms, took_s in batch:
            counts[self._inputs, (input_type,)] += 1
            self._series(self._deciding, "call" if input_type == "call" else "other").observe(took_s)
            if input_type == "call":
                self._latency.observe(max(0.0, now - input_ms / 1000))
            for event in decision.events:
                if type(event) is not events.ClockAdvanced:
                    self._count(decision.service, event, counts)
        for (counter, labels), amount in counts.items():
            self._series(counter, *labels).inc(amount)

    def _count(self, service: str, event: events.Event, counts: dict[tuple[Counter, tuple[str, ...]], float]) -> None:
        if isinstance(event, events.InputRejected):
            counts[self._rejected, (event.code,)] += 1
            return  # A name that was never configured gets no further, so it takes up no label.
        label = self._label(service)
        if (driven_s := getattr(event, "driven_s", 0)) > 0:
            counts[self._driving, (label,)] += driven_s
        if getattr(event, "driven_m", 0) > 0:
            for field, family in self._distances.items():
                counts[family, (label,)] += getattr(event, field)
        match event:
            case events.RideAccepted():
                counts[self._calls, (label, "accepted")] += 1
            case events.RidePickedUp():
                self._series(self._waits, label).observe(event.wait_s)
                if event.error_s is not None:
                    self._series(self._errors, label).observe(abs(event.error_s))
            case events.RideCorrected():
                counts[self._corrections, (label, event.was, event.status)] += 1
            case events.RideDroppedOff():
                self._series(self._rides, label).observe(event.ride_s)
                counts[self._ridden, (label,)] += event.ride_m
                counts[self._ended, (label, "delivered")] += 1
            case events.RideRefused():
                counts[self._calls, (label, "refused")] += 1
                counts[self._refusals, (label, event.code)] += 1
            case events.CallRepeated():
                counts[self._calls, (label, "repeated")] += 1
            case events.RideCancelled():
                counts[self._ended, (label, "cancelled")] += 1
            case events.RideNoShow():
                counts[self._ended, (label, "no_show")] += 1

    def _label(self, service: str) -> str:
        if service not in self._labelled and len(self._labelled) >= MAX_SERVICE_LABELS:
            service = OTHER_SERVICES
        if service not in self._labelled:
            self._labelled.add(service)
            _start_at_zero(self._calls, ("accepted", "refused", "repeated"), service)
            _start_at_zero(self._refusals, get_args(events.RefusalCode), service)
            _start_at_zero(self._ended, ("delivered", "cancelled", "no_show"), service)
            for family in (self._driving, *self._distances.values(), self._ridden, self._waits, self._rides):
                family.labels(service)
            self._errors.labels(service)
            for was in _RIDE_STATUSES:
                _start_at_zero(self._corrections, dict.fromkeys((was, "waiting", "aboard")), service, was)
        return service

    def collect(self) -> Iterator[GaugeMetricFamily]:
        running = [dispatcher for dispatcher in self._holdings.dispatchers() if dispatcher.settings is not None]
        lags = self._holdings.lags()
        lag = GaugeMetricFamily("foreride_consumer_lag_records", "Inputs not yet decided.", labels=["partition"])
        for partition, records in lags.items():
            lag.add_metric([str(partition)], records)
        yield lag
        yield GaugeMetricFamily("foreride_ready", "1 if /readyz says so.", int(self._holdings.not_ready() is None))
        yield GaugeMetricFamily("foreride_partitions", "Partitions being served.", len(lags))
        yield GaugeMetricFamily("foreride_services", "Configured services being served.", len(running))
        halted = self._holdings.halted_services()
        yield GaugeMetricFamily("foreride_services_halted", "Services that cannot run here.", halted)
        yield from self._fleet_gauges(running)
        yield from self._pace_gauges(running)

    def _pace_gauges(self, running: list[Dispatcher]) -> Iterator[GaugeMetricFamily]:
        """Factors do not add up, so services that share a label have none."""
        factors = GaugeMetricFamily("foreride_pace_factor", "Learned for this hour.", labels=["service", "of"])
        margins = GaugeMetricFamily("foreride_promise_margin_seconds", "Left in promises.", labels=["service"])
        for dispatcher in running:
            if (label := self._label(dispatcher.service)) != OTHER_SERVICES:
                pace = dispatcher.pace()
                factors.add_metric([label, "speed"], pace.speed_factor)
                factors.add_metric([label, "dwell"], pace.dwell_factor)
                margins.add_metric([label], pace.margin_s)
        yield from (factors, margins)

    def _fleet_gauges(self, running: list[Dispatcher]) -> Iterator[GaugeMetricFamily]:
        totals: defaultdict[str, Tally[str]] = defaultdict(Tally)
        for dispatcher in running:
            census, total = dispatcher.census(), totals[self._label(dispatcher.service)]
            total.update({str(state): count for state, count in census.vehicles.items()})
            total.update({field: getattr(census, field) for field in _CENSUS_GAUGES})
        vehicles = GaugeMetricFamily("foreride_vehicles", "Vehicles, by what they do.", labels=["service", "state"])
        occupancy = GaugeMetricFamily("foreride_occupancy_ratio", "Riders per place on duty.", labels=["service"])
        others = {field: GaugeMetricFamily(*about, labels=["service"]) for field, about in _CENSUS_GAUGES.items()}
        for label, total in totals.items():
            for state in get_args(VehicleState):
                vehicles.add_metric([label, state], total[state])
            occupancy.add_metric([label], total["riders_aboard"] / max(1, total["places_on_duty"]))
            for field, family in others.items():
                family.add_metric([label], total[field])
        yield from (vehicles, occupancy, *others.values())


def _start_at_zero(family: Counter | Histogram, last_labels: Iterable[str], *first_labels: str) -> None:
    """`rate()` misses the first increase of a series that appears already above zero."""
    for label in last_labels:
        family.labels(*first_labels, label)
