"""The options that name a weather file and say how to read it."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from tracker.cli._options import FILE, named_column
from tracker.config import Config
from tracker.errors import InputError
from tracker.weather import Weather, load_weather
from tracker.weather.table import DATE_ORDERS, STAMPS, WIND_UNITS

log = logging.getLogger(__name__)

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = (
    click.option(
        "--weather",
        "weather_path",
        type=FILE,
        help="A weather file: TMY3, EPW, PVGIS, NSRDB, SAM, SURFRAD or a logger's CSV.",
    ),
    click.option(
        "--weather-timezone",
        metavar="ZONE",
        help="The file's clock, such as UTC-7, or Europe/Berlin if it keeps daylight saving.",
    ),
    click.option(
        "--weather-date-order",
        type=click.Choice(DATE_ORDERS, case_sensitive=False),
        help="How to read a date such as 01/02/2024.",
    ),
    click.option(
        "--weather-stamps",
        type=click.Choice(STAMPS, case_sensitive=False),
        help="A row's time is an instant (the default), or this point of the interval it averages.",
    ),
    click.option(
        "--weather-column",
        "weather_columns",
        metavar="NAME=TITLE",
        multiple=True,
        help="Which column holds time, ghi, dni, dhi, wind_speed, wind_gust or temperature.",
    ),
    click.option(
        "--weather-wind-unit",
        type=click.Choice(WIND_UNITS, case_sensitive=False),
        help="For a header that names none. Default: m/s.",
    ),
)


def weather_options(command: F) -> F:
    """Add the options. The command takes them as `**weather_args`, for `open_weather`."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def open_weather(
    config: Config,
    weather_path: Path | None,
    weather_timezone: str | None = None,
    weather_date_order: str | None = None,
    weather_stamps: str | None = None,
    weather_columns: tuple[str, ...] = (),
    weather_wind_unit: str | None = None,
) -> Weather | None:
    """Read the file, if one was named, and log what the user should know about it."""
    if weather_path is None:
        hints = (weather_timezone, weather_date_order, weather_stamps, weather_wind_unit)
        if any(hints) or weather_columns:
            raise InputError("the --weather-* options describe a file; name it with --weather")
        return None
    weather = load_weather(
        weather_path,
        config.site.observer(),
        timezone=weather_timezone,
        date_order=weather_date_order,
        stamps=weather_stamps,
        columns=dict(named_column("--weather-column", text) for text in weather_columns),
        wind_unit=weather_wind_unit,
        site_timezone=config.site.zone(),
    )
    for note in weather.notes:
        log.warning("%s", note)
    return weather
