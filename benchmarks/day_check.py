"""Checking a day's routes and working out their figures, on the sphere and with nothing of the dispatcher."""

import math
from statistics import fmean
from typing import NamedTuple

import numpy as np

from benchmarks.days import HOUR, Day, Place, Visit

_EARTH_RADIUS_KM = 6371.009
_ROUNDING_S = 1.0


def drive_s(day: Day, start: Place | np.ndarray, end: Place | np.ndarray) -> np.ndarray:
    """Places may be arrays whose last axis is latitude and longitude."""

    def unit(place: Place | np.ndarray) -> np.ndarray:
        lat, lon = np.moveaxis(np.radians(place), -1, 0)
        return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)

    chord = np.linalg.norm(unit(start) - unit(end), axis=-1)
    return 2 * np.arcsin(chord / 2) * _EARTH_RADIUS_KM / day.speed_kmh * HOUR


def window(day: Day, visit: Visit) -> tuple[float, float]:
    booking = day.bookings[visit.booking]
    if visit.pickup != booking.arrival:
        return booking.opens, booking.closes
    if visit.pickup:
        return 0, math.inf
    return booking.opens, booking.opens + float(drive_s(day, booking.origin, booking.destination)) + day.max_delay_s


class Verdict(NamedTuple):
    unserved: int
    driving_h: float
    wait_min: float
    ride_min: float
    faults: list[str]


def check(day: Day, vehicles: int, routes: list[list[Visit]]) -> Verdict:
    """Stops in a row at one place share a dwell."""
    faults = ["too many vehicles"] * (sum(map(bool, routes)) > vehicles)
    driving_s, waits, rides = 0.0, [], {}
    for route in filter(None, routes):
        place, began, boarded = day.depot, day.shift[0] - day.dwell_s, {}
        for order, visit in enumerate(route):
            booking, (opens, closes) = day.bookings[visit.booking], window(day, visit)
            stop = booking.origin if visit.pickup else booking.destination
            leg_s = float(drive_s(day, place, stop))
            soonest = max(began + (day.dwell_s + leg_s if stop != place or order == 0 else 0), opens)
            place, began, driving_s = stop, soonest if visit.at is None else visit.at, driving_s + leg_s
            wrongs = {"too soon": began < soonest - _ROUNDING_S, "too late": began > closes + _ROUNDING_S}
            if visit.pickup:
                wrongs |= {
                    "twice": visit.booking in rides or visit.booking in boarded,
                    "no seat": len(boarded) == day.seats,
                }
                boarded[visit.booking] = began
                waits += [] if booking.arrival else [began - opens]
            else:
                rides[visit.booking] = began - boarded.pop(visit.booking, math.nan)
                wrongs["not aboard, or aboard too long"] = not rides[visit.booking] <= day.max_ride_s + _ROUNDING_S
            faults += [f"{visit}: {name}" for name, wrong in wrongs.items() if wrong]
        home_s = float(drive_s(day, place, day.depot))
        driving_s += home_s
        if boarded or began + day.dwell_s + home_s > day.shift[1] + _ROUNDING_S:
            faults.append("a vehicle is not home and empty in time")
    minutes = (fmean(each or [math.nan]) / 60 for each in (waits, list(rides.values())))
    return Verdict(len(day.bookings) - len(rides), driving_s / HOUR, *minutes, faults)
