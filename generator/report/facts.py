"""What was run, for the head of a report."""

from collections.abc import Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

from controller.messages.inputs import AddVehicles
from controller.messages.values import Vehicle
from generator.report.words import counted, span
from generator.scenarios.scenario import Scenario


def _limit(seconds: float | None) -> str:
    return "None" if seconds is None else f"{seconds / 60:,.4g} min"


def all_vehicles(scenario: Scenario) -> list[Vehicle]:
    """Those that join later too."""
    joining = (each for request in scenario.script if isinstance(request, AddVehicles) for each in request.vehicles)
    return list({vehicle.id: vehicle for vehicle in (*scenario.vehicles, *joining)}.values())


def fleet_of(scenario: Scenario) -> str:
    vehicles = all_vehicles(scenario)
    seats = sorted({vehicle.seats for vehicle in vehicles})
    if not seats:
        return "None"
    each = counted(seats[0], "seat") if len(seats) == 1 else f"{seats[0]} to {seats[-1]} seats"
    return f"{counted(len(vehicles), 'vehicle')} of {each}"


def conditions_of(scenario: Scenario) -> dict[str, str]:
    settings = scenario.settings
    return {
        "Travel": "Road network" if settings.network else f"Straight lines at {settings.speed_kmh:g} km/h",
        "Dwell": f"{settings.dwell_s:g} s" if settings.dwell_s else "None",
        "Wait limit": _limit(settings.max_wait_s),
        "Delay limit": _limit(settings.max_delay_s),
    }


def unmeasured_ends(scenario: Scenario) -> str:
    return f"the first and last {span(round(scenario.unmeasured_s))}"


def period_of(times: Sequence[datetime], timezone: str) -> str:
    first, last = (time.astimezone(ZoneInfo(timezone)) for time in (min(times), max(times)))
    end = f"{last:%H:%M}" if first.date() == last.date() else f"{last.day} {last:%B %Y, %H:%M}"
    return f"{first.day} {first:%B %Y, %H:%M} to {end}"
