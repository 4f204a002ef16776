"""Setting up the service: a plan of what is missing, which is then shown or carried out."""

import os
import pwd
import re
import stat
import subprocess
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import NamedTuple

from tracker.config import Config, load_config
from tracker.config.decode import MAX_FILE_BYTES, read_toml
from tracker.config.edit import edited, write_whole
from tracker.config.load import horizon_file
from tracker.config.mqtt import own_broker
from tracker.config.salvage import salvage_config
from tracker.errors import InputError, TrackerError
from tracker.folders import INSTALLED_FOLDER, INSTALLED_STATE
from tracker.system.files import shipped
from tracker.text import read_text

USER = "solar-tracker"
CONFIG = INSTALLED_FOLDER / "config.toml"
STATE = Path(INSTALLED_STATE)
_PASSWORD = CONFIG.with_name("mqtt-password")
_ACCOUNTS = Path("/etc/sysusers.d/solar-tracker.conf")
_WATCHDOG = Path("/etc/systemd/system.conf.d/solar-tracker-watchdog.conf")
_WATCHDOG_S = 15  # The Pi's watchdog counts no further: bcm2835_wdt.c in Linux.
_CGROUP_CONTROLLERS = Path("/sys/fs/cgroup/cgroup.controllers")
_UNITS = Path("/etc/systemd/system")
_LINK = Path("/usr/local/bin/solar-tracker")
_USUAL_PROGRAM = Path("/opt/solar-tracker/bin/solar-tracker")
_HIDDEN_FROM_SERVICE = ("/home", "/root", "/run/user", "/tmp", "/var/tmp")
_DEVICE_GROUPS = ("gpio", "i2c", "spi", "dialout")
_COMMAND_S = 60.0


class Step(NamedTuple):
    """One line of the plan. Without an `act`, it is already so."""

    words: str
    act: Callable[[], object] | None = None


class Installation:
    """The plan for this machine, or for the tree under `root`, where it only writes files."""

    def __init__(
        self, source: Path | None, dashboard: bool, root: Path | None, watchdog: bool = False
    ) -> None:
        self.notes: list[str] = []
        """What the owner still has to see to."""
        self._root = root or Path("/")
        self._live = self._root.resolve() == Path("/")
        self._made: set[Path] = set()
        self._obstacle = ""
        program = self._program()
        self.steps = [
            *self._account(),
            *self._config(source),
            *self._file(_PASSWORD, "", 0o600, replace=False),
            *self._state(),
            *self._link(program),
            *self._watchdog(watchdog),
            *self._units(program, dashboard),
        ]

    def check(self) -> None:
        """Raise `TrackerError` if the plan cannot work on this machine."""
        if self._live and self._obstacle:
            raise TrackerError(self._obstacle)
        if self._live and os.geteuid() != 0:
            raise TrackerError("install changes the system: run it with sudo, or try --dry-run")

    def _at(self, path: Path) -> Path:
        inside = self._root / path.relative_to("/")
        # In an image, an absolute link leads out to this machine's own files.
        if not inside.parent.resolve().is_relative_to(self._root.resolve()):
            raise InputError(f"{inside.parent} is a link that leads out of {self._root}")
        return inside

    def _program(self) -> Path:
        """The command for the units to run: the image's own if it has one, or else this one."""
        if not self._live and os.path.lexists(self._at(_USUAL_PROGRAM)):
            return _USUAL_PROGRAM
        program = Path(sysconfig.get_path("scripts"), "solar-tracker")
        parts = (program, Path(sys.executable).resolve(), Path(__file__).resolve())
        if not (program.is_file() and re.fullmatch(r"[\w./+-]+", str(program))):
            problem, program = f"a unit cannot run {program}", _USUAL_PROGRAM
        elif hidden := [part for part in parts if _is_hidden(part)]:
            problem = f"its sandbox hides {hidden[0]}"
        elif not self._live and not os.path.lexists(self._root / program.relative_to("/")):
            problem = f"{self._root} has no {program}"
        else:
            return program
        self._obstacle = (
            f"The service would not start: {problem}. Put solar-tracker in a virtual environment "
            f"at {self._at(_USUAL_PROGRAM.parents[1])}, made with the system's Python, and run "
            "install again."
        )
        self.notes.append(self._obstacle)
        return program

    def _account(self) -> Iterator[Step]:
        # A unit whose groups are missing cannot start, and only Raspberry Pi OS has them all.
        lines = [f'u {USER} - "Solar tracker" {STATE}', *(f"g {g} -" for g in _DEVICE_GROUPS)]
        yield from self._file(_ACCOUNTS, "\n".join(lines) + "\n")
        if self._live:
            yield _command("systemd-sysusers", str(_ACCOUNTS))

    def _config(self, source: Path | None) -> Iterator[Step]:
        target = self._at(CONFIG)
        if os.path.lexists(target):
            yield Step(f"keep {target}")
            if source and source.resolve() != target.resolve():
                self.notes.append(f"{source} was not copied: {target} is never overwritten.")
            try:
                config, lost = salvage_config(target)
            except InputError as error:
                self.notes.append(f"The service will not start until this is mended: {error}")
                return
            for part, why in lost.items():
                self.notes.append(
                    f"The service will run without {part} until this is mended: {why}"
                )
            if config.storage.directory not in (None, str(STATE)):
                self.notes.append(
                    f'Set directory = "{STATE}" under [storage] in {target}. The service can write '
                    "nowhere else, and the other commands look for it there."
                )
            if "horizon" not in lost:
                self.notes += _horizon_advice(target)
        else:
            source = source or shipped("config") / "mock.toml"
            config = load_config(source)
            text = read_text(source, max_bytes=MAX_FILE_BYTES, what="config file")
            changes: dict[str, object] = {"storage.directory": str(STATE)}
            if file := horizon_file(read_toml(source, "config file"), source):
                changes["site.horizon_deg"] = config.site.horizon_deg
                self.notes.append(f"{target} holds the heights of {file}, in place of its name.")
            yield from self._file(CONFIG, edited(text, changes))
            if config.storage.directory not in (None, str(STATE)):
                self.notes.append(
                    f"State now goes in {STATE}. Locks and history in {config.storage.directory} "
                    "were not moved."
                )
        self.notes += self._advice(config, target)

    def _advice(self, config: Config, target: Path) -> Iterator[str]:
        if config.hardware.backend is None:
            yield f'Set backend = "gpio" under [hardware] in {target}, or it will not start.'
        elif config.hardware.backend == "mock":
            yield f"{target} drives the simulated rig. Edit it to describe your own tracker."
        brokers = filter(None, (config.mqtt, own_broker(config.sensors.get("power"))))
        for broker, key in product(brokers, ("password_file", "ca_file", "cert_file", "key_file")):
            name = getattr(broker, key)
            if name and not name.startswith(("/etc/", "/usr/", f"{target.parent}/")):
                yield (
                    f"{broker.table}.{key} names {name}. Copy it to {CONFIG.parent}, where the "
                    f"user {USER} must be able to read it, and name it there."
                )

    def _state(self) -> Iterator[Step]:
        yield from self._folder(STATE, 0o750)
        folder = self._at(STATE)
        if self._live:
            yield Step(f"give {STATE} and its files to {USER}", _give_state_to_the_user)
        # An image has its own numbers for users. systemd mends a folder that is still root's.
        elif folder.is_dir() and not folder.is_symlink() and (owner := folder.stat()).st_uid:
            give = partial(_give, folder, owner.st_uid, owner.st_gid)
            yield Step(f"give the files in {folder} to its owner", give)

    def _watchdog(self, wanted: bool) -> Iterator[Step]:
        if wanted:
            yield from self._file(_WATCHDOG, f"[Manager]\nRuntimeWatchdogSec={_WATCHDOG_S}\n")
            self.notes.append("The hardware watchdog is on from the next boot at the latest.")
        elif not os.path.lexists(self._at(_WATCHDOG)):
            self.notes.append(
                "A Pi that freezes cannot stow. Run install with --watchdog to have its hardware "
                f"watchdog restart it after {_WATCHDOG_S} s."
            )

    def _link(self, program: Path) -> Iterator[Step]:
        """Puts the command on the path that sudo searches."""
        link = self._at(_LINK)
        if os.path.lexists(link):
            yield Step(f"keep {link}")
        else:
            yield from self._folder(_LINK.parent)
            yield Step(f"link {link} to {program}", partial(link.symlink_to, program))

    def _units(self, program: Path, dashboard: bool) -> Iterator[Step]:
        for name in ("solar-tracker.service", "solar-tracker-dashboard.service"):
            # A dashboard that was installed before is kept up to date too.
            if "dashboard" not in name or dashboard or self._at(_UNITS / name).exists():
                text = (shipped("systemd") / name).read_text(encoding="utf-8")
                yield from self._file(
                    _UNITS / name, text.replace(f"{_USUAL_PROGRAM}", f"{program}")
                )
        if dashboard and self._live and find_spec("aiohttp") is None:
            self.notes.append("The dashboard needs its extra: install solar-tracker[dashboard].")
        controllers = self._root / _CGROUP_CONTROLLERS.relative_to("/")
        if dashboard and controllers.is_file() and b"memory" not in controllers.read_bytes():
            self.notes.append(
                "This kernel ignores the dashboard's memory limit. Add cgroup_enable=memory to the "
                "line in /boot/firmware/cmdline.txt, and reboot."
            )
        if self._live and Path("/run/systemd/system").is_dir():
            yield _command("systemctl", "daemon-reload")

    def _folder(self, path: Path, mode: int = 0o755) -> Iterator[Step]:
        folder = self._root if path == path.parent else self._at(path)
        if folder.is_dir() or path in self._made:
            return
        self._made.add(path)
        if path != path.parent:
            yield from self._folder(path.parent)
        yield Step(f"make {folder}", partial(_make_folder, folder, mode))

    def _file(
        self, path: Path, text: str, mode: int = 0o644, *, replace: bool = True
    ) -> Iterator[Step]:
        target, data = self._at(path), text.encode()
        yield from self._folder(path.parent)
        if not os.path.lexists(target):
            yield Step(f"write {target}", partial(write_whole, target, data, mode))
        elif target.is_symlink() and replace:
            yield Step(f"keep {target}")
            self.notes.append(f"{target} is a link, as of a masked unit, and was left alone.")
        elif not replace or target.read_bytes() == data:
            yield Step(f"keep {target}")
        else:
            backup = target.with_name(f"{target.name}.bak")
            yield Step(f"write {backup}", partial(write_whole, backup, target.read_bytes(), mode))
            yield Step(f"replace {target}", partial(write_whole, target, data, mode))


def _horizon_advice(target: Path) -> Iterator[str]:
    file = horizon_file(read_toml(target, "config file"), target)
    if file is None:
        return
    folders = (Path("/etc"), Path("/usr"), target.parent.resolve())
    in_sight = any(map(file.resolve().is_relative_to, folders))
    if not (in_sight and file.stat().st_mode & stat.S_IROTH):
        yield (
            f"site.horizon_deg names {file}, which the service may be unable to read. Keep it in "
            f"{CONFIG.parent}, readable by everyone, and name it there."
        )


def _is_hidden(path: Path) -> bool:
    return any(path.is_relative_to(folder) for folder in _HIDDEN_FROM_SERVICE)


def _make_folder(path: Path, mode: int) -> None:
    path.mkdir(parents=True, exist_ok=True)
    path.chmod(mode)  # Whatever the umask.


def _give_state_to_the_user() -> None:
    try:
        account = pwd.getpwnam(USER)
    except KeyError:
        raise TrackerError(f"systemd-sysusers did not make the user {USER}") from None
    _give(STATE.resolve(), account.pw_uid, account.pw_gid)


def _give(folder: Path, user: int, group: int) -> None:
    """Like `chown -R`, but no link in the folder makes root give away a file from elsewhere."""
    for _, _, names, inside in os.fwalk(folder):
        for name in (".", *names):
            with suppress(FileNotFoundError):  # The service may be at work there.
                handle = os.open(name, os.O_PATH | os.O_NOFOLLOW, dir_fd=inside)
                try:
                    found = os.fstat(handle)
                    is_own = found.st_nlink == 1 and not stat.S_ISLNK(found.st_mode)
                    if (name == "." or is_own) and (found.st_uid, found.st_gid) != (user, group):
                        os.chown(f"/proc/self/fd/{handle}", user, group)
                finally:
                    os.close(handle)


def _command(*words: str) -> Step:
    line = " ".join(words)

    def run() -> None:
        try:
            subprocess.run(words, capture_output=True, text=True, timeout=_COMMAND_S, check=True)
        except subprocess.CalledProcessError as error:
            raise TrackerError(f"`{line}` failed: {error.stderr.strip()}") from None
        except (OSError, subprocess.TimeoutExpired) as error:
            raise TrackerError(f"cannot run `{line}`, which is part of systemd: {error}") from None

    return Step(f"run {line}", run)
