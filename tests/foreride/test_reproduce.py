import csv
import io
from contextlib import redirect_stdout
from statistics import fmean
from xml.etree import ElementTree

import pytest

from foreride.cli import main
from generator.runs.offline import simulate
from generator.runs.summary import summarise
from generator.scenarios.loading import load_scenario
from generator.scenarios.options import RunOptions
from tests.generator.report.pages import Report

SEEDS = (7, 8)


def mean_total_min(scenario, policy, *changes, solver="pso"):
    """Wait and ride by the plain way: a scenario's run, with its summary."""
    options = (RunOptions(scenario, policy=policy, solver=solver, seed=seed, changes=changes) for seed in SEEDS)
    means = [summarise(simulate(load_scenario(each)))["measured"] for each in options]
    return fmean(each["mean_wait_s"] + each["mean_ride_s"] for each in means) / 60


def leading(cell):
    return float(cell.split()[0])


def test_every_table_and_plot_comes_from_the_runs_that_it_names(tmp_path):
    with redirect_stdout(io.StringIO()) as output, pytest.raises(SystemExit, match="0"):
        main(["reproduce", "--replications=2", "--seed=7", f"--out={tmp_path}"])
    printed, report = output.getvalue(), Report(tmp_path / "report.html")
    assert "reconstructed" in printed and "reconstructed" in report.text

    one, two = (mean_total_min("paper-nine", policy) for policy in ("myopic", "two-step"))
    totals = report.rows("Table 2: nine zones")[8:12]
    assert [leading(row[2]) for row in totals[:3]] == pytest.approx([one, two, one - two], abs=0.006)
    assert leading(totals[3][2]) == pytest.approx(100 * (1 - two / one), abs=0.06)
    assert [row[3] for row in totals] == ["45.58 (3.47)", "43.20 (4.23)", "2.38", "5.2%"]
    assert totals[0][2] in printed
    assert report.rows("Table 3: four zones")[11][3] == "9.1%"
    assert report.rows("Table 4: driving for each vehicle")[4][3] == "179.87 (11.75)"

    small = mean_total_min("paper-four", "two-step", "swarm.particles=5", "swarm.iterations=5")
    swarms = report.table("Table 1: the swarm's size (two steps, four zones)")
    assert list(swarms) == ["5 × 5", "10 × 10", "15 × 15"]
    assert leading(swarms["5 × 5"][0]) == pytest.approx(small, abs=0.006)

    sooner = mean_total_min("paper-nine", "two-step", "tau_s=72")
    gain = report.table("Figure 5: gain in wait and ride, by τ")["1.2"][0]
    assert leading(gain) == pytest.approx(100 * (1 - sooner / one), abs=0.06)

    exact = mean_total_min("paper-nine", "two-step", solver="exact")
    *_, excess, whole = report.rows("The 10 × 10 swarm against the exact optimum")[1]
    assert leading(excess) > 0
    assert leading(whole) == pytest.approx(100 * (two / exact - 1), abs=0.06)

    growth = [leading(row[2]) for row in report.rows("Figure 6: CPU ms so far")]
    assert len(growth) == 8 and growth == sorted(growth) and growth[0] > 0
    for plot in ("gains", "tau", "growth"):
        assert ElementTree.parse(tmp_path / f"{plot}.svg").find("{*}polyline") is not None
    with (tmp_path / "runs.csv").open(newline="") as file:
        assert {(row["seed"], row["calls"]) for row in csv.DictReader(file)} == {("7", "120"), ("8", "120")}


def test_a_folder_that_cannot_be_written_is_refused_before_the_runs(foreride, tmp_path):
    (tmp_path / "file").touch()
    status, _, err = foreride("reproduce", "--replications=1000", f"--out={tmp_path / 'file'}")
    assert status == 1
    assert "cannot be written" in err
