"""Giving drawn calls their parties, wheelchairs and bookings."""

from dataclasses import replace

import numpy as np

from generator.scenarios.scenario import Riders
from generator.tables.trips import NOT_BOOKED, Trips


def with_riders(calls: Trips, riders: Riders, start_ms: int, rng: np.random.Generator) -> Trips:
    """A booking keeps its drawn time as its pickup. One made before the run starts is on file at the start."""
    count, weights = len(calls), np.array(riders.party_weights)
    party = rng.choice(len(weights), count, p=weights / weights.sum()) + 1
    wheelchairs = (rng.random(count) < riders.wheelchair_share).astype(np.int64)
    booked = rng.random(count) < riders.booking_share
    notice_ms = (rng.uniform(*riders.booking_notice_s, count) * 1000).astype(np.int64)
    at_ms = np.where(booked, np.maximum(calls.at_ms - notice_ms, start_ms), calls.at_ms)
    pickup_at_ms = np.where(booked, calls.at_ms, NOT_BOOKED)
    dressed = replace(calls, at_ms=at_ms, party=party, wheelchairs=wheelchairs, pickup_at_ms=pickup_at_ms)
    return dressed.take(np.argsort(at_ms, kind="stable"))
