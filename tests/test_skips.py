"""CI's `--fail-on-skip`, in a pytest of its own."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

NEEDS_DATA = "from tests.support.data import measured\ndef test_it(): measured('absent.csv')"


@pytest.mark.parametrize(
    ("flags", "has_folder", "says", "code"),
    [
        ([], False, "1 skipped", 0),
        (["--fail-on-skip", "-n1"], False, "none may be", 1),
        ([], True, "absent.csv is missing", 1),
    ],
)
def test_missing_data_passes_only_for_a_user_who_named_none(
    tmp_path, flags, has_folder, says, code
):
    (tmp_path / "test_it.py").write_text(NEEDS_DATA)
    env = os.environ | {
        "PYTHONPATH": str(Path(__file__).resolve().parents[1]),
        "SOLAR_TRACKER_DATA": str(tmp_path) if has_folder else "",
    }
    command = [sys.executable, "-m", "pytest", "-p", "tests.conftest", *flags]
    ran = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert (ran.returncode, says in ran.stdout) == (code, True), ran.stdout
