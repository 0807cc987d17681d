"""A mistake names its file and key, or its flag, and says what would be right."""

import re
from datetime import UTC, datetime
from pathlib import Path

import pytest

from controller.messages.settings import Settings, Swarm
from generator.scenarios import schema
from generator.scenarios.loading import load_scenario
from generator.scenarios.options import RunOptions
from generator.scenarios.scenario import Drivers, Riders
from generator.scenarios.service import read_service
from generator.tables.options import ReadOptions
from streams.errors import ForerideError
from tests.generator import line

TOWN = (line.EXAMPLES / "town.toml").read_text()
SERVICE = (line.EXAMPLES / "service.toml").read_text()
NOW = datetime(2026, 3, 2, 12, tzinfo=UTC)
LAST = "calls_per_hour = 14"


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("max_wait_s", "max_wait", "settings.max_wait: there is no such key; did you mean max_wait_s?"),
        ("[riders]", "[rider]", "rider: there is no such key; did you mean riders?"),
        ("seats = 6", "seets = 6", "fleet[0].seets: there is no such key; did you mean seats?"),
        (LAST, "rate = 14", "periods[1].rate: there is no such key; the keys are start, end, calls_per_hour"),
        ("width_m = 100", "width = 100", "zones.station.width: there is no such key; did you mean width_m?"),
        ("version = 1", "version = 1\nseed = 4", "seed: there is no such key; it belongs under [settings]"),
        (LAST, f"{LAST}\ncalls = 9", "periods[1].calls: there is no such key; it belongs at the top"),
        ("dwell_s = 30", 'policy = "twostep"', "settings.policy: 'twostep' is not a choice; did you mean two-step?"),
        ("dwell_s = 30", 'dwell_s = "30"', "settings.dwell_s: expected a number, got text"),
        ("dwell_s = 30", "dwell_s = nan", "settings.dwell_s: expected a number >= 0"),
        ("count = 5", "count = 2.5", "fleet[0].count: expected a whole number, got a number"),
        ("lat = 61.1500", "lat = 161.15", "zones.college.lat: expected a number <= 90"),
        (LAST, "", "periods[1]: the key calls_per_hour is missing"),
        ("[[fleet]]", "[fleet]", "fleet: expected a list of tables; write [[fleet]]"),
        ('"college", w', '"colege", w', "patterns[3].destination: there is no zone 'colege'; did you mean college?"),
        ('zone = "centre"', 'zone = "center"', "fleet[0].zone: there is no zone 'center'; did you mean centre?"),
        (
            "Europe/Oslo",
            "Europe/Olso",
            "settings.timezone: 'Europe/Olso' is not an IANA name; did you mean Europe/Oslo?",
        ),
        ('end = "09:00"', 'end = "9 am"', "periods[0].end: expected a time of day"),
        ('end = "09:00"', 'end = "05:00"', "periods[0]: end must come after start"),
        ('end = "12:00"', 'end = "06:00"', "end: it must come after start"),
        ('start = "06:30"', 'start = "dawn"', 'start: expected a time such as "07:30"'),
        ("version = 1", "", "the key version is missing"),
        ("version = 1", "version = 3", "version: this release reads versions 1 to 2, not 3; upgrade"),
        ("count = 5", "count 5", "cannot be read as TOML: Expected '=' after a key"),
        ("count = 5", "count = " + "[" * 5000, "cannot be read as TOML"),
        ("count = 5", 'count = 5\nid = "bus"', "fleet[0]: id names one vehicle"),
        ("seats = 6", "seats = 0", "fleet[0]: a vehicle needs at least one seat"),
        ("dwell_s = 30", 'clock = "wall"', "settings.clock: a scenario keeps its own time"),
        ("dwell_s = 30", 'area = "1,2,3"', "settings.area: '1,2,3' should be S,W,N,E"),
        ("[riders]", "[riders]\nno_show_share = 0.1", "riders.no_show_share: only a driver finds"),
        (LAST, f"{LAST}\n[drivers]\nreport_every_s = 600", "drivers.report_every_s: it must be less than"),
        (LAST, f"{LAST}\n" + line.scripted("brakedown", "08:00"), "is not a type of input; did you mean breakdown?"),
        (LAST, f"{LAST}\n" + line.scripted("cancel", "08:00", 'rid = "r1"'), "inputs[0].rid: there is no such key"),
        (LAST, f"{LAST}\n" + line.scripted("tick", "05:00"), "inputs[0].at: it comes before start"),
    ],
    ids=lambda text: text[:20],
)
def test_in_a_scenario_file(tmp_path, right, wrong, message):
    path = tmp_path / "town.toml"
    assert right in TOWN
    path.write_text(TOWN.replace(right, wrong, 1))
    with pytest.raises(ForerideError, match=f"^{re.escape(str(path))}.*{re.escape(message)}"):
        load_scenario(RunOptions(str(path)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"scenario": "paper-nien"},
            "'paper-nien' is neither a built-in scenario nor a TOML file; did you mean paper-n",
        ),
        ({"scenario": "trips.csv"}, "'trips.csv' is not a TOML scenario; give a trip file with --trips"),
        ({"scenario": "absent.toml"}, "absent.toml cannot be read: No such file"),
        ({"speed_kmh": 0.0}, "--speed-kmh: expected a number >= 1"),
        ({"max_wait_s": float("inf")}, "--max-wait-s: expected a number <= 86400"),
        ({"seed": -1}, "--seed: expected a whole number >= 0"),
        ({"timezone": "New York"}, "--timezone: 'New York' is not an IANA name"),
        ({"area": "3,2,1,4"}, "--area: '3,2,1,4': an area needs south < north"),
        ({"changes": ("efort=high",)}, "--set efort: there is no such key; did you mean effort?"),
        ({"changes": ("swam.particles=3",)}, "--set swam.particles: there is no such key; did you mean swarm?"),
        ({"changes": ("effort",)}, "--set 'effort' should be KEY=VALUE"),
        ({"changes": ("calls.more=1",)}, "--set calls.more: 'calls' is not a table"),
    ],
)
def test_in_the_run_options(options, message):
    with pytest.raises(ForerideError, match=f"^{re.escape(message)}"):
        load_scenario(RunOptions(**options))


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("dwell_s", "dwel_s", "settings.dwel_s: there is no such key; did you mean dwell_s?"),
        ("version = 2", "version = 2\ncalls = 5", "calls: there is no such key; it belongs in a scenario file"),
        ('name = "santiago"', "", "the key name is missing"),
        ('name = "santiago"', 'name = "two words"', "name: a service name is"),
        ('area = "-33.50,-70.72,-33.40,-70.58"', "", "settings: the key area is missing"),
    ],
)
def test_in_a_service_file(tmp_path, right, wrong, message):
    path = tmp_path / "service.toml"
    path.write_text(SERVICE.replace(right, wrong, 1))
    with pytest.raises(ForerideError, match=f"^{re.escape(f'{path}: {message}')}"):
        read_service(path, ReadOptions(), NOW)


@pytest.mark.parametrize(
    "table", [Settings, Swarm, Riders, Drivers, schema.ScenarioFile, schema.FleetEntry, schema.ZoneEntry]
)
def test_every_key_is_in_the_manual(table):
    page = (Path(__file__).parents[3] / "docs" / "reference.md").read_text(encoding="utf-8")
    assert [key for key in table.__struct_fields__ if not re.search(rf"`[\[\w.]*\b{key}\]*`", page)] == []
