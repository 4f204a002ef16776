"""Fetches Debian's packages from the host's own sources, without touching the host's apt state."""

import functools
import re
from pathlib import Path

from tests.vm.host import CACHE, HarnessError, run

STATE = CACHE / "apt"


def host_architecture() -> str:
    return run("dpkg", "--print-architecture").strip()


@functools.cache
def _options() -> list[str]:
    """Options for an arm64 system with nothing installed. The first call fetches its lists."""
    for folder in ("lists/partial", "archives/partial"):
        (STATE / folder).mkdir(parents=True, exist_ok=True)
    (STATE / "status").touch()
    settings = [
        "APT::Architecture=arm64",
        "APT::Architectures::=arm64",
        f"APT::Architectures::={host_architecture()}",
        "APT::Install-Recommends=false",
        "Acquire::Languages=none",
        "Debug::NoLocking=true",
        f"Dir::State={STATE}",
        f"Dir::State::status={STATE}/status",
        f"Dir::Cache={STATE}",
    ]
    options = [f"-o{setting}" for setting in settings]
    run("apt-get", *options, "update")
    return options


def dependency(package: str, pattern: str) -> str:
    """The first dependency of `package` whose whole name matches `pattern`."""
    listing = run("apt-cache", *_options(), "depends", package)
    found = re.search(rf"Depends: <?({pattern})(:\w+)?>?$", listing, re.MULTILINE)
    if not found:
        raise HarnessError(f"{package} depends on nothing like {pattern}:\n{listing}")
    return found[1]


def exists(package: str) -> bool:
    return package in run("apt-cache", *_options(), "pkgnames", package).split()


def with_dependencies(packages: list[str]) -> list[str]:
    plan = run("apt-get", *_options(), "--simulate", "install", *packages)
    return re.findall(r"^Inst (\S+)", plan, re.MULTILINE)


def unpack(packages: list[str], root: Path) -> None:
    """Unpacks the packages' files under `root`. None of their scripts is run."""
    archives = STATE / "archives"
    run("apt-get", *_options(), "download", *packages, cwd=archives)
    root.mkdir(parents=True, exist_ok=True)
    for package in packages:
        versions = archives.glob(f"{package.partition(':')[0]}_*.deb")
        newest = max(versions, key=lambda path: path.stat().st_ctime)
        # Plain `dpkg -x` would replace the links of a merged /usr with folders.
        script = 'dpkg-deb --fsys-tarfile "$1" | tar -xp --keep-directory-symlink -C "$2"'
        run("bash", "-o", "pipefail", "-c", script, "unpack", newest, root)
