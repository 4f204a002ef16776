"""The example profiles and systemd units, whether installed from a wheel or run from a clone."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


def shipped(folder: str) -> Path:
    """The folder `config` or `systemd`."""
    in_wheel = _PACKAGE / "_files" / folder
    return in_wheel if in_wheel.is_dir() else _PACKAGE.parent / folder
