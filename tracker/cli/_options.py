"""Options and output that the commands share."""

import json
from datetime import datetime, tzinfo
from pathlib import Path

import click

from tracker.errors import InputError

FILE = click.Path(dir_okay=False, path_type=Path)

config_option = click.option(
    "-c", "--config", "config_path", required=True, type=FILE, help="The tracker's config file."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")


def print_json(result: object) -> None:
    click.echo(json.dumps(result, indent=2, allow_nan=False))


def named_column(option: str, text: str) -> tuple[str, str]:
    """The two halves of `NAME=TITLE`."""
    name, _, title = text.partition("=")
    if not title.strip():
        raise InputError(f"{option} {text!r}: expected NAME=TITLE, such as ghi=Pyranometer")
    return name.strip().lower(), title


def parse_time(option: str, text: str, zone: tzinfo) -> datetime:
    """An ISO 8601 date or time. One with no offset is on the site's clock."""
    try:
        time = datetime.fromisoformat(text.strip().upper())
        if not 1900 <= time.year <= 2200:
            raise ValueError
    except ValueError:
        raise InputError(
            f"{option} {text!r}: expected a date or time from 1900 to 2200, such as 2024-06-21 or "
            "2024-06-21T12:00:00-06:00"
        ) from None
    return time if time.tzinfo else time.replace(tzinfo=zone)
