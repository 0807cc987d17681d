from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import orjson
import pytest

from controller.messages.inputs import AddVehicles
from generator.scenarios.loading import ScenarioLoader, load_scenario
from generator.scenarios.options import RunOptions
from generator.tables.trips import NOT_BOOKED
from streams.errors import ForerideError
from streams.wire import encode_input
from tests.generator import line

PARATRANSIT = str(line.EXAMPLES / "paratransit.toml")
ROWS = [(f"t{n}", f"2026-03-02T07:{n:02}:00Z", n / 10, 5) for n in range(20)]


def calls_of(**options):
    return list(load_scenario(RunOptions(**options)).calls.calls())


@pytest.mark.parametrize(("name", "zones", "tau_s"), [("paper-nine", 9, 288), ("paper-four", 4, 144)])
def test_the_papers_scenarios(name, zones, tau_s):
    scenario = load_scenario(RunOptions(name))
    settings, model = scenario.settings, scenario.model
    assert (len(scenario.calls), scenario.unmeasured_s) == (120, 1200)
    assert scenario.start == datetime(2026, 3, 2, 10, tzinfo=UTC)
    assert (settings.speed_kmh, settings.dwell_s, settings.max_wait_s, settings.tau_s) == (20, 0, None, tau_s)
    assert (settings.area.north - settings.area.south) * 111.195 == pytest.approx(9, abs=0.03)
    assert [vehicle.seats for vehicle in scenario.vehicles] == [4] * 9
    assert {vehicle.position for vehicle in scenario.vehicles} == {zone.centre for zone in model.zones}
    assert len(model.zones) == zones
    assert [period.calls_per_hour for period in model.periods] == [30, 60, 30, 0]
    assert [sum(each.weight for each in period.patterns) for period in model.periods[:3]] == pytest.approx([1] * 3)


def test_calls_depend_on_the_seed_and_on_nothing_that_is_compared():
    assert calls_of(seed=3) == calls_of(seed=3, policy="myopic", vehicles=20, seats=2) != calls_of(seed=4)


def test_run_options_override_the_file():
    changes = ("swarm.particles=5", "effort=high", "calls=7", "riders.cancel_share=0.5", "speed_kmh=99")
    scenario = load_scenario(RunOptions("paper-four", speed_kmh=30, vehicles=2, seats=7, changes=changes))
    assert (scenario.settings.speed_kmh, scenario.settings.swarm.particles, scenario.settings.effort) == (30, 5, "high")
    assert (len(scenario.calls), scenario.riders.cancel_share) == (7, 0.5)
    assert [(vehicle.id, vehicle.seats) for vehicle in scenario.vehicles] == [("v1", 7), ("v2", 7)]


def test_the_dispatcher_can_be_kept_from_knowing_the_demand():
    assert load_scenario(RunOptions(changes=("known_demand=false",))).model is None


@pytest.mark.parametrize("size", [0, 1, 5, 16, 17])
def test_a_mixed_fleet_is_resized_in_proportion(size):
    fleet = load_scenario(RunOptions(PARATRANSIT, vehicles=size)).vehicles
    assert len({vehicle.id for vehicle in fleet}) == size
    assert sum(vehicle.wheelchair_places > 0 for vehicle in fleet) == pytest.approx(size * 0.75, abs=0.99)


def test_riders_get_their_shares_of_parties_wheelchairs_and_bookings():
    scenario = load_scenario(RunOptions(PARATRANSIT, changes=("end=2026-03-23T00:00:00",)))
    calls, start_ms = scenario.calls, scenario.start.timestamp() * 1000
    booked = calls.take(calls.booked_ms != NOT_BOOKED)
    shares = len(booked) / len(calls), calls.wheelchairs.mean(), (calls.party == 2).mean()
    assert shares == pytest.approx((0.85, 0.25, 0.15), abs=0.03)
    assert calls.at_ms[0] == start_ms and (np.diff(calls.at_ms) >= 0).all()
    notice_h = (booked.booked_ms - booked.at_ms)[(booked.at_ms > start_ms) & (booked.needs["return_of"] == "")] / 3.6e6
    assert 1 <= notice_h.min() < 2 and 23 < notice_h.max() <= 24


def test_shifts_pass_midnight_and_repeat_by_the_local_clock(tmp_path):
    shifts = 'days = 2\nshifts = [{ start = 22:00:00, end = "30:00" }]'
    parts = ('timezone = "Europe/Oslo"', line.vehicle("owl", 0, shifts), line.call("a", "22:00", 0, 1))
    (vehicle,) = line.load(tmp_path, *parts, changes=("date=2026-03-28",)).vehicles
    assert [shift.start.hour for shift in vehicle.shifts] == [21, 20]
    assert [shift.end - shift.start for shift in vehicle.shifts] == [timedelta(hours=7), timedelta(hours=8)]


def test_a_large_fleet_is_added_in_inputs_that_fit(tmp_path):
    entry = '[[fleet]]\ncount = 2500\ndays = 30\nshifts = [{ start = "06:00", end = "14:00" }]'
    inputs = line.load(tmp_path, entry, line.call("a", "07:00", 0, 1)).opening()
    added = [request for request in inputs if isinstance(request, AddVehicles)]
    assert sum(len(request.vehicles) for request in added) == 2500
    assert max(len(encode_input(request)) for request in added) < 2**21


def test_with_trips_vehicles_start_at_origins_inside_the_area(tmp_path):
    trips = line.trip_file(tmp_path, [*ROWS, *((f"far{n}", "2026-03-02T07:00:00Z", 900, 5) for n in range(20))])
    options = RunOptions(trips=trips, area="9.9,19.9,10.2,20.1", vehicles=10)
    loader = ScenarioLoader()
    small, large, other = (loader.load(replace(options, **change)) for change in ({}, {"vehicles": 30}, {"seed": 1}))
    assert len(small.calls) == 40 and small.model is None
    assert large.vehicles[:10] == small.vehicles != other.vehicles
    starts = Counter(vehicle.position.lat for vehicle in large.vehicles)
    assert set(starts) == {line.lat(row[2]) for row in ROWS} and max(starts.values()) == 2


def test_trips_alone_are_enough(tmp_path):
    scenario = load_scenario(RunOptions(trips=line.trip_file(tmp_path, ROWS)))
    assert len(scenario.vehicles) == 5  # 81 km in one hour, at 20 km/h.
    assert "--vehicles" in scenario.notes[-1]
    assert scenario.settings.area.south < 10 < line.lat(5) < scenario.settings.area.north < 10.1


def test_trips_take_the_place_of_a_scenarios_own_demand(tmp_path):
    scenario = load_scenario(RunOptions("paper-nine", trips=line.trip_file(tmp_path, ROWS)))
    assert (len(scenario.calls), scenario.model, scenario.unmeasured_s, len(scenario.vehicles)) == (20, None, 0, 9)


def test_a_history_never_shows_the_dispatcher_the_calls_to_come(tmp_path):
    trips = line.trip_file(tmp_path, ROWS)
    earlier = [(f"h{n}", f"2026-02-23T{6 + n // 60:02}:{n % 60:02}:00Z", n % 7, 9) for n in range(180)]

    def model(rows):
        history = line.trip_file(tmp_path, rows, "history.csv")
        return load_scenario(RunOptions(trips=trips, history=history, area="9.9,19.9,10.2,20.1")).model

    assert model(ROWS) is None
    assert model(earlier + ROWS) == model(earlier) is not None


def test_a_scenario_names_files_from_its_own_folder(tmp_path):
    line.trip_file(tmp_path, ROWS)
    (tmp_path / "fleet.csv").write_text("vehicle,lat,lon,seats\nbus,10,20,12\ncar,10,20,\n")
    ring = [[19.9, 9.9], [20.1, 9.9], [20, 10.3], [19.9, 9.9]]
    (tmp_path / "area.geojson").write_bytes(orjson.dumps({"type": "Polygon", "coordinates": [ring]}))
    text = 'trips = "trips.csv"\nfleet_file = "fleet.csv"\nstart = "07:05"\nend = "07:08"\n'
    options = RunOptions(str(line.write(tmp_path, text + '[settings]\narea = "area.geojson"')), seats=3)
    scenario = load_scenario(options)
    assert scenario.calls.ids.tolist() == ["t5", "t6", "t7"]
    assert [(vehicle.id, vehicle.seats) for vehicle in scenario.vehicles] == [("bus", 12), ("car", 3)]
    assert len(scenario.settings.area.polygons) == 1
    with pytest.raises(ForerideError, match="--vehicles 3 is more than the 2"):
        load_scenario(replace(options, vehicles=3))


def test_an_area_that_holds_no_trip_is_an_error(tmp_path):
    with pytest.raises(ForerideError, match=r"no trip lies inside the area 19\.9,9\.9,20\.1,10\.2 .* starts at 10,20"):
        load_scenario(RunOptions(trips=line.trip_file(tmp_path, ROWS), area="19.9,9.9,20.1,10.2"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    town = line.EXAMPLES / "town.toml"
    (tmp_path / "town.toml").write_text(town.read_text(), encoding=encoding, newline="\r\n")
    assert calls_of(scenario=str(tmp_path / "town.toml")) == calls_of(scenario=str(town))
