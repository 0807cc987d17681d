"""Foreride: a real-time dispatcher for shared on-demand vehicles."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from controller.dispatcher import Dispatcher
    from streams.network_file import load_network

__all__ = ["Dispatcher", "load_network"]

_MODULES = {"Dispatcher": "controller.dispatcher", "load_network": "streams.network_file"}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `foreride --help` does not wait for Numba."""
    if name not in _MODULES:
        raise AttributeError(f"module 'foreride' has no attribute {name!r}")
    from foreride.namesakes import import_ours

    globals()[name] = getattr(import_ours(_MODULES[name]), name)
    return globals()[name]
