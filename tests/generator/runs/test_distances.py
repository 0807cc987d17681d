import csv

import pytest

from generator.report.facts import all_vehicles
from generator.runs.offline import simulate
from generator.runs.outputs import write_rides
from generator.runs.summary import summarise
from generator.scenarios.loading import load_scenario
from generator.scenarios.options import RunOptions


def test_at_one_speed_a_runs_distances_are_its_driving_times(tmp_path):
    run = simulate(load_scenario(RunOptions("paper-four", seed=1)).with_settings(policy="myopic"))
    figures, speed = summarise(run), run.scenario.settings.speed_kmh / 3.6
    riding_s = sum(load * seconds for load, seconds in run.driving_by_load.items())
    expected = [speed * seconds for seconds in (figures["driving_s"], figures["empty_driving_s"], riding_s)]
    assert [figures[key] for key in ("driven_m", "empty_m", "ridden_m")] == pytest.approx(expected, rel=1e-4)
    write_rides(run, tmp_path / "rides.csv")
    rows = csv.DictReader((tmp_path / "rides.csv").read_text().splitlines())
    assert sum(float(row["ride_m"] or 0) for row in rows) == pytest.approx(figures["ridden_m"])


def test_a_vehicle_that_joins_later_is_counted_from_the_start():
    scenario = load_scenario(RunOptions("examples/paratransit.toml"))
    assert len(all_vehicles(scenario)) == len(scenario.vehicles) + 1
