"""`install`, only ever into a folder or as a dry run."""

import os
import shutil
import stat
import subprocess
from configparser import ConfigParser

import pytest

from tests.support.cli import cli
from tests.support.service import write_gpio_config
from tracker.config import load_config
from tracker.system.files import shipped

CONFIG = "etc/solar-tracker/config.toml"
UNIT = "etc/systemd/system/solar-tracker.service"


@pytest.fixture
def root(tmp_path):
    return tmp_path / "root"


def install(*words):
    def refuse(*args, **_):
        raise AssertionError(f"install ran {args}")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(subprocess, "run", refuse)
        return cli("install", *words)


def tree(root):
    return {path: (path.lstat().st_mtime_ns, path.lstat().st_ino) for path in root.rglob("*")}


def tool(name, *words):
    if shutil.which(name) is None:
        pytest.skip(f"{name} is not installed")
    result = subprocess.run([name, *words], capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr


def test_copies_the_config_and_points_it_at_the_services_state(tmp_path, root):
    source = write_gpio_config(tmp_path, 1883, extra="# my note\n")
    umask = os.umask(0o077)
    try:
        outcome = install("--root", root, "-c", source)
    finally:
        os.umask(umask)
    assert outcome.code == 0, outcome.err
    assert "were not moved" in outcome.out
    assert str(load_config(root / CONFIG).state_directory()) == "/var/lib/solar-tracker"
    assert "# my note" in (root / CONFIG).read_text()
    modes = {CONFIG: 0o644, UNIT: 0o644, "etc/solar-tracker": 0o755, "var/lib/solar-tracker": 0o750}
    modes["etc/solar-tracker/mqtt-password"] = 0o600
    assert {name: stat.S_IMODE((root / name).stat().st_mode) for name in modes} == modes
    assert not list(root.rglob("*.wants"))


def test_a_second_run_changes_nothing(tmp_path, root):
    install("--root", root)
    (root / CONFIG).write_text("half = [edited")
    (root / "etc/solar-tracker/mqtt-password").write_text("sesame")
    before = tree(root)
    outcome = install("--root", root, "-c", write_gpio_config(tmp_path, 1883))
    assert outcome.code == 0
    assert "never overwritten" in outcome.out
    assert "will not start until" in outcome.out
    assert tree(root) == before


def test_a_mistake_that_the_service_outlives_is_noted_as_such(root):
    install("--root", root)
    with (root / CONFIG).open("a") as file:
        file.write("\n[irradiance]\nmodel = 3\n")
    outcome = install("--root", root)
    assert "will run without monitoring" in outcome.out
    assert "will not start" not in outcome.out.replace("would not start", "")


def test_a_changed_unit_is_replaced_and_kept(root):
    install("--root", root)
    fresh = (root / UNIT).read_text()
    (root / UNIT).write_text("old")
    install("--root", root)
    assert ((root / UNIT).read_text(), (root / f"{UNIT}.bak").read_text()) == (fresh, "old")


def test_a_masked_unit_stays_masked(root):
    (root / UNIT).parent.mkdir(parents=True)
    (root / UNIT).symlink_to(os.devnull)
    assert "masked" in install("--root", root).out
    assert (root / UNIT).is_symlink()


def test_a_dry_run_shows_the_same_steps_and_writes_nothing(root):
    planned = install("--root", root, "--dry-run").out.lower().splitlines()
    assert not root.exists()
    done = install("--root", root).out.lower().splitlines()
    steps = [line.removeprefix("would ") for line in planned if line.startswith("would ")]
    assert len(steps) > 5
    assert steps == done[: len(steps)]


def test_a_dry_run_for_this_machine_names_the_commands():
    outcome = install("--dry-run")
    assert outcome.code == 0
    assert "Would run systemd-sysusers /etc/sysusers.d/solar-tracker.conf" in outcome.out


def test_a_bad_config_installs_nothing(tmp_path, root):
    (tmp_path / "bad.toml").write_text("[site]\nlatitude_deg = 95\n")
    assert install("--root", root, "-c", tmp_path / "bad.toml").code == 2
    assert not root.exists()


def test_a_link_does_not_lead_out_of_the_root(tmp_path, root):
    root.mkdir()
    (tmp_path / "outside").mkdir()
    (root / "etc").symlink_to(tmp_path / "outside")
    assert install("--root", root).code == 2
    assert tree(tmp_path / "outside") == {}


def test_an_image_runs_its_own_program(root):
    program = root / "opt/solar-tracker/bin/solar-tracker"
    program.parent.mkdir(parents=True)
    program.touch()
    assert "would not start" not in install("--root", root).out
    assert (root / UNIT).read_text() == (shipped("systemd") / "solar-tracker.service").read_text()


def test_systemd_accepts_the_installed_units(root):
    assert install("--root", root, "--dashboard").code == 0
    units = sorted((root / UNIT).parent.iterdir())
    assert [unit.stem for unit in units] == ["solar-tracker-dashboard", "solar-tracker"]
    tool("systemd-analyze", "verify", "--recursive-errors=no", *units)


@pytest.mark.skipif(os.geteuid() != 0, reason="systemd-sysusers needs root")
def test_systemd_makes_the_user_and_every_group_that_the_unit_names(root):
    install("--root", root)
    tool("systemd-sysusers", f"--root={root}")
    assert (root / "etc/passwd").read_text().startswith("solar-tracker:")
    groups = {line.split(":")[0] for line in (root / "etc/group").read_text().splitlines()}
    assert groups == {"solar-tracker", "gpio", "i2c", "spi", "dialout"}


def test_the_hardware_watchdog_is_offered_until_it_is_taken(root):
    drop_in = root / "etc/systemd/system.conf.d/solar-tracker-watchdog.conf"
    assert "--watchdog" in install("--root", root).out
    assert not drop_in.exists()
    assert install("--root", root, "--watchdog").code == 0
    settings = ConfigParser()
    settings.read(drop_in)
    assert 10 <= settings.getint("Manager", "RuntimeWatchdogSec") <= 15  # A Pi counts no further.
    assert "--watchdog" not in install("--root", root).out
    assert drop_in.exists()


@pytest.mark.parametrize(("controllers", "noted"), [("cpu io pids", True), ("cpu memory", False)])
def test_it_says_when_the_dashboards_memory_limit_would_do_nothing(root, controllers, noted):
    (root / "sys/fs/cgroup").mkdir(parents=True)
    (root / "sys/fs/cgroup/cgroup.controllers").write_text(controllers + "\n")
    assert "cgroup_enable=memory" not in install("--root", root).out
    assert ("cgroup_enable=memory" in install("--root", root, "--dashboard").out) == noted


def test_says_where_the_power_sensors_password_must_go(tmp_path, root):
    table = '[sensors.power]\ntype = "mqtt"\ntopic = "t"\nhost = "127.0.0.1"\nusername = "u"\n'
    source = write_gpio_config(tmp_path, 1883, extra=f'{table}password_file = "word"\n')
    assert "sensors.power.password_file names" in install("--root", root, "-c", source).out
