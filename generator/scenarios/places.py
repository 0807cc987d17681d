"""Checking a service file's places as the service will, so that none is rejected when half the file is applied."""

from collections.abc import Iterator, Sequence

from controller.geography import Geography
from controller.messages.standing import StandingRide
from controller.messages.values import DailyShift, Point, Shift, Vehicle
from generator.scenarios.document import Document
from generator.tables.problems import quoted

_SWAPPED = "; are its lat and lon swapped?"


def _places_of(vehicle: Vehicle) -> Iterator[Point]:
    shifts: list[Shift | DailyShift] = list(vehicle.shifts)
    if roster := vehicle.roster:
        shifts += (*roster.shifts, *(shift for exception in roster.exceptions for shift in exception.shifts))
    yield vehicle.position
    for shift in shifts:
        yield from filter(None, (shift.end_place, *(pause.place for pause in shift.breaks)))


def _looks_swapped(geography: Geography, point: Point, margin: float = 0.0) -> bool:
    return abs(point.lon) <= 90 and geography.near(Point(point.lon, point.lat), margin)


def check_vehicles(document: Document, geography: Geography, vehicles: Sequence[Vehicle], key: str) -> None:
    """Where latitude and longitude are nearly equal, a swapped point is not far away, but is still no depot."""
    for vehicle in vehicles:
        for point in dict.fromkeys(_places_of(vehicle)):
            far = not geography.near(point)
            swapped = _looks_swapped(geography, point, 0.5 if far else 0.0) and not geography.near(point, 0.1)
            if far or swapped:
                where = f"{point.lat:g},{point.lon:g}, given for vehicle {quoted(vehicle.id)},"
                raise document.error(key, f"{where} is far outside the service area{_SWAPPED * swapped}")


def check_standing(document: Document, geography: Geography, rides: Sequence[StandingRide]) -> None:
    for index, ride in enumerate(rides):
        for name, point in (("origin", ride.origin), ("destination", ride.destination)):
            if not geography.contains(point):
                reason = f"it is outside the service area{_SWAPPED * _looks_swapped(geography, point)}"
                raise document.error(f"standing[{index}].{name}", reason)
            if geography.place(point) is None:
                raise document.error(f"standing[{index}].{name}", "it is more than snap_m from the road network")
        if geography.place(ride.origin) == geography.place(ride.destination):
            raise document.error(f"standing[{index}]", "the origin and the destination are the same place")
