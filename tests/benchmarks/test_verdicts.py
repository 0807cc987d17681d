"""A benchmark must be able to fail."""

import math

import pytest

from benchmarks.audited import Auditor
from benchmarks.scoreboard import Scoreboard
from benchmarks.workloads import uniform

CHECKER = """
import csv, sys
rows = list(csv.DictReader(open(sys.argv[1])))
print(len(rows), "rides", *sys.argv[2:])
sys.exit(len(rows) > 10)
"""


@pytest.mark.parametrize(("value", "exit_code"), [(2, 0), (2.01, 1), (math.nan, 1)])
def test_a_figure_past_its_target_or_missing_is_a_miss(value, exit_code):
    ceiling, floor = Scoreboard("ceiling"), Scoreboard("floor")
    ceiling.at_most("time", value, 2)
    floor.at_least("gain", -value, -2)
    assert ceiling.exit_code == floor.exit_code == exit_code


def test_the_checker_gets_each_run_with_its_limits_and_one_fault_fails_the_benchmark(tmp_path, capsys):
    (tmp_path / "checker.py").write_text(CHECKER)
    auditor = Auditor(tmp_path / "checker.py")
    auditor.simulate(uniform(vehicles=5, calls=10, seed=1).with_settings(policy="myopic"))
    assert auditor.conclude(Scoreboard("first")) == 0
    auditor.simulate(uniform(vehicles=5, calls=20, seed=1).with_settings(policy="myopic"))
    assert auditor.conclude(Scoreboard("second")) == 1
    assert "20 rides --seats=4 --speed-kmh=20.0 --max-wait-s=600" in capsys.readouterr().out
