"""The config file: its tables, and the loader that checks them."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tracker.config.load import load_config, parse_config
    from tracker.config.schema import Config

__all__ = ["Config", "load_config", "parse_config"]


def __getattr__(name: str) -> object:
    """Import on first use, so that `outputs-off` can read a drive's table without numpy."""
    if name not in __all__:
        raise AttributeError(f"module 'tracker.config' has no attribute {name!r}")
    return getattr(import_module("tracker.config.load"), name)
