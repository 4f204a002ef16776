"""The quick start of `outputs-off`: the pins of the last run. Keep its imports light."""

import sys
from collections.abc import Iterable
from pathlib import Path

from hal.errors import HardwareError
from hal.pin_factory import outputs_off
from tracker.storage.outputs import recall_note


def switch_off_and_exit_if_done(config_path: str) -> None:
    """It is done if the config is still the one of that run. Otherwise the command goes on."""
    levels, is_current = recall_note(Path(config_path))
    try:
        outputs_off(levels)
    except HardwareError as error:
        if is_current:
            from tracker.system.logs import stderr_is_journal

            priority = "<3>" if stderr_is_journal() else ""
            sys.stderr.write(f"{priority}Error: {error}\n")
            sys.exit(1)
    if is_current:
        print(report(levels))
        sys.exit(0)


def report(pins: Iterable[int]) -> str:
    names = ", ".join(f"GPIO{pin}" for pin in sorted(pins))
    return f"Outputs off: {names}" if names else "This config drives no pins."
