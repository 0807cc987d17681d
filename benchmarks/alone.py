"""Running one piece of work in a fresh process, so that its peak memory is its own."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple


class Cost(NamedTuple):
    result: Any
    seconds: float
    peak_mb: float


def _measured(work: Callable[..., Any], *arguments: Any) -> Cost:
    start = time.perf_counter()
    result = work(*arguments)
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Cost(result, seconds, peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6)


def alone(work: Callable[..., Any], *arguments: Any) -> Cost:
    """A new process starts from its parent's peak, so keep the parent small: prepare large inputs this way too."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, work, *arguments).result()
