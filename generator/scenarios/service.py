"""Service files: the settings, demand model, fleet and standing rides of a live service."""

from datetime import date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import msgspec

from controller.clock import to_ms
from controller.geography import Geography
from controller.messages.demand import DemandModel
from controller.messages.settings import Area, Settings
from controller.messages.standing import StandingRide
from controller.messages.values import Shift, Vehicle
from controller.network import Network
from controller.rosters import plan_shifts
from generator.learning.history import read_history
from generator.scenarios.document import Document
from generator.scenarios.fleet import adopt_rosters, fleet_of, listed_fleet, zone_centres
from generator.scenarios.overrides import read_document
from generator.scenarios.places import check_standing, check_vehicles
from generator.scenarios.schema import ServiceFile
from generator.scenarios.settings import adopt_timezone, placed_settings
from generator.scenarios.standing import check_links
from generator.scenarios.zones import model_of
from generator.tables.fleet import Fleet
from generator.tables.options import ReadOptions
from streams.network_file import load_network
from streams.wire import SERVICE_NAME_RULE, is_service_name

_TO_REPEAT = "with version = 2 and no days, they repeat every day"


class Service(NamedTuple):
    name: str
    settings: Settings
    model: DemandModel | None
    vehicles: tuple[Vehicle, ...]
    network: Network | None
    notes: tuple[str, ...]
    standing: tuple[StandingRide, ...] = ()


def read_service(path: Path, reading: ReadOptions, now: datetime, name: str | None = None) -> Service:
    """Times of day are today's, unless the file gives a date or they repeat."""
    document = read_document(path, ServiceFile)
    if name is not None:
        document.override("name", name, "--service")
    reading = adopt_timezone(document, reading)
    document.day = document.get("date", date) or now.astimezone(document.zone).date()
    adopt_rosters(document)
    file = document.convert(document.values, ServiceFile)
    if file.name is None:
        raise document.error("", 'the key name is missing; add one such as: name = "santiago"')
    if not is_service_name(file.name):
        raise document.error("name", SERVICE_NAME_RULE)
    settings, network = placed_settings(document, file, load_network)
    if "clock" not in file.settings:
        settings = msgspec.structs.replace(settings, clock="wall")
    model, notes = model_of(document, file), list[str]()
    if (history := document.path("history")) is not None:
        model, remarks = read_history(history, reading, settings.area, None)
        notes += remarks
    vehicles, remarks = _fleet(document, file, reading, settings.area)
    notes += remarks
    if file.date is None and any(vehicle.shifts for vehicle in vehicles):
        document.day -= timedelta(days=1)
        before = _fleet(document, document.convert(document.values, ServiceFile), reading, settings.area).vehicles
        yesterdays = {vehicle.id: vehicle.shifts for vehicle in before}
        if file.version == 1 and any(vehicle.shifts != yesterdays.get(vehicle.id) for vehicle in vehicles):
            notes.append(f"{document.label}: its shifts run out unless it is applied again; {_TO_REPEAT}")
        vehicles = tuple(_still_working(vehicle, yesterdays.get(vehicle.id, ()), now) for vehicle in vehicles)
    if over := sum(_is_over(vehicle, document.zone, now) for vehicle in vehicles):
        notes.append(f"{document.label}: every shift is over for {over:,} of its vehicles, so they do not join")
    geography = Geography(settings, network)
    check_vehicles(document, geography, vehicles, "fleet" if file.fleet else "fleet_file")
    check_links(document, file.standing)
    check_standing(document, geography, file.standing)
    return Service(file.name, settings, model, vehicles, network, tuple(notes), file.standing)


def _fleet(document: Document, file: ServiceFile, reading: ReadOptions, area: Area) -> Fleet:
    listed = listed_fleet(document, file, reading)
    return listed or Fleet(fleet_of(document, file, file.fleet, zone_centres(file, area)), ())


def _still_working(vehicle: Vehicle, yesterdays: tuple[Shift, ...], now: datetime) -> Vehicle:
    """A file that is applied after midnight must not end the shift that began before it."""
    running = [each for each in yesterdays if vehicle.shifts and now < each.end <= vehicle.shifts[0].start]
    return msgspec.structs.replace(vehicle, shifts=(*running, *vehicle.shifts)) if running else vehicle


def _is_over(vehicle: Vehicle, zone: ZoneInfo, now: datetime) -> bool:
    if vehicle.roster is not None and vehicle.roster.last_day is not None:
        return not plan_shifts(vehicle.roster, zone, to_ms(now))[0]
    return bool(vehicle.shifts) and vehicle.shifts[-1].end <= now
