"""The output pins that a run claimed, so that they can be switched off whatever the config says."""

import hashlib
import logging
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

import msgspec

from hal.settings import Pin
from tracker.config.schema import INSTALLED_STATE, default_state_directory, is_installed

log = logging.getLogger(__name__)


class _Claimed(msgspec.Struct):
    """The stored format of the last run's output pins."""

    version: Literal[1]
    idle_levels: dict[Pin, bool]


def _path(config_path: Path) -> Path:
    # Not under `storage.directory`, which a broken config could no longer tell.
    key = hashlib.sha256(os.fsencode(config_path.resolve())).hexdigest()[:16]
    folder = Path(INSTALLED_STATE) if is_installed(config_path) else default_state_directory()
    return folder / f"outputs-{key}.json"


def remember_outputs(config_path: Path, idle_levels: Mapping[int, bool]) -> None:
    """Note the pins of a run, before any of them is switched on."""
    if recall_outputs(config_path) == idle_levels:
        return
    path = _path(config_path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(".new")
        draft.write_bytes(msgspec.json.encode(_Claimed(1, dict(idle_levels))))
        draft.replace(path)
    except OSError as error:
        log.warning("Cannot note the output pins in %s: %s", path, error.strerror)


def recall_outputs(config_path: Path) -> dict[int, bool]:
    """The pins of the last run with this config; none if that cannot be told."""
    try:
        return msgspec.json.decode(_path(config_path).read_bytes(), type=_Claimed).idle_levels
    except (OSError, msgspec.MsgspecError):
        return {}
