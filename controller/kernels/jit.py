"""How kernels are compiled and cached.

Numba drops a cached function only when its own file changes, although the machine code holds its callees too.
So the cache folder is named after the hash of every kernel's source.
"""

import hashlib
import os
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast, get_type_hints

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, codegen, compiler, registry
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

# With no memory runtime there is no reference counting, which would otherwise take most of the time.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_SCALARS = {int: numba.int64, float: numba.float64, bool: numba.boolean}
_kernels: list["_Kernel"] = []
# Numba's annotations leave out these options, and its configuration.
_njit: Any = numba.njit
_config: Any = numba.config
_types: Any = registry.cpu_target.typing_context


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


class _Kernel(partial[Any]):
    """Python calls the machine code directly: choosing it by the arguments' types takes longer than most kernels."""

    dispatcher: Any

    @property
    def _numba_type_(self) -> Any:
        return numba.typeof(self.dispatcher)

    def load(self, checked: bool) -> None:
        hints = get_type_hints(self.dispatcher.py_func, include_extras=True)
        del hints["return"]
        kinds = tuple(_SCALARS.get(hint) or hint.__metadata__[0] for hint in hints.values())
        code = self.dispatcher.compile(kinds)
        if checked:
            code = partial(_checked_call, self.dispatcher, kinds, code)
        self.__setstate__((code, (), {}, self.__dict__))  # type: ignore[attr-defined]


def _checked_call(dispatcher: Any, kinds: tuple[Any, ...], code: Any, *arguments: Any) -> Any:
    for name, kind, value in zip(dispatcher.py_func.__annotations__, kinds, arguments, strict=False):
        whole = isinstance(value, int | np.integer | np.bool_)
        if not (whole if kind in (numba.int64, numba.boolean) else _types.can_convert(numba.typeof(value), kind)):
            raise TypeError(f"{dispatcher.__name__} takes {kind} for `{name}`, not {numba.typeof(value)}")
    return code(*arguments)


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
    _kernels.append(each := _Kernel(_compile_once(dispatcher)))
    each.dispatcher = dispatcher
    return cast(Function, each)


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


def warm_up(checked: bool = False) -> None:
    """Compile every kernel, or load it from the cache, so that no call has to wait for one.

    A kernel trusts its caller for the types of its arguments. With `checked` it does not from then on, which is slow.
    """
    for each in _kernels:
        if checked or each.func is each.dispatcher:
            each.load(checked)


def kernels_cached() -> bool:
    """Whether `warm_up` will find every kernel in the cache."""
    dispatchers = (each.dispatcher for each in _kernels)
    return all(any(Path(each.stats.cache_path or "").glob(f"*.{each.__name__}-*.nbi")) for each in dispatchers)
