"""`solar-tracker check`."""

from pathlib import Path

import click

from tracker.cli._options import config_option, json_option, print_json
from tracker.config import load_config
from tracker.config.advice import advice


@click.command("check")
@config_option
@json_option
def command(config_path: Path, as_json: bool) -> None:
    """Check a config file. Nothing moves."""
    config = load_config(config_path)
    warnings = list(advice(config))
    if as_json:
        mount, backend = config.mount.type, config.hardware.backend
        print_json(
            {"ok": True, "id": config.id, "mount": mount, "backend": backend, "warnings": warnings}
        )
        return
    site = config.site
    click.echo(
        f"{config_path} is valid: {config.id}, a {config.mount.type} mount at "
        f"{site.latitude_deg:g}, {site.longitude_deg:g}."
    )
    for name, axis in config.axes.items():
        click.echo(f"  {name}: {axis.min_deg:g}° to {axis.max_deg:g}°, stow at {axis.stow_deg:g}°")
    for warning in warnings:
        click.echo(f"Warning: {warning}", err=True)
