import subprocess
import sys

import pytest

from tests.deploy.files import ROOT

pytestmark = pytest.mark.apache


def test_a_short_soak_with_workers_cut_off_loses_and_contradicts_nothing():
    command = [sys.executable, "-m", "benchmarks.soak", "cut_off", "cut_one", "--faults", "2", "--calls", "400"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=900, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "1 cut_off" in done.stdout
