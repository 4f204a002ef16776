import codecs
import os
import tomllib

import numpy as np
import pytest

from tracker.config import load_config
from tracker.config.edit import update_config
from tracker.errors import InputError, TrackerError

BASE = """# On the roof, at 39° north
[site]
latitude_deg = 39.74    # from the map
longitude_deg = -105.18

[mount]
type = "polar"
"""
SPEED = "axes.rotation.drive.speed_deg_s"


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "tracker.toml"
    path.write_text(BASE, encoding="utf-8")
    return path


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252"])
def test_only_the_value_changes(path, ending, encoding):
    before = BASE.replace("\n", ending).encode(encoding)
    path.write_bytes(before)
    backup = update_config(path, {"site.latitude_deg": np.float64(40.25)})
    assert path.read_bytes() == before.replace(b"39.74", b"40.25")
    assert backup.read_bytes() == before


def test_utf_16_becomes_utf_8(path):
    path.write_bytes(codecs.BOM_UTF16_LE + BASE.replace("\n", "\r\n").encode("utf-16-le"))
    update_config(path, {"site.latitude_deg": 40.25})
    assert path.read_bytes() == BASE.replace("39.74", "40.25").replace("\n", "\r\n").encode()


@pytest.mark.parametrize(
    "layout",
    [
        "",
        "[axes.rotation]\nmin_deg = -50 # mine",
        "[axes.rotation]\ndrive = { speed_deg_s = 1 } # mine\n",
        "[axes.rotation]\ndrive.speed_deg_s = 1 # mine\ndrive.coast_s = 0.2\n",
        "[axes.rotation.drive]\nspeed_deg_s = 1 # mine\n[wind]\n[axes.rotation.feedback]\n",
        "[axes.rotation.feedback] # mine\n[wind]\n[axes.rotation]\nmin_deg = -50\n",
    ],
)
def test_any_layout_of_tables(path, layout):
    path.write_text(BASE + layout, encoding="utf-8")
    changes = {SPEED: 0.75, "axes.rotation.max_deg": 55.0, "axes.rotation.drive.ramp_s": 1.0}
    update_config(path, changes | {"id": "roof"})
    config = load_config(path)
    axis = config.axes["rotation"]
    assert (config.id, axis.drive.speed_deg_s, axis.max_deg, axis.drive.ramp_s) == (
        "roof",
        0.75,
        55,
        1,
    )
    assert path.read_text(encoding="utf-8").count("# mine") == layout.count("# mine")


def test_none_removes_a_key_and_no_change_writes_nothing(path):
    update_config(path, {"site.albedo": 0.5})
    update_config(path, {"site.albedo": None})
    assert tomllib.loads(path.read_text(encoding="utf-8")) == tomllib.loads(BASE)
    assert update_config(path, {"site.latitude_deg": 39.74, "wind.hold_s": None}) is None
    assert sorted(p.name for p in path.parent.iterdir())[1:] == [
        "tracker.toml.bak",
        "tracker.toml.bak.1",
    ]


@pytest.mark.parametrize(
    "changes", [{SPEED: -1}, {SPEED: float("nan")}, {"site.lat": 1}, {"mount.type.x": 1}]
)
def test_an_invalid_result_is_never_written(path, changes):
    with pytest.raises(InputError, match="was not changed"):
        update_config(path, changes)
    assert [p.read_text(encoding="utf-8") for p in path.parent.iterdir()] == [BASE]


def test_keeps_the_mode_the_owner_and_a_link(path):
    path.chmod(0o640)
    if os.geteuid() == 0:
        os.chown(path, 4321, 4322)
    before, link = path.stat(), path.with_name("link.toml")
    link.symlink_to(path)
    backup = update_config(link, {SPEED: 0.75})
    assert link.is_symlink()
    assert "0.75" in path.read_text(encoding="utf-8")
    for after in (path.stat(), backup.stat()):
        assert (after.st_mode, after.st_uid, after.st_gid) == (
            before.st_mode,
            before.st_uid,
            before.st_gid,
        )


def test_a_full_disk_leaves_the_file_whole(path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(TrackerError, match="No space left"):
        update_config(path, {SPEED: 0.75})
    assert [p.read_text(encoding="utf-8") for p in path.parent.iterdir()] == [BASE]
