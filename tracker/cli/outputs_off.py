"""`solar-tracker outputs-off`."""

import logging
from contextlib import suppress
from pathlib import Path

import click

from hal.errors import HardwareError
from hal.gpio import idle_levels, outputs_off
from hal.registry import DRIVES
from tracker.cli._noted_pins import report
from tracker.cli._options import config_option
from tracker.config.decode import read_toml
from tracker.config.drivers import decode_driver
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
    levels = _sound_drives(config_path) | recall_outputs(config_path)
    with suppress(HardwareError):  # It is reported below, with any others.
        outputs_off(levels)
    # Only now, since a whole config takes seconds to load on a small Pi.
    from tracker.config.salvage import salvage_config

    try:
        config = salvage_config(config_path).config
        if config.hardware.backend == "gpio":
            levels = idle_levels(config.hardware_spec()) | levels
    except InputError as error:
        if not levels:
            raise
        log.warning("%s", error)
    outputs_off(levels)
    click.echo(report(levels))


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
