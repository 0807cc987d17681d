"""Service files: the settings, demand model and fleet of a live service."""

from datetime import date, datetime
from pathlib import Path
from typing import NamedTuple

import msgspec

from controller.messages.demand import DemandModel
from controller.messages.settings import Settings
from controller.messages.values import Vehicle
from controller.network import Network
from generator.learning.history import read_history
from generator.scenarios.fleet import fleet_of, listed_fleet, zone_centres
from generator.scenarios.overrides import read_document
from generator.scenarios.schema import ServiceFile
from generator.scenarios.settings import adopt_timezone, placed_settings
from generator.scenarios.zones import model_of
from generator.tables.options import ReadOptions
from streams.network_file import load_network
from streams.wire import SERVICE_NAME_RULE, is_service_name


class Service(NamedTuple):
    name: str
    settings: Settings
    model: DemandModel | None
    vehicles: tuple[Vehicle, ...]
    network: Network | None
    notes: tuple[str, ...]


def read_service(path: Path, reading: ReadOptions, now: datetime, name: str | None = None) -> Service:
    """Times of day are today's, unless the file gives a date."""
    document = read_document(path, ServiceFile)
    if name is not None:
        document.override("name", name, "--service")
    reading = adopt_timezone(document, reading)
    document.day = document.get("date", date) or now.astimezone(document.zone).date()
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
    if (listed := listed_fleet(document, file, reading)) is None:
        vehicles = fleet_of(document, file, file.fleet, zone_centres(file, settings.area))
    else:
        vehicles = listed.vehicles
        notes += listed.notes
    if over := sum(bool(vehicle.shifts) and vehicle.shifts[-1].end <= now for vehicle in vehicles):
        notes.append(f"{document.label}: every shift is over for {over:,} of its vehicles, so they do not join")
    return Service(file.name, settings, model, vehicles, network, tuple(notes))
