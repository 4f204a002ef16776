"""The commands of the installation guide, against what the package asks for."""

import re
import tomllib
from pathlib import Path

from packaging.requirements import Requirement

ROOT = Path(__file__).parents[2]
BOOKWORMS_NUMPY = "1.24.2"


def allows(name, version):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    (wanted,) = (each for each in map(Requirement, project["dependencies"]) if each.name == name)
    return version in wanted.specifier


def test_only_a_32_bit_system_takes_apts_numpy_and_a_compiler():
    guide = (ROOT / "docs/install.md").read_text()
    recipes = re.findall(r"apt install (.*)\nsudo python3 -m venv (.*)", guide)
    (plain, own), (packages, shared) = recipes
    assert (plain, own) == ("python3-venv", "/opt/solar-tracker")
    assert {"python3-numpy", "python3-dev", "gcc"} <= set(packages.split())
    assert "--system-site-packages" in shared
    assert allows("numpy", BOOKWORMS_NUMPY)  # Or pip would put a wheel in its place.


def test_pip_cannot_take_the_unrelated_gpiod():
    assert not allows("gpiod", "1.5.4")
