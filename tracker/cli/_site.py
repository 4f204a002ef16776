"""The options that name a site: a config file, or just its coordinates."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click

from tracker.cli._options import FILE
from tracker.config import Config, load_config, parse_config
from tracker.errors import InputError

_OPTIONS = (
    click.option("-c", "--config", "config_path", type=FILE, help="The tracker's config file."),
    click.option("--latitude", "latitude_deg", type=float, help="Degrees north, in place of -c."),
    click.option("--longitude", "longitude_deg", type=float, help="Degrees east, in place of -c."),
    click.option("--elevation", "elevation_m", type=float, help="Metres above sea level."),
    click.option("--timezone", help="An IANA name. Default: the longitude's whole hour."),
)
_KEYS = ("latitude_deg", "longitude_deg", "elevation_m", "timezone")


def site_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options. The command takes `config`, and `config_path`, which may be None."""

    @wraps(command)
    def with_config(config_path: Path | None, **args: Any) -> None:
        site = {key: value for key in _KEYS if (value := args.pop(key)) is not None}
        command(config=_config(config_path, site), config_path=config_path, **args)

    decorated: Callable[..., None] = with_config
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return decorated


def _config(config_path: Path | None, site: dict[str, Any]) -> Config:
    if config_path and site:
        raise InputError(f"-c names the site already; leave out {_option(next(iter(site)))} or -c")
    if config_path:
        return load_config(config_path)
    if "latitude_deg" not in site or "longitude_deg" not in site:
        raise InputError("name the site: give -c FILE, or both --latitude and --longitude")
    try:
        return parse_config({"site": site, "mount": {"type": "two_axis"}})
    except InputError as error:
        message = str(error)
        for key in _KEYS:
            message = message.replace(f"site.{key}", _option(key))
        raise InputError(message) from None


def _option(key: str) -> str:
    return f"--{key.partition('_')[0]}"
