"""`solar-tracker run`."""

import os
from pathlib import Path

import click

from hal.gpio import idle_levels
from tracker.cli._options import config_option
from tracker.config import load_config
from tracker.config.salvage import salvage_config
from tracker.errors import InputError
from tracker.service import Service
from tracker.spool.spool import RAM_VARIABLE
from tracker.storage.outputs import remember_outputs
from tracker.system.logs import logging_in_background
from tracker.system.ram import private_ram_folder
from tracker.system.signals import stop_on_signals


@click.command("run")
@config_option
@click.option(
    "--keep-going",
    is_flag=True,
    help="Switch off a part that is set up wrongly but does not bear on motion, such as MQTT or "
    "a light sensor, rather than exit.",
)
def command(config_path: Path, keep_going: bool) -> None:
    """Run the tracker until it is told to stop."""
    config, lost = salvage_config(config_path) if keep_going else (load_config(config_path), {})
    try:
        service = Service(config, keep_going=keep_going, lost=lost)
    except InputError as error:
        raise InputError(f"{config_path}: {error}") from None
    if config.mqtt.enabled and RAM_VARIABLE not in os.environ:
        os.environ[RAM_VARIABLE] = private_ram_folder()

    def note_pins() -> None:
        if config.hardware.backend == "gpio":
            remember_outputs(config_path, idle_levels(config.hardware_spec()))

    with stop_on_signals(service.stop), logging_in_background():
        service.run(note_pins)
