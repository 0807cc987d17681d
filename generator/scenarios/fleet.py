"""The vehicles of a file's fleet entries, and where they start."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from itertools import cycle, islice
from zoneinfo import ZoneInfo

import numpy as np
from msgspec.structs import replace

from controller.messages.settings import Area, Settings
from controller.messages.values import Point, Shift, Vehicle
from generator.scenarios.document import Document, since_midnight
from generator.scenarios.options import MAX_FLEET
from generator.scenarios.scenario import dice
from generator.scenarios.schema import FleetEntry, ServiceFile
from generator.scenarios.zones import zone_index
from generator.tables.area import METRES_PER_DEGREE, inside
from generator.tables.fleet import Fleet, read_fleet
from generator.tables.options import ReadOptions
from generator.tables.problems import quoted
from generator.tables.trips import Trips

MAX_SHIFTS = 32
_HOUR_MS = 3_600_000


def repeats_daily(document: Document) -> bool:
    return document.values["version"] != 1 and "date" not in document.values


def adopt_rosters(document: Document) -> None:
    """Shifts that are only times of day, with no `date` and no `days`, are short for a roster."""
    entries = document.values.get("fleet")
    for entry in entries if repeats_daily(document) and isinstance(entries, list) else ():
        shifts = entry.get("shifts") if isinstance(entry, dict) and not entry.keys() & {"days", "roster"} else None
        if shifts and isinstance(shifts, list) and all(map(_is_undated, shifts)):
            entry["roster"] = {"shifts": entry.pop("shifts")}


def _is_undated(shift: object) -> bool:
    return isinstance(shift, dict) and since_midnight(shift.get("start")) is not None


def fleet_of(
    document: Document, file: ServiceFile, entries: Sequence[FleetEntry], starts: Sequence[Point]
) -> tuple[Vehicle, ...]:
    """Vehicles that are given no place take the `starts` in turn."""
    if sum(entry.count for entry in entries) > MAX_FLEET:
        raise document.error("fleet", f"a service can have at most {MAX_FLEET:,} vehicles")
    vehicles: dict[str, Vehicle] = {}
    numbers, free_places = Counter[str](), cycle(starts)
    for index, entry in enumerate(entries):
        key, position = f"fleet[{index}]", entry.position
        if entry.zone is not None:
            zone = list(file.zones.values())[zone_index(document, file, entry.zone, f"{key}.zone")]
            position = Point(zone.lat, zone.lon)
        try:
            shifts = _daily(entry, document.zone)
            for _ in range(entry.count):
                numbers[entry.prefix] += entry.id is None
                name = entry.id or f"{entry.prefix}{numbers[entry.prefix]}"
                if name in vehicles:
                    raise ValueError(f"the id {quoted(name)} is taken by an earlier vehicle")
                place = position or next(free_places)
                vehicles[name] = Vehicle(
                    name, place, entry.seats, entry.wheelchair_places, shifts, entry.layouts, entry.roster
                )
        except ValueError as error:
            raise document.error(key, str(error).replace("`", "")) from None
    return tuple(vehicles.values())


def listed_fleet(document: Document, file: ServiceFile, reading: ReadOptions, seats: int | None = None) -> Fleet | None:
    """The fleet of the table that the file names, if it names one."""
    if (path := document.path("fleet_file")) is None:
        return None
    if file.fleet:
        raise document.error("fleet_file", "give it or [[fleet]], not both")
    listed = read_fleet(path, reading, document.day, seats or FleetEntry().seats, repeats_daily(document))
    if len(listed.vehicles) > MAX_FLEET:
        raise document.error("fleet_file", f"a service can have at most {MAX_FLEET:,} vehicles")
    return listed


def _daily(entry: FleetEntry, zone: ZoneInfo) -> tuple[Shift, ...]:
    if len(entry.shifts) * entry.days > MAX_SHIFTS:
        raise ValueError(f"a vehicle can have at most {MAX_SHIFTS} shifts; lower `days`")

    def later(time: datetime, days: int) -> datetime:
        return (time.astimezone(zone) + timedelta(days)).astimezone(UTC) if days else time

    return tuple(
        Shift(
            later(shift.start, day),
            later(shift.end, day),
            shift.end_place,
            tuple(replace(rest, start=later(rest.start, day)) for rest in shift.breaks),
        )
        for day in range(entry.days)
        for shift in entry.shifts
    )


def resized(entries: Sequence[FleetEntry], size: int) -> list[FleetEntry]:
    """A fleet of another size in the same proportions. The further copies of a named vehicle are numbered."""
    total = sum(entry.count for entry in entries)
    if not total:
        return [replace(entries[0] if entries else FleetEntry(), count=size)]
    edges = [-(-int(count) * size // total) for count in np.cumsum([0, *(entry.count for entry in entries)])]
    return [
        entry if count == entry.count else replace(entry, count=count, id=None, prefix=_prefix(entry))
        for entry, count in zip(entries, np.diff(edges).tolist(), strict=True)
    ]


def _prefix(entry: FleetEntry) -> str:
    return entry.prefix if entry.id is None else f"{entry.id[:100]}-"


def zone_centres(file: ServiceFile, area: Area) -> list[Point]:
    centres = [Point(zone.lat, zone.lon) for zone in file.zones.values()]
    return centres or [Point((area.south + area.north) / 2, (area.west + area.east) / 2)]


def within(trips: Trips, area: Area) -> Trips:
    origins_inside = inside(area, trips.origin_lat, trips.origin_lon)
    return trips.take(origins_inside & inside(area, trips.destination_lat, trips.destination_lon))


def origins(trips: Trips, seed: int, count: int) -> list[Point]:
    """The origins of calls drawn with the seed. A larger fleet starts where a smaller one does, and elsewhere too."""
    rows: Iterator[int] = cycle(dice(seed, "fleet").permutation(len(trips))[:count].tolist())
    return [Point(float(trips.origin_lat[row]), float(trips.origin_lon[row])) for row in islice(rows, count)]


def size_for(trips: Trips, settings: Settings) -> int:
    """As many vehicles as the busiest hour has hours of direct driving and boarding."""
    north = trips.destination_lat - trips.origin_lat
    east = (trips.destination_lon - trips.origin_lon) * np.cos(np.radians(trips.origin_lat))
    hours = np.hypot(north, east) * METRES_PER_DEGREE / 1000 / settings.speed_kmh + 2 * settings.dwell_s / 3600
    _, hour = np.unique(trips.at_ms // _HOUR_MS, return_inverse=True)
    return min(max(math.ceil(np.bincount(hour, hours).max()), 1), MAX_FLEET)
