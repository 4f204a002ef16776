"""Fills the folder that the guest sees as /mnt: the checks, the product, and its wheels.

An emulated CPU takes minutes to unpack and compile numpy, so the host does that. Each `.tar` but
`clone.tar` unpacks over a virtual environment.
"""

import re
import shutil
import sys
import tarfile
import tempfile
import tomllib
from pathlib import Path

from tests.vm.host import CHECKOUT, DEBIAN_PYTHON, HERE, cached, run

RELEASE = "df5ddda"
ENVIRONMENT = "/opt/solar-tracker"
PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
# Debian 12 has glibc 2.36, and pip takes only the tags that it is given.
PLATFORMS = ["manylinux2014_aarch64", *(f"manylinux_2_{n}_aarch64" for n in range(17, 37))]


def fill(share: Path) -> None:
    shutil.copytree(HERE / "guest", share / "guest", ignore=shutil.ignore_patterns("__pycache__"))
    run(DEBIAN_PYTHON, "-m", "compileall", "-q", "-s", share, "-p", "/mnt", share / "guest")
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())
    extras = project["project"]["optional-dependencies"]
    needs = project["project"]["dependencies"] + extras["dashboard"]
    tools = project["build-system"]["requires"]
    recipe = Path(__file__).read_text()

    def build_libraries(folder: Path) -> None:
        run(*PIP, "download", *_for_the_guest(), "--dest", folder / "wheels", *needs, *tools)
        _pack(folder / "libraries.tar", "--no-index", "--find-links", folder / "wheels", *needs)

    for folder in (
        cached("libraries", recipe + repr(needs + tools), build_libraries),
        cached("release", recipe, _build_release),
    ):
        shutil.copytree(folder, share, dirs_exist_ok=True)
    _pack(share / "product.tar", "--no-deps", CHECKOUT)
    listing = run("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=CHECKOUT)
    with tarfile.open(share / "clone.tar", "w") as clone:
        for name in listing.splitlines():
            if (CHECKOUT / name).is_file() and not name.startswith("tests/"):
                clone.add(CHECKOUT / name, name)
    shutil.copytree(CHECKOUT / "docs", share / "docs")


def _build_release(folder: Path) -> None:
    """Debian has no python3-lgpio, so the release gets lgpio's wheel."""
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch) / "release.tar.gz"
        run("git", "archive", "--prefix=release/", "--output", source, RELEASE, cwd=CHECKOUT)
        _pack(folder / "release.tar", source, "lgpio>=0.2", "pip")


def _python_version() -> str:
    return run(DEBIAN_PYTHON, "-c", "import sys; print('%d.%d' % sys.version_info[:2], end='')")


def _for_the_guest() -> list[str]:
    platforms = [f"--platform={platform}" for platform in PLATFORMS]
    return [*platforms, f"--python-version={_python_version()}", "--only-binary=:all:"]


def _pack(archive: Path, *pip_arguments: object) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        site = root / f"lib/python{_python_version()}/site-packages"
        run(*PIP, "install", *_for_the_guest(), "--no-compile", "--target", site, *pip_arguments)
        for script in (site / "bin").rename(root / "bin").iterdir():
            first_line = f"#!{ENVIRONMENT}/bin/python3"
            script.write_text(re.sub(r"\A#!.*", first_line, script.read_text()))
        compile_all = ["-m", "compileall", "-q", "-x", "/tests/", "-s", root, "-p", ENVIRONMENT]
        run(DEBIAN_PYTHON, *compile_all, site)
        as_root = ["--owner=0", "--group=0", "--mode=go+rX"]
        run("tar", "-cf", archive, *as_root, "--exclude=tests", "-C", root, "bin", "lib")
