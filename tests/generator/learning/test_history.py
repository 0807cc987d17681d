import json
import re

import pytest

from controller.messages.settings import Area
from generator.learning.history import read_history
from generator.learning.model import learn
from generator.learning.model_file import save_learned
from generator.tables.options import ReadOptions
from streams.errors import ForerideError
from tests.generator.learning.histories import AREA, HOUR_MS, MONDAY_MS, WEEKDAYS, history, period_at, share, write

OPTIONS = ReadOptions("UTC")
TRIPS = history((WEEKDAYS, 7, 8, 40, "home", "work"), (WEEKDAYS, 7, 8, 40, "home", "park"))
NEXT_WEEK_MS = MONDAY_MS + 7 * 24 * HOUR_MS


@pytest.fixture(scope="module")
def learned():
    return learn(TRIPS, AREA)


@pytest.fixture
def learned_file(tmp_path, learned):
    save_learned(learned, tmp_path / "demand.json")
    return tmp_path / "demand.json"


def test_learning_first_and_learning_in_one_go_give_one_model(foreride, tmp_path, learned):
    trips, out = write(TRIPS, tmp_path / "trips.csv"), tmp_path / "model"
    status, printed, _ = foreride("learn", trips, "--area", "10,20,10.2,20.2", "--out", out)
    assert status == 0
    assert f"Learned from {len(TRIPS)} calls, 2026-03-02 07:0" in printed
    assert read_history(out, OPTIONS, AREA, NEXT_WEEK_MS).model == learned.model
    assert read_history(trips, OPTIONS, AREA, NEXT_WEEK_MS).model == learned.model


def test_learn_does_not_write_over_its_history(foreride, tmp_path):
    trips = write(TRIPS, tmp_path / "trips.csv")
    before = trips.read_bytes()
    status, _, err = foreride("learn", trips, "--out", trips)
    assert status == 1
    assert trips.read_bytes() == before
    assert "the file being read" in err


def test_calls_from_the_runs_start_on_leave_no_trace(tmp_path):
    start_ms = int(TRIPS.at_ms[200])
    whole = read_history(write(TRIPS, tmp_path / "whole.csv"), OPTIONS, AREA, start_ms)
    past = read_history(write(TRIPS.take(slice(200)), tmp_path / "past.csv"), OPTIONS, AREA, None)
    assert whole.model == past.model is not None
    assert f"{len(TRIPS) - 200} calls left out" in whole.notes[0]


def test_the_runs_own_trips_are_no_history(tmp_path):
    model, notes = read_history(write(TRIPS, tmp_path / "trips.csv"), OPTIONS, AREA, int(TRIPS.at_ms[0]))
    assert model is None
    assert "is not used as history" in notes[0]
    assert "in the future" in notes[0]


def test_a_file_learned_from_even_one_call_of_the_run_is_not_used(learned_file):
    model, notes = read_history(learned_file, OPTIONS, AREA, int(TRIPS.at_ms[-1]))
    assert model is None
    assert "give the trip file itself" in notes[0]
    assert read_history(learned_file, OPTIONS, AREA, int(TRIPS.at_ms[-1]) + 1).model is not None


def test_a_learned_file_is_cut_down_to_a_smaller_area(learned_file):
    model = read_history(learned_file, OPTIONS, Area(10, 20, 10.2, 20.1), None).model
    period = period_at(model, "weekday", 7.5)
    assert max(zone.centre.lon for zone in model.zones) < 20.1
    assert period.calls_per_hour == pytest.approx(40, rel=0.2)
    assert share(model, period, "home", "work") > 0.95
    half_of_work = read_history(learned_file, OPTIONS, Area(10, 20, 10.15, 20.1), None).model
    assert period_at(half_of_work, "weekday", 7.5).calls_per_hour == pytest.approx(20, rel=0.3)


def test_another_citys_file_is_not_used(learned_file):
    model, notes = read_history(learned_file, OPTIONS, Area(40, -74, 41, -73), None)
    assert model is None
    assert "none of its demand lies in the service area" in notes[0]


def test_a_learned_file_survives_an_editor(learned_file, learned):
    learned_file.write_text(json.dumps(json.loads(learned_file.read_text()), indent=2, sort_keys=True), "utf-16")
    assert read_history(learned_file, OPTIONS, AREA, None).model == learned.model


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text.replace('"version":1', '"version":2', 1), "format 2, and this release reads 1"),
        (lambda text: text[:-50], "damaged"),
        (lambda text: re.sub(r'"origin":\d+', '"origin":255', text), "a zone that is not there"),
    ],
)
def test_a_newer_or_damaged_file_is_refused(learned_file, change, cause):
    learned_file.write_text(change(learned_file.read_text()))
    with pytest.raises(ForerideError, match=cause):
        read_history(learned_file, OPTIONS, AREA, None)
