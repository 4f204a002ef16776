"""The options that name a weather file and say how to read it."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from tracker.cli._options import FILE
from tracker.config import Config
from tracker.simulation.weather import Weather, load_weather

log = logging.getLogger(__name__)

F = TypeVar("F", bound=Callable[..., Any])


def weather_options(command: F) -> F:
    """Add the options. The command takes them as `**weather_args`, for `open_weather`."""
    return click.option("--weather", "weather_path", type=FILE, help="A weather file.")(command)


def open_weather(config: Config, weather_path: Path | None) -> Weather | None:
    """Read the file, if one was named, and log what the user should know about it."""
    if weather_path is None:
        return None
    weather = load_weather(weather_path, config.site.observer())
    for note in weather.notes:
        log.warning("%s", note)
    return weather
