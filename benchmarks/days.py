"""Days of bookings, and playing one through the dispatcher. Times are seconds after midnight."""

import csv
import math
from collections import defaultdict
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from random import Random
from time import process_time
from typing import Any, NamedTuple

from controller.messages import events as e
from foreride import Dispatcher

HOUR = 3600
_MIDNIGHT = datetime(2026, 3, 3, tzinfo=UTC)
_TICK_S = 60

Place = tuple[float, float]


class Booking(NamedTuple):
    """The pickup, or with `arrival` the drop-off, begins from `opens` to `closes`."""

    origin: Place
    destination: Place
    opens: float
    closes: float
    arrival: bool = False


class Visit(NamedTuple):
    booking: int
    pickup: bool
    at: float | None = None
    """None for as soon as possible."""


@dataclass(frozen=True)
class Day:
    name: str
    bookings: list[Booking]
    depot: Place
    speed_kmh: float
    seats: int
    dwell_s: float = 120
    max_delay_s: float = math.inf
    max_ride_s: float = math.inf
    shift: tuple[float, float] = (5 * HOUR, 23 * HOUR)
    booked: tuple[float, float] = (-7 * HOUR, -3 * HOUR)
    """The bookings come evenly between these times."""


def austin_day(data: Path, count: int, window_s: int, seed: int) -> Day:
    """A sample of the real trips between 06:00 and 20:00."""
    bookings = []
    with (data / "trips/austin_2017-02-02.csv").open(newline="") as file:
        for row in csv.DictReader(file):
            start, end = (
                (round(float(row[f"{at}_lat"]), 6), round(float(row[f"{at}_lon"]), 6)) for at in ("pickup", "dropoff")
            )
            time = datetime.fromisoformat(row["pickup_time"])
            in_town = all(30.15 <= lat <= 30.5 and -97.9 <= lon <= -97.62 for lat, lon in (start, end))
            if in_town and start != end and 6 <= time.hour < 20:
                opens = time.hour * HOUR + time.minute * 60
                bookings.append(Booking(start, end, opens, opens + window_s))
    return Day(
        f"Austin {count:,}, seed {seed}",
        Random(seed).sample(bookings, count),
        (30.27, -97.74),
        30,
        6,
        max_delay_s=window_s + 1200,
    )


def rural_day(count: int, seed: int) -> Day:
    """Return trips from homes over 60 x 60 km to three centres, with windows of 30 minutes."""
    chance, bookings = Random(seed), []

    def place(east_km: float, north_km: float) -> Place:
        return round(45 + north_km / 111.2, 6), round(5 + east_km / 78.6, 6)

    centres = [place(0, 0), place(18, 12), place(-15, -17)]
    for _ in range(-(-count // 2)):
        home = place(chance.uniform(-30, 30), chance.uniform(-30, 30))
        (centre,) = chance.choices(centres, [3, 1, 1])
        there = chance.randrange(13 * HOUR // 2, 12 * HOUR, 300)
        back = there + chance.randrange(2 * HOUR, 6 * HOUR, 300)
        bookings += [Booking(home, centre, there, there + 1800), Booking(centre, home, back, back + 1800)]
    return Day(f"Rural {count}, seed {seed}", chance.sample(bookings, count), centres[0], 50, 8, max_delay_s=3600)


class Played(NamedTuple):
    routes: list[list[Visit]]
    booking_s: list[float]
    """The CPU time of each booking, with any round that fell due before it."""
    tick_s: list[float]


def _time(seconds: float) -> datetime:
    return _MIDNIGHT + timedelta(seconds=seconds)


def _point(place: Place) -> dict[str, float]:
    return {"lat": place[0], "lon": place[1]}


def _started(day: Day, vehicles: int, settings: dict[str, Any]) -> Dispatcher:
    places = [day.depot, *(place for booking in day.bookings for place in booking[:2])]
    lats, lons = [lat for lat, _ in places], [lon for _, lon in places]
    area = {"south": min(lats) - 0.01, "west": min(lons) - 0.01, "north": max(lats) + 0.01, "east": max(lons) + 0.01}
    limits = {
        name: limit for name in ("max_delay_s", "max_ride_s", "dwell_s") if (limit := getattr(day, name)) < math.inf
    }
    van = {"position": _point(day.depot), "seats": day.seats}
    van["shifts"] = [{"start": _time(day.shift[0]), "end": _time(day.shift[1])}]
    dispatcher, at = Dispatcher("booked"), _time(day.booked[0])
    dispatcher.handle(
        {"type": "configure", "at": at, "settings": {"area": area, "speed_kmh": day.speed_kmh, **limits, **settings}}
    )
    dispatcher.handle({"type": "add_vehicles", "at": at, "vehicles": [{"id": f"v{n}", **van} for n in range(vehicles)]})
    return dispatcher


def play(day: Day, vehicles: int, settings: dict[str, Any], bookings_only: bool = False) -> Played:
    """Book the day and drive it. With `bookings_only`, the routes are those planned after the last booking."""
    dispatcher, played, routes = _started(day, vehicles, settings), Played([], [], []), defaultdict(list)

    def send(message: dict[str, Any], times: list[float]) -> None:
        began = process_time()
        events = dispatcher.handle(message).events
        times.append(process_time() - began)
        for event in events:
            if isinstance(event, e.RidePickedUp | e.RideDroppedOff):
                at = (event.at - _MIDNIGHT).total_seconds()
                routes[event.vehicle].append(Visit(int(event.ride), isinstance(event, e.RidePickedUp), at))

    first, last = day.booked
    for number, booking in enumerate(day.bookings):
        call = {"type": "call", "id": str(number), "at": _time(first + number * (last - first) // len(day.bookings))}
        call |= {"origin": _point(booking.origin), "destination": _point(booking.destination)}
        call |= {"arrive_by": _time(booking.closes)} if booking.arrival else {"pickup_at": _time(booking.opens)}
        send(call | {"window_s": booking.closes - booking.opens}, played.booking_s)
    for vehicle in dispatcher.vehicles() if bookings_only else ():
        stops = (stop for stop in dispatcher.route(vehicle.id) or () if stop.ride)
        routes[vehicle.id] = [
            Visit(int(stop.ride), stop.kind == "pickup", (stop.arrive_at - _MIDNIGHT).total_seconds()) for stop in stops
        ]
    for second in () if bookings_only else range(int(last), int(day.shift[1]) + _TICK_S, _TICK_S):
        send({"type": "tick", "at": _time(second)}, played.tick_s)
    return played._replace(routes=list(routes.values()))
