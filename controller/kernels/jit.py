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
from llvmlite import ir
from numba.core import cgutils, codegen, compiler
from numba.extending import intrinsic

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


class _Unloaded:
    def set_env(self, name: str, environment: Any) -> None:
        """No machine code exists that could be told."""


class _LinkedOnly(codegen.JITCodeLibrary):
    """Code that only goes into its callers.

    Numba would optimise it and make machine code of it, with all that it calls, and then again in every caller.
    Leaving that to the kernels halves the time of a first start.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return _Unloaded() if self._finalized else self._codegen


class _InnerCompiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _LinkedOnly(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


_INNER = {"no_cpython_wrapper": True, "pipeline_class": _InnerCompiler, **_OPTIONS}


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
    return cast(Function, _compile_once(_njit(**_INNER)(function)))


def inline(function: Function) -> Function:
    """Compile a small function into each kernel that calls it."""
    return cast(Function, _compile_once(_njit(forceinline=True, **_INNER)(function)))


def stack_array(dtype: Any, length: int) -> Callable[[], Any]:
    """A function that gives a kernel an array on its stack. It lasts until that kernel returns."""
    kind = numba.types.Array(numba.from_dtype(dtype), 1, "C")

    def allocate(typing_context: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            memory = cgutils.alloca_once(builder, ir.IntType(64), -(-length * dtype.itemsize // 8))
            array = context.make_array(kind)(context, builder)
            shape, size = (context.get_constant(numba.intp, each) for each in (length, dtype.itemsize))
            data = builder.bitcast(memory, array.data.type)
            context.populate_array(array, data=data, shape=[shape], strides=[size], itemsize=size, meminfo=None)
            return array._getvalue()

        return kind(), build

    return cast(Callable[[], Any], intrinsic(allocate))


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
