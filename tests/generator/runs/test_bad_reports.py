from collections import Counter

import msgspec

from controller.messages import events as e
from generator.runs.offline import simulate
from generator.runs.summary import summarise
from generator.scenarios.drivers import Drivers
from generator.scenarios.loading import load_scenario
from generator.scenarios.options import RunOptions
from tests.generator import line
from tests.generator.line import call, vehicle
from tests.generator.runs.test_drivers import watched

ROUGH_WEEK = str(line.EXAMPLES / "rough-week.toml")


def test_the_example_uses_every_setting_of_drivers():
    drivers = load_scenario(RunOptions(ROUGH_WEEK)).drivers
    unused = {field.name for field in msgspec.structs.fields(Drivers) if getattr(drivers, field.name) == field.default}
    assert unused <= {"late_s", "dead_spot_s"}


def test_a_rough_day_ends_with_every_ride_accounted_for():
    run, events = watched(load_scenario(RunOptions(ROUGH_WEEK, changes=("end=2026-03-16T15:00:00", "inputs=[]"))))
    kinds, truth = Counter(map(type, events)), summarise(run)["truth"]
    assert all(kinds[kind] for kind in (e.RideCorrected, e.ReportIgnored, e.PositionDoubted, e.PaceLearned))
    assert (truth["left_open"], truth["rode_but_no_show"]) == (0, 0) and truth["delivered"] > 30
    assert truth["longest_idle_for_a_tap_s"] <= 900


def test_slow_traffic_and_slow_stops_take_as_long_as_asked(tmp_path):
    habits = "dwell_s = 60\n[drivers]\nspeed_factor = 0.5\ndwell_factor = 2"
    (ride,) = simulate(line.load(tmp_path, habits, vehicle("v", 0), call("a", "07:00", 1, 3))).rides
    assert (round(ride.wait_s), round(ride.ride_s)) == (200, 520)


def test_a_run_names_the_rides_whose_record_is_wrong(tmp_path):
    calls = [call(n, f"{7 + n}:00", 1, 5) for n in range(6)]
    habits = "[drivers]\nlost_share = 0.9\nspeed_factor = 0.5"
    truth = simulate(line.load(tmp_path, habits, vehicle("v", 0), *calls)).truth
    assert len(truth["differences"]) == truth["wrong_status"] + truth["wrong_vehicle"] + truth["wrong_time"] > 0
    assert all(each["recorded"] != each["true"] for each in truth["differences"])
    assert not simulate(line.load(tmp_path, "[drivers]", vehicle("v", 0), *calls)).truth["differences"]
