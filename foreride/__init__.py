"""Foreride: a real-time dispatcher for shared on-demand vehicles."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from controller.dispatcher import Dispatcher
    from streams.network_file import load_network

__all__ = ["Dispatcher", "load_network"]


def __getattr__(name: str) -> Any:
    """Import on first use, so that `foreride --help` does not wait for Numba."""
    if name == "Dispatcher":
        from controller.dispatcher import Dispatcher

        return Dispatcher
    if name == "load_network":
        from streams.network_file import load_network

        return load_network
    raise AttributeError(f"module 'foreride' has no attribute {name!r}")
