"""`solar-tracker status`."""

import json
import sys
import time
from contextlib import suppress
from pathlib import Path

import click

from tracker.cli._options import config_option, json_option, print_json
from tracker.config import Config
from tracker.config.salvage import salvage_config
from tracker.errors import TrackerError
from tracker.local import Client
from tracker.local.summary import summarise
from tracker.status import Status

_WATCH_S = 1.0


@click.command("status")
@config_option
@json_option
@click.option("--watch", is_flag=True, help="Repeat each second; with --json, an object a line.")
def command(config_path: Path, as_json: bool, watch: bool) -> None:
    """Show what the running tracker is doing. It needs no broker."""
    config = salvage_config(config_path).config
    if watch:
        with suppress(KeyboardInterrupt):
            _watch(config, as_json)
    elif as_json:
        print_json(Client(config).status())
    else:
        click.echo(_in_words(config, Client(config).status()))


def _in_words(config: Config, record: Status) -> str:
    off = [f"  {'Off':<12}{name}: {why}" for name, why in record.get("parts_off", {}).items()]
    printable = ("".join(c if c.isprintable() else "?" for c in line) for line in off)
    return "\n".join([summarise(config, record), *printable])


def _watch(config: Config, as_json: bool) -> None:
    """Once the service has answered, this outlasts its restarts."""
    client, seen, problem = Client(config), False, ""
    redraw = sys.stdout.isatty() and not as_json
    while True:
        try:
            record = client.status()
        except TrackerError as error:
            if not seen:
                raise
            if str(error) != problem:
                problem = str(error)
                if redraw:
                    click.clear()  # An old status must not pass for the present one.
                click.echo(f"{problem}\nWaiting for it; Ctrl-C quits.", err=True)
        else:
            seen, problem = True, ""
            if redraw:
                click.clear()
            click.echo(json.dumps(record) if as_json else _in_words(config, record) + "\n")
        time.sleep(_WATCH_S)
