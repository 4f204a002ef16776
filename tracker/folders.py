"""Where the installed config and the state are. `outputs-off` needs this to be light."""

import os
from pathlib import Path

INSTALLED_FOLDER = Path("/etc/solar-tracker")
INSTALLED_STATE = "/var/lib/solar-tracker"


def is_installed(config_path: Path) -> bool:
    """Whether this is the installed config, read outside systemd, which sets STATE_DIRECTORY."""
    in_etc = config_path.resolve().parent == INSTALLED_FOLDER
    return in_etc and not os.environ.get("STATE_DIRECTORY")


def default_state_directory() -> Path:
    """systemd's state folder for the unit, or else the user's."""
    if from_systemd := os.environ.get("STATE_DIRECTORY"):
        return Path(from_systemd.split(":")[0])
    home = os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state"
    return Path(home) / "solar-tracker"
