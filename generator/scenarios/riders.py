"""Giving drawn calls their parties, wheelchairs, bookings and returns."""

from dataclasses import replace

import numpy as np

from generator.scenarios.scenario import Riders
from generator.tables.trips import NOT_BOOKED, Trips


def with_riders(calls: Trips, riders: Riders, start_ms: int, rng: np.random.Generator) -> Trips:
    """A booking has its drawn time as its pickup or arrival. One made before the run starts comes at the start."""
    count, weights = len(calls), np.array(riders.party_weights)
    party = rng.choice(len(weights), count, p=weights / weights.sum()) + 1
    wheelchairs = (rng.random(count) < riders.wheelchair_share).astype(np.int64)
    booked = rng.random(count) < riders.booking_share
    notice_ms = (rng.uniform(*riders.booking_notice_s, count) * 1000).astype(np.int64)
    arriving, private, returning = (
        rng.random((3, count)) < np.c_[[riders.arrive_by_share, riders.private_share, riders.return_share]]
    )
    needs = {"arrive_by": np.where(booked & arriving, calls.at_ms, NOT_BOOKED)} if riders.arrive_by_share else {}
    needs |= {"private": private} if riders.private_share else {}
    at_ms = np.where(booked, np.maximum(calls.at_ms - notice_ms, start_ms), calls.at_ms)
    pickup_at_ms = np.where(booked & ~arriving, calls.at_ms, NOT_BOOKED)
    dressed = replace(calls, at_ms=at_ms, party=party, wheelchairs=wheelchairs, pickup_at_ms=pickup_at_ms, needs=needs)
    if riders.return_share:
        stay_ms = (rng.uniform(*riders.return_after_s, count) * 1000).astype(np.int64)
        dressed = _with_returns(dressed, np.flatnonzero(booked & returning), calls.at_ms + stay_ms)
    return dressed.in_order(np.arange(len(dressed)))


def _with_returns(calls: Trips, rows: np.ndarray, back_at_ms: np.ndarray) -> Trips:
    """The same party books its way back in the same call."""
    both, back = calls.take(np.concatenate([np.arange(len(calls)), rows])), slice(len(calls), None)
    both.origin_lat[back], both.origin_lon[back] = calls.destination_lat[rows], calls.destination_lon[rows]
    both.destination_lat[back], both.destination_lon[back] = calls.origin_lat[rows], calls.origin_lon[rows]
    both.ids[back], both.pickup_at_ms[back] = calls.ids[rows] + "-back", back_at_ms[rows]
    if "arrive_by" in both.needs:
        both.needs["arrive_by"][back] = NOT_BOOKED
    outward = np.concatenate([np.full(len(calls), "", calls.ids.dtype), calls.ids[rows]])
    return replace(both, needs={**both.needs, "return_of": outward})
