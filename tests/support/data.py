"""Measured weather files, which are kept beside the project and not in it."""

from pathlib import Path

import pytest

DIRECTORY = Path(__file__).resolve().parents[3] / "shared" / "data"


def measured(name):
    """The path of a measured file. Skips the test if the folder is absent."""
    if not DIRECTORY.is_dir():
        pytest.skip(f"needs the measured weather file {name}, which is not part of the project")
    path = DIRECTORY / name
    assert path.is_file(), f"{path} is missing"
    return path
