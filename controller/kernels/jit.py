"""How kernels are compiled and cached.

Numba drops a cached function only when its own file changes, although the machine code holds its callees too.
So the cache folder is named after the hash of every kernel's source.
"""

import hashlib
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast, get_type_hints

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# With no memory runtime there is no reference counting, which would otherwise take most of the time.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_SCALARS = {int: numba.int64, float: numba.float64, bool: numba.boolean}
_kernels: list[Any] = []
# Numba's annotations leave out these options, and its configuration.
_njit: Any = numba.njit
_config: Any = numba.config


@cache
def _cache_folder() -> Path:
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "foreride"  # noqa: PTH111
    return Path(_config.CACHE_DIR or home) / hashlib.sha256(sources).hexdigest()[:16]


def _compile_once(dispatcher: Any) -> Any:
    """Stop Numba from compiling a function again for every constant that a caller passes."""
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(numba.types.unliteral, args)), kws)
    return dispatcher


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. Its annotations give its one signature."""
    folder, configured = _cache_folder(), _config.CACHE_DIR
    _config.CACHE_DIR = str(folder)
    try:
        dispatcher = _njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # Nowhere to write a cache.
        dispatcher = _njit(nogil=True, **_OPTIONS)(function)
    finally:
        _config.CACHE_DIR = configured
    _kernels.append(_compile_once(dispatcher))
    return cast(Function, dispatcher)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, _compile_once(_njit(no_cpython_wrapper=True, **_OPTIONS)(function)))


def inline(function: Function) -> Function:
    """Compile a small function into each kernel that calls it."""
    return cast(Function, _compile_once(_njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)))


def warm_up() -> None:
    """Compile every kernel, or load it from the cache, so that no call has to wait for one."""
    for dispatcher in _kernels:
        if not dispatcher.overloads:
            hints = get_type_hints(dispatcher.py_func, include_extras=True)
            del hints["return"]
            dispatcher.compile(tuple(_SCALARS.get(hint) or hint.__metadata__[0] for hint in hints.values()))


def kernels_cached() -> bool:
    """Whether `warm_up` will find every kernel in the cache."""
    return all(any(Path(each.stats.cache_path or "").glob(f"*.{each.__name__}-*.nbi")) for each in _kernels)
