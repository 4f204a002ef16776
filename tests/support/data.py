"""Measured weather files, which are not part of the project."""

import os
from pathlib import Path

import pytest

VARIABLE = "SOLAR_TRACKER_DATA"


def find(name):
    """The path that a measured file should have, or None if no folder is named."""
    return Path(folder, name).resolve() if (folder := os.environ.get(VARIABLE)) else None


def measured(name):
    """The path of a measured file. Skips the test if no folder is named."""
    if (path := find(name)) is None:
        pytest.skip(f"needs the measured file {name}: name its folder in {VARIABLE}")
    assert path.is_file(), f"{path} is missing"
    return path
