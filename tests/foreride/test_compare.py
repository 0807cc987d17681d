import csv
import json
from statistics import fmean, stdev

import pytest

from generator.scenarios.options import RunOptions
from generator.studies.comparison import Comparison, variants_of
from tests.generator.report.pages import Report

SHORT = ["paper-four", "--set", "calls=40", "--set", "unmeasured_s=0"]


def rows_of(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_differences_are_paired_by_seed_and_agree_with_separate_simulations(foreride, tmp_path):
    shared = [*SHORT, "--policy", "myopic"]
    status, printed, _ = foreride(
        "compare", *shared, "--vehicles=4,8", "--seed=5", "--replications=3", "--out", tmp_path
    )
    assert status == 0

    def wait_min(vehicles, seed):
        foreride("simulate", *shared, "--vehicles", vehicles, "--seed", seed, "--out", tmp_path / "alone")
        return json.loads((tmp_path / "alone/summary.json").read_text())["mean_wait_s"] / 60

    changes = [wait_min(8, seed) - wait_min(4, seed) for seed in (5, 6, 7)]
    expected = {"mean": fmean(changes), "margin": 4.3027 * stdev(changes) / 3**0.5}
    summary = json.loads((tmp_path / "comparison.json").read_text())
    assert (summary["version"], summary["baseline"], summary["seeds"]) == (1, "4 vehicles", [5, 6, 7])
    assert summary["variants"][1]["differences"]["wait_min"] == pytest.approx(expected, abs=1e-3)
    text = f"{expected['mean']:+.2f} ± {expected['margin']:.2f}"
    assert text in printed
    assert text in Report(tmp_path / "report.html").table("Differences from 4 vehicles")["Wait (min)"][0]
    runs = [(row["vehicles"], row["seed"]) for row in rows_of(tmp_path / "runs.csv")]
    assert runs == [(vehicles, seed) for vehicles in "48" for seed in "567"]


def test_with_nothing_varied_the_three_policies_meet_the_same_calls(foreride, tmp_path):
    assert foreride("compare", *SHORT, "--set", "effort=low", "--replications=1", "--out", tmp_path)[0] == 0
    rides = [rows_of(tmp_path / policy / "rides.csv") for policy in ("myopic", "two-step", "predictive")]
    calls = [[(row["id"], row["called_at"], row["origin_lat"]) for row in rows] for rows in rides]
    assert len(calls[0]) == 40 and calls[0] == calls[1] == calls[2]
    assert rides[0] != rides[1] != rides[2]
    assert "One replication gives no interval" in Report(tmp_path / "report.html").text


def test_the_report_shows_each_variants_refusals_even_if_it_served_nobody(foreride, tmp_path):
    options = ["--policy=myopic", "--vehicles=9", "--vehicles=0", "--replications=2"]
    assert foreride("compare", *SHORT, *options, "--out", tmp_path)[0] == 0
    report = Report(tmp_path / "report.html")
    assert report.table("Outcomes") == {
        "Delivered": ["100.0%", "0.0%"],
        "Refused: no vehicle in service": ["0.0%", "100.0%"],
    }
    assert report.table("Means")["Wait (min)"][1] == "–"
    assert {"Wait", "Ride", "Detour", "Refusals, by time", "Refused: 0 vehicles"} <= report.cards.keys()
    assert "Refused: 9 vehicles" not in report.cards


def test_variants_are_named_by_what_differs():
    variants = variants_of(["myopic", "two-step", "myopic"], ["exact"], [1, 20])
    assert [variant.label for variant in variants] == [
        "myopic, 1 vehicle",
        "myopic, 20 vehicles",
        "two-step, 1 vehicle",
        "two-step, 20 vehicles",
    ]


@pytest.mark.parametrize(("calls", "replications"), [(120, 10), (10_001, 2)])
def test_long_runs_get_fewer_replications_unless_told(calls, replications):
    options = RunOptions(scenario="paper-four", changes=(f"calls={calls}",))
    assert len(Comparison(options, variants_of([], [], [1, 2])).seeds) == replications


@pytest.mark.parametrize(
    ("arguments", "code", "said"),
    [
        (["--policy=myopic"], 1, "only one variant"),
        (["--policy=myopic,greedy"], 2, "'greedy' is not one of"),
        (["--vehicles=5,-1"], 2, "'-1' is not a number"),
        (["--vehicles=5,30000"], 1, "20,000"),
        (["--vehicles=" + ",".join(map(str, range(1, 14)))], 1, "at most 12"),
        (["--replications=0"], 2, "--replications"),
    ],
)
def test_a_mistake_is_named_before_anything_is_run(arguments, code, said, foreride, tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    status, _, err = foreride("compare", *arguments, "--out", tmp_path / "out")
    assert status == code
    assert said in err
    assert not (tmp_path / "out").exists()


def test_the_trips_are_not_overwritten_by_the_results(foreride, tmp_path):
    (tmp_path / "runs.csv").write_text("mine")
    status, _, err = foreride("compare", "--trips", tmp_path / "runs.csv", "--out", tmp_path)
    assert status == 1
    assert "also the file being read" in err
