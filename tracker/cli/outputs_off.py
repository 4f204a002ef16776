"""`solar-tracker outputs-off`."""

import logging
from contextlib import suppress
from pathlib import Path

import click

from hal.gpio import idle_levels, outputs_off
from hal.registry import DRIVES
from tracker.cli._options import config_option
from tracker.config.decode import read_toml
from tracker.config.drivers import decode_driver
from tracker.config.salvage import salvage_config
from tracker.errors import InputError
from tracker.storage.outputs import recall_outputs

log = logging.getLogger(__name__)


@click.command("outputs-off")
@config_option
def command(config_path: Path) -> None:
    """Force every motor output off.

    A Pi keeps driving a pin after its process dies. The pins of the last run are included, so
    this works even if the config has since been changed or broken.
    """
    levels = recall_outputs(config_path)
    try:
        config = salvage_config(config_path).config
        if config.hardware.backend == "gpio":
            levels = idle_levels(config.hardware_spec()) | levels
    except InputError as error:
        if not (levels := _sound_drives(config_path) | levels):
            raise
        log.warning("%s", error)
    if levels:
        outputs_off(levels)
    pins = ", ".join(f"GPIO{pin}" for pin in sorted(levels))
    click.echo(f"Outputs off: {pins}" if levels else "This config drives no pins.")


def _sound_drives(config_path: Path) -> dict[int, bool]:
    """The pins of each drive table that is sound in itself."""
    levels: dict[int, bool] = {}
    unusable = (InputError, KeyError, TypeError, AttributeError)
    with suppress(*unusable):
        table = read_toml(config_path, "config file")
        for axis in (
            table["axes"].values() if table["hardware"]["backend"].lower() == "gpio" else ()
        ):
            with suppress(*unusable):
                levels |= decode_driver(DRIVES, "", axis["drive"], {}, on_rig=False).idle_levels()
    return levels
