import json
import subprocess
import sys

import pytest

from foreride.cli import COMMANDS
from tests.generator import line


@pytest.mark.parametrize("name", [name for group in COMMANDS.values() for name in group])
def test_every_command_has_help(foreride, name):
    status, out, _ = foreride(name, "--help")
    assert status == 0 and f"foreride {name}" in out
    assert name in foreride("--help")[1]
    assert "<bool>" not in out


def test_help_loads_nothing_heavy():
    check = "assert not {'numba', 'faust', 'aiokafka', 'scipy'} & set(sys.modules)"
    runs = "for name in ('simulate', 'demo', 'generate'):\n with contextlib.suppress(SystemExit): main([name, '-h'])"
    code = f"import contextlib, sys\nfrom foreride.cli import main\n{runs}\n{check}"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_simulate_sums_up_a_trip_file_and_tells_of_its_bad_rows(foreride, tmp_path):
    trips = line.trip_file(tmp_path, [("a", "2026-03-02 07:00", 0, 1), ("b", "soon", 0, 1)])
    options = "--timezone", "Asia/Tokyo", "--vehicles", 1, "--speed-kmh", 36, "--max-wait-s", 60, "--policy", "myopic"
    status, out, err = foreride("simulate", "--trips", trips, *options, "--out", tmp_path / "out")
    assert status == 0
    assert "trips: 1 call, 1 vehicle, myopic with pso" in out and "Delivered  1 (100.0%)" in out
    assert "1 row skipped" in err and "line 3" in err
    assert json.loads((tmp_path / "out/summary.json").read_text())["skipped_rows"] == 1
    assert "2026-03-02T07:00:00.000+09:00" in (tmp_path / "out/rides.csv").read_text()


def test_an_error_is_one_line(foreride):
    assert foreride("simulate", "--set", "ef\nfort=high") == (
        1,
        "",
        "Error: --set ef\\nfort: there is no such key; did you mean effort?\n",
    )


def test_outputs_never_overwrite_the_trips(foreride, tmp_path):
    trips = line.trip_file(tmp_path, [("a", "2026-03-02T07:00:00Z", 0, 1)], "rides.csv")
    before = trips.read_bytes()
    status, _, err = foreride("simulate", "--trips", trips, "--out", tmp_path)
    assert (status, trips.read_bytes()) == (1, before) and "also the file being read" in err


@pytest.mark.parametrize("speedup", ["-1", "nan", "inf"])
def test_a_speedup_that_means_nothing_is_refused(foreride, speedup):
    status, _, err = foreride("demo", "--speedup", speedup)
    assert status == 2 and "--speedup" in err
