import shutil

import pytest


@pytest.fixture
def needs_prometheus():
    if not (shutil.which("prometheus") and shutil.which("promtool")):
        pytest.skip("needs Prometheus: put prometheus and promtool on PATH (Debian's package `prometheus` has both)")
