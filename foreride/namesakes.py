"""Importing our packages in a program that has a `controller` or `streams` of its own."""

import pkgutil
import sys
from functools import cache
from importlib import import_module
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType

_PACKAGES = ("controller", "streams")
_ROOT = Path(__file__).resolve().parents[1]


def import_ours(module: str) -> ModuleType:
    """Ours stand in for their namesakes while the module is imported, and the program then has its own again."""
    theirs = {name: sys.modules.get(name) for name in _PACKAGES if _is_hidden(name)}
    sys.modules.update({name: _our_package(name) for name in theirs})
    try:
        if "controller" in theirs:  # All of it now, since no part could be found later.
            for part in pkgutil.walk_packages([str(_ROOT / "controller")], "controller."):
                _import_checked(part.name)
        return _import_checked(module)
    finally:
        for name, package in theirs.items():
            if package is None:
                del sys.modules[name]
            else:
                sys.modules[name] = package


def _import_checked(name: str) -> ModuleType:
    module = import_module(name)
    if not _is_ours(name, module.__file__):
        raise ImportError(f"{module.__file__} hides Foreride's own {name}; rename your package {name.split('.')[0]!r}")
    return module


def _is_ours(name: str, file: str | None) -> bool:
    return file is not None and Path(file).resolve().is_relative_to(_ROOT / name.partition(".")[0])


def _is_hidden(name: str) -> bool:
    if name in sys.modules:
        return not _is_ours(name, getattr(sys.modules[name], "__file__", None))
    spec = find_spec(name)
    return spec is not None and not _is_ours(name, spec.origin)


@cache
def _our_package(name: str) -> ModuleType:
    """Their `__init__` files hold no code, so none is run."""
    spec = spec_from_file_location(name, _ROOT / name / "__init__.py")
    assert spec is not None
    return module_from_spec(spec)
