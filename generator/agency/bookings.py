"""The made-up agency's vans, riders and bookings. Its phone numbers are of the kind that is kept for fiction."""

import random
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from controller.messages.inputs import AddVehicles, Call, Configure, Input, SetStanding
from controller.messages.settings import Settings
from controller.messages.standing import StandingRide
from controller.messages.values import DAY_S, WEEKDAYS, DailyBreak, DailyShift, Layout, Roster, Vehicle
from generator.agency.town import AREA, PLACES, TIMEZONE, address_at, houses, point_at
from streams.readmodel.riders import Needs, Rider, SavedPlace

_GIVEN = ("Ada", "Bruno", "Chloé", "Dev", "Elena", "Farid", "Grace", "Hiro", "Inés", "Jonas", "Kofi", "Lena", "Mei")
_FAMILY = (
    "Dupont",
    "Okafor",
    "Lindqvist",
    "Núñez",
    "Patel",
    "O'Brien",
    "Nguyen",
    "Kowalski",
    "Haddad",
    "Yamada",
    "Reed",
)
_NOTES = (
    "",
    "",
    "",
    "Hard of hearing: knock loudly.",
    "Uses a walker.",
    "Travels with a guide dog.",
    "Phone on the way.",
)
_DOORS = ("", "", "Side door, by the ramp.", "Ring twice.")
_HOURS = (
    ("06:30", "14:30", "10:30"),
    ("06:30", "15:00", "11:00"),
    ("07:30", "16:00", "12:00"),
    ("09:00", "18:00", "13:00"),
    ("10:00", "18:30", "14:00"),
)
_RIDERS, _STANDING, _TRIPS_A_DAY, _DAYS = 60, 6, 24, 3
_ROUND_TRIP_SHARE = 0.8


def local(day: date, hour: float) -> datetime:
    return datetime.combine(day, time(), ZoneInfo(TIMEZONE)) + timedelta(hours=hour)


def _saved(name: str) -> SavedPlace:
    street, blocks, _ = PLACES[name]
    return SavedPlace(name, point_at(street, blocks), address_at(street, blocks))


def make_riders() -> dict[str, Rider]:
    chance, riders = random.Random(1), {}
    for number, (street, blocks) in enumerate(chance.sample(houses(), _RIDERS)):
        home = SavedPlace("Home", point_at(street, blocks), address_at(street, blocks), chance.choice(_DOORS))
        usual = (
            "Lakeside Dialysis"
            if number < _STANDING
            else chance.choice([name for name in PLACES if "Garage" not in name])
        )
        riders[f"rider-{number + 1}"] = Rider(
            name=f"{_GIVEN[number % len(_GIVEN)]} {_FAMILY[number % len(_FAMILY)]}",
            phone=f"(507) 555-01{number:02}",
            notes=chance.choice(_NOTES),
            places=(home, _saved(usual)),
            needs=Needs(party=chance.choice((1, 1, 1, 2)), wheelchairs=int(chance.random() < 0.25)),
        )
    return riders


def opening(day: date, network: str, riders: dict[str, Rider]) -> Iterator[Input]:
    """All that the service is told before the first van leaves."""
    at, garage = local(day, 5.5), _saved("Transit Garage").position
    settings = Settings(
        area=AREA,
        timezone=TIMEZONE,
        network=network,
        dwell_s=90,
        booking_window_s=1200,
        max_wait_s=2700,
        max_detour_s=1500,
        vehicle_reports=True,
        silent_after_s=DAY_S,  # Whoever tries the driver's page is not in this town, and sends no position.
        reposition=False,
        route_horizon_s=3600,
        standing_days_ahead=7,
    )
    yield Configure(at=at, settings=settings)
    rosters = (Roster((DailyShift(start, end, breaks=(DailyBreak(rest, 1800, 3600),)),)) for start, end, rest in _HOURS)
    vans = (
        Vehicle(f"van-{number}", garage, 6, 1, layouts=(Layout(4, 2),), roster=roster)
        for number, roster in enumerate(rosters, 1)
    )
    yield AddVehicles(at=at, vehicles=tuple(vans))
    yield from _standing_rides(at, dict(list(riders.items())[:_STANDING]))
    chance = random.Random(2)
    for ahead in range(_DAYS):
        for number, name in enumerate(chance.sample(list(riders)[_STANDING:], _TRIPS_A_DAY // (ahead + 1))):
            due = local(day + timedelta(days=ahead), chance.randrange(30, 58) / 4)
            yield from _calls(at, f"trip-{ahead + 1}{number:02}", name, riders[name], due, chance)


def _standing_rides(at: datetime, riders: dict[str, Rider]) -> Iterator[Input]:
    """Dialysis, three times a week."""
    for number, (name, rider) in enumerate(riders.items()):
        home, clinic = (place.position for place in rider.places)
        days = tuple(WEEKDAYS[(at.weekday() + number // 4 + step) % 7] for step in (0, 2, 4))
        hour, out, needs = 8 + number % 2, f"dialysis-{number + 1}", rider.needs
        for standing in (
            StandingRide(
                out,
                home,
                clinic,
                None,
                f"{hour:02}:00",
                days,
                party=needs.party,
                wheelchairs=needs.wheelchairs,
                rider=name,
            ),
            StandingRide(
                f"{out}-return",
                clinic,
                home,
                f"{hour + 4}:15",
                None,
                days,
                party=needs.party,
                wheelchairs=needs.wheelchairs,
                rider=name,
                return_of=out,
            ),
        ):
            yield SetStanding(at=at, standing=standing)


def _calls(at: datetime, ride: str, name: str, rider: Rider, due: datetime, chance: random.Random) -> Iterator[Input]:
    (home, there), needs = (place.position for place in rider.places), rider.needs
    pickup_at, arrive_by = (due, None) if chance.random() < 0.5 else (None, due)
    yield Call(
        at=at,
        id=ride,
        origin=home,
        destination=there,
        pickup_at=pickup_at,
        arrive_by=arrive_by,
        rider=name,
        party=needs.party,
        wheelchairs=needs.wheelchairs,
    )
    if chance.random() < _ROUND_TRIP_SHARE:
        back = due + timedelta(minutes=15 * chance.randrange(6, 13))
        yield Call(
            at=at,
            id=f"{ride}-return",
            origin=there,
            destination=home,
            pickup_at=back,
            return_of=ride,
            rider=name,
            party=needs.party,
            wheelchairs=needs.wheelchairs,
        )
