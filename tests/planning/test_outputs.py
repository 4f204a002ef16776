"""What `sun`, `plan`, `compare` and `simulate` share: output files, and the optional extra."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.cli import cli, write_config

COMMANDS = ["sun", "plan", "compare", "simulate"]


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    ("args", "words"),
    [
        (("--csv", "absent/out.csv"), "cannot write absent/out.csv"),
        (("--plot", "tracker.toml/out.png"), "cannot write"),
        (("--csv", "x" * 300), "cannot write"),
        (("--csv", "."), "is a directory"),
        (("--csv", "./tracker.toml"), "is also an input"),
        (("--plot", "soft.png"), "is also an input"),
        (("--csv", "hard.csv"), "is also an input"),
        (("--csv", "out.png", "--plot", "out.png"), "is also the --csv file"),
        (("--csv", "old.csv", "--plot", "out.docx"), "end the name in .png"),
    ],
)
def test_a_bad_output_is_refused_and_nothing_changes(tmp_path, monkeypatch, command, args, words):
    monkeypatch.chdir(tmp_path)
    config = write_config(tmp_path)
    Path("soft.png").symlink_to(config)
    Path("hard.csv").hardlink_to(config)
    Path("old.csv").write_text("kept")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    outcome = cli(command, "-c", config, *args)
    assert (outcome.code, outcome.out) == (2, "")
    assert words in outcome.err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("command", "option"),
    [("compare", "--weather"), ("simulate", "--weather"), ("simulate", "--scenario")],
)
def test_no_other_input_is_overwritten(tmp_path, command, option):
    path = tmp_path / "input"
    path.write_text("kept")
    outcome = cli(command, "-c", write_config(tmp_path), option, path, "--csv", path)
    assert (outcome.code, path.read_text()) == (2, "kept")
    assert "is also an input" in outcome.err


def test_a_failed_write_names_the_file(tmp_path, monkeypatch):
    def full(*_args, **_options):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("csv.writer", full)
    outcome = cli("plan", "-c", write_config(tmp_path), "--csv", tmp_path / "day.csv")
    assert outcome.code == 1
    assert "day.csv: No space left" in outcome.err


WITHOUT_THE_EXTRA = """
import json, sys
sys.modules.update(dict.fromkeys(["matplotlib", "pvlib", "pandas", "scipy"]))
from tests.support.cli import cli
print(json.dumps([cli(*args) for args in json.loads(sys.argv[1])]))
"""


def test_without_the_extra_only_plots_are_refused(tmp_path):
    config, plot = str(write_config(tmp_path)), tmp_path / "out.png"
    runs = [[c, "-c", config, *more] for c in COMMANDS for more in ([], ["--plot", str(plot)])]
    printed = subprocess.check_output(
        [sys.executable, "-c", WITHOUT_THE_EXTRA, json.dumps(runs)], cwd=Path(__file__).parents[2]
    )
    outcomes = json.loads(printed)
    assert [code for code, _, _ in outcomes] == [0, 1] * len(COMMANDS)
    assert all(not out and "'simulation' extra" in err for _, out, err in outcomes[1::2])
    assert not plot.exists()
