"""Kernels trust their callers for the types of their arguments, so the callers are checked here."""

import subprocess
import sys

CHECKED = """
import sys, pytest
from controller.dispatcher import warm_up
warm_up(checked=True)
sys.exit(pytest.main(["-q", "-x", "-p", "no:cacheprovider", "-k", sys.argv[1], *sys.argv[2:]]))
"""
WRONG = """
import numpy as np
from controller.dispatcher import warm_up
from controller.kernels.layout import STOP
from controller.kernels.timetable import lateness
warm_up(checked=True)
lateness(np.zeros(8, STOP)[::2])
"""


def python(*arguments, root):
    return subprocess.run([sys.executable, "-c", *arguments], cwd=root, capture_output=True, text=True, check=False)


def test_every_call_of_a_kernel_has_the_types_that_it_was_compiled_for(request):
    files = [f"tests/controller/test_{name}.py" for name in ("predictive", "riders", "docs", "forecast")]
    done = python(CHECKED, "not any_size and not lose_less and not stamped", *files, root=request.config.rootpath)
    assert done.returncode == 0, done.stdout[-3000:]


def test_the_check_sees_an_array_that_is_not_contiguous(request):
    assert "TypeError: lateness takes" in python(WRONG, root=request.config.rootpath).stderr
