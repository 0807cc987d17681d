"""From run options to a scenario that is ready to run."""

from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from pathlib import Path
from zoneinfo import ZoneInfo

import msgspec

from controller.messages.demand import DemandModel
from controller.messages.inputs import Configure, Input, SetStanding
from controller.messages.settings import Area, Settings
from controller.messages.values import DAY_S, Vehicle
from controller.network import Network
from generator.demand import draw_calls
from generator.scenarios import fleet, standing
from generator.scenarios.document import Document
from generator.scenarios.options import MAX_FLEET, RunOptions
from generator.scenarios.overrides import scenario_document
from generator.scenarios.riders import with_riders
from generator.scenarios.scenario import Drivers, Scenario, dice
from generator.scenarios.schema import ScenarioFile
from generator.scenarios.settings import adopt_timezone, checked_settings, placed_settings
from generator.scenarios.zones import model_of
from generator.tables.area import area_around
from generator.tables.options import ReadOptions
from generator.tables.times import moment
from generator.tables.trips import Trips, read_trips
from streams.errors import ForerideError
from streams.network_file import load_network

DEFAULT_DAY = date(2026, 3, 2)
"""A Monday. It is fixed, so that a scenario with no date gives the same run on every day."""
LONGEST = timedelta(days=366)
REMEMBERED_FOR_RETURNS_S = 2.0 * DAY_S
"""A return may be called long after its outward ride has ended."""


def load_scenario(options: RunOptions) -> Scenario:
    return ScenarioLoader().load(options)


class ScenarioLoader:
    """Loads variants of a scenario, reading each trip file, history and network once."""

    def __init__(self) -> None:
        self._trips, self._history, self._network = cache(read_trips), cache(_history), cache(load_network)

    def load(self, options: RunOptions) -> Scenario:
        name, document = scenario_document(options)
        reading = adopt_timezone(document, options.reading)
        checked_settings(document)
        trips = None if (path := document.path("trips")) is None else self._trips(path, reading)
        first_day = DEFAULT_DAY
        if trips is not None:
            document.zone = ZoneInfo(trips.timezone)
            first_day = moment(int(trips.at_ms[0])).astimezone(document.zone).date()
        document.day = document.get("date", date) or first_day
        fleet.adopt_rosters(document)
        file = document.convert(document.values, ScenarioFile)
        settings, network = placed_settings(document, file, self._network, trips)
        settings = _for_playing(document, file, settings)
        model = model_of(document, file)
        start, calls = _drawn(document, file, model, settings.seed) if trips is None else _cut(document, file, trips)
        script = _script(document, file, start, calls)
        if "return_of" in calls.needs and "keep_finished_s" not in file.settings:
            settings = msgspec.structs.replace(settings, keep_finished_s=REMEMBERED_FOR_RETURNS_S)
        notes = list(calls.notes)
        if (path := document.path("history")) is not None:
            model, remarks = self._history(path, reading, settings.area, None if trips is None else _ms(start))
            notes += remarks
        elif not file.known_demand:
            model = None
        if (listed := fleet.listed_fleet(document, file, reading, options.seats)) is not None:
            vehicles = _first(listed.vehicles, options.vehicles)
            notes += listed.notes
        else:
            served = None if trips is None else _servable(calls, settings.area, network)
            vehicles = _described(document, file, served, settings, options, notes)
        return Scenario(
            name=file.name or name or "trips",
            settings=settings,
            start=start,
            vehicles=vehicles,
            calls=calls,
            model=model,
            network=network,
            network_file=document.path("settings.network"),
            script=script,
            riders=file.riders,
            drivers=file.drivers or Drivers(),
            unmeasured_s=file.unmeasured_s,
            notes=tuple(notes),
        )


def _ms(at: datetime) -> int:
    return round(at.timestamp() * 1000)


def _history(
    path: Path, reading: ReadOptions, area: Area, before_ms: int | None
) -> tuple[DemandModel | None, tuple[str, ...]]:
    from generator.learning.history import read_history  # It brings SciPy, which most runs start without.

    history = read_history(path, reading, area, before_ms)
    return history.model, history.notes


def _for_playing(document: Document, file: ScenarioFile, settings: Settings) -> Settings:
    if settings.clock != "inputs":
        raise document.error("settings.clock", "a scenario keeps its own time; the wall clock is for service files")
    if file.drivers is not None and "vehicle_reports" not in file.settings:
        settings = msgspec.structs.replace(settings, vehicle_reports=True)
    if file.riders.no_show_share and not settings.vehicle_reports:
        raise document.error("riders.no_show_share", "only a driver finds that a rider is not there; add [drivers]")
    if settings.vehicle_reports and (file.drivers or Drivers()).report_every_s >= settings.silent_after_s:
        raise document.error("drivers.report_every_s", "it must be less than the setting silent_after_s")
    return settings


def _next_midnight(document: Document, at: datetime) -> datetime:
    next_day = at.astimezone(document.zone).date() + timedelta(days=1)
    return datetime.combine(next_day, time(), document.zone).astimezone(UTC)


def _drawn(document: Document, file: ScenarioFile, model: DemandModel | None, seed: int) -> tuple[datetime, Trips]:
    if model is None and not (file.inputs or file.standing):
        raise document.error("", "it has no calls; give [[periods]] and [zones], or trips")
    midnight = datetime.combine(document.day, time(), document.zone)
    openings = ((midnight + timedelta(minutes=period.start_minute)).astimezone(UTC) for period in file.periods)
    start = file.start or min([*openings, *(request.at for request in file.inputs)], default=midnight.astimezone(UTC))
    if model is None:
        return start, Trips.of([], document.zone.key)
    end = file.end or (start + LONGEST if file.calls else _next_midnight(document, start))
    if not start < end <= start + LONGEST:
        raise document.error("end", f"it must come after start, by at most {LONGEST.days} days")
    calls = draw_calls(model, start, end, dice(seed, "calls"), file.calls)
    if not (len(calls) or file.inputs or file.standing):
        raise document.error("periods", "they give no call between start and end; check their times, days and rates")
    return start, with_riders(calls, file.riders, _ms(start), dice(seed, "riders"))


def _cut(document: Document, file: ScenarioFile, trips: Trips) -> tuple[datetime, Trips]:
    first = 0 if file.start is None else int(trips.at_ms.searchsorted(_ms(file.start)))
    last = len(trips) if file.end is None else int(trips.at_ms.searchsorted(_ms(file.end)))
    calls = trips.take(slice(first, min(last, first + (file.calls or len(trips))))).linked()
    if not len(calls):
        span = " to ".join(f"{moment(int(ms)).astimezone(document.zone):%Y-%m-%d %H:%M}" for ms in trips.at_ms[[0, -1]])
        raise document.error("trips", f"none lies between start and end; they run from {span}")
    return file.start or min([moment(int(calls.at_ms[0])), *(request.at for request in file.inputs)]), calls


def _script(document: Document, file: ScenarioFile, start: datetime, calls: Trips) -> tuple[Input, ...]:
    for index, request in enumerate(file.inputs):
        if request.at < start:
            raise document.error(f"inputs[{index}].at", "it comes before start")
        if isinstance(request, Configure):
            raise document.error(f"inputs[{index}].type", "a scenario is configured by its [settings]")
    standing.check_links(document, file.standing)
    script = [*(SetStanding(at=start, standing=ride) for ride in file.standing), *file.inputs]
    last = max(start, moment(int(calls.at_ms.max(initial=0))), *(request.at for request in script))
    end = file.end or _next_midnight(document, last)
    if file.standing and not start < end <= start + LONGEST:
        raise document.error("end", f"it must come after start, by at most {LONGEST.days} days")
    return tuple(sorted(standing.ending(script, end, document.zone), key=lambda request: request.at))


def _first(vehicles: tuple[Vehicle, ...], count: int | None) -> tuple[Vehicle, ...]:
    if count is not None and count > len(vehicles):
        raise ForerideError(f"--vehicles {count} is more than the {len(vehicles):,} of the fleet file")
    return vehicles[:count]


def _servable(calls: Trips, area: Area, network: Network | None) -> Trips:
    served = fleet.within(calls, area)
    if not len(served):
        box = f"{area.south:g},{area.west:g},{area.north:g},{area.east:g}"
        first = f"{calls.origin_lat[0]:g},{calls.origin_lon[0]:g}"
        raise ForerideError(f"no trip lies inside the area {box} (S,W,N,E); the first starts at {first}")
    if network is not None and not len(served := fleet.within(served, area_around(network.lat, network.lon))):
        raise ForerideError("no trip in the area lies on the road network; is it the network of this city?")
    return served


def _described(
    document: Document,
    file: ScenarioFile,
    served: Trips | None,
    settings: Settings,
    options: RunOptions,
    notes: list[str],
) -> tuple[Vehicle, ...]:
    entries, size = list(file.fleet), options.vehicles
    if size is None and not entries:
        if served is None:
            raise document.error("", "it has no vehicles; give [[fleet]] or fleet_file, or run with --vehicles")
        size = fleet.size_for(served, settings)
        notes.append(f"The fleet of {size:,} is a first guess, from the busiest hour; choose another with --vehicles.")
    if size is not None:
        entries = fleet.resized(entries, size)
    if options.seats is not None:
        entries = [msgspec.structs.replace(entry, seats=options.seats) for entry in entries]
    if served is None:
        return fleet.fleet_of(document, file, entries, fleet.zone_centres(file, settings.area))
    count = min(sum(entry.count for entry in entries), MAX_FLEET)
    return fleet.fleet_of(document, file, entries, fleet.origins(served, settings.seed, count))
