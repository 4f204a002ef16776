"""What the host must have, how its commands are run, and the cache of what they build."""

import hashlib
import os
import shutil
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

HERE = Path(__file__).parent
CHECKOUT = HERE.parent.parent
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "solar-tracker-vm"
# The guest has the host's release of Debian, so this Python's bytecode is valid there.
DEBIAN_PYTHON = "/usr/bin/python3"
# The longest command is a download of 300 MB.
COMMAND_LIMIT_S = 1800
PATH = os.environ.get("PATH", os.defpath) + ":/usr/sbin:/sbin"
PACKAGE_OF = {
    DEBIAN_PYTHON: "python3",
    "aarch64-linux-gnu-gcc": "gcc-aarch64-linux-gnu",
    "cpio": "cpio",
    "fakeroot": "fakeroot",
    "fdtput": "device-tree-compiler",
    "git": "git",
    "mke2fs": "e2fsprogs",
    "modinfo": "kmod",
    "qemu-system-aarch64": "qemu-system-arm",
    "xz": "xz-utils",
}


class HarnessError(Exception):
    """The guest could not be built or run, which says nothing about the product."""


def run(*command: object, cwd: Path | None = None, feed: str = "") -> str:
    """Runs a command on the host, and returns what it printed."""
    words = [str(word) for word in command]
    try:
        done = subprocess.run(
            words,
            cwd=cwd,
            input=feed,
            capture_output=True,
            text=True,
            timeout=COMMAND_LIMIT_S,
            env=os.environ | {"PATH": PATH, "LC_ALL": "C.UTF-8"},
        )
    except subprocess.TimeoutExpired:
        raise HarnessError(f"{words[0]} took over {COMMAND_LIMIT_S} s") from None
    if done.returncode:
        raise HarnessError(f"{' '.join(words)} failed:\n{(done.stdout + done.stderr)[-3000:]}")
    return done.stdout


def install_packages() -> None:
    """Installs the missing tools when run as root, and otherwise names them."""
    if not shutil.which("apt-get"):
        raise HarnessError("The guest is built with the host's apt, so the host must be Debian.")
    missing = [name for tool, name in PACKAGE_OF.items() if not shutil.which(tool, path=PATH)]
    if not missing:
        return
    install = ["apt-get", "install", "-y", "--no-install-recommends", *missing]
    if os.geteuid():
        raise HarnessError(f"Some tools are missing. Run: sudo {' '.join(install)}")
    print(f"Installing {', '.join(missing)}", flush=True)
    run("apt-get", "update")
    run("env", "DEBIAN_FRONTEND=noninteractive", *install)


def cached(name: str, recipe: str, build: Callable[[Path], None]) -> Path:
    """The folder that `build` fills. It is built again only when `recipe` changes."""
    release = Path("/etc/debian_version").read_text().partition(".")[0]
    folder = CACHE / f"{name}-{hashlib.sha256((release + recipe).encode()).hexdigest()[:12]}"
    if folder.exists():
        return folder
    print(f"Building {folder}", flush=True)
    started = time.monotonic()
    for stale in CACHE.glob(f"{name}-*"):
        shutil.rmtree(stale)
    partial = folder.with_suffix(".partial")
    partial.mkdir(parents=True)
    build(partial)
    partial.rename(folder)
    print(f"  built in {time.monotonic() - started:.0f} s", flush=True)
    return folder
