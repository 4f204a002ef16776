"""The config file: its tables, and the loader that checks them."""

from tracker.config.load import load_config, parse_config
from tracker.config.schema import Config

__all__ = ["Config", "load_config", "parse_config"]
