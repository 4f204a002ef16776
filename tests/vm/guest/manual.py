"""Types the commands of docs/install.md, as an owner with sudo would."""

import re
from pathlib import Path

from . import commissioning, service
from .shell import OWNER, sh

CLONE = Path("/home/owner/solar-tracker")
_PAGE = Path("/mnt/docs/install.md")
_PIP_SETTINGS = "[global]\nno-index = true\nfind-links = /mnt/wheels\n"


def clone():
    Path("/etc/pip.conf").write_text(_PIP_SETTINGS)
    sh(f"rm -rf {CLONE} && mkdir {CLONE} && tar -xf /mnt/clone.tar -C {CLONE}", **OWNER)


def commands(heading, block=0):
    """The commands in one of the code blocks under a heading."""
    section = _PAGE.read_text().split(f"\n## {heading}\n")[1].split("\n## ")[0]
    text = re.findall(r"(?s)```sh\n(.*?)```", section)[block].replace("\\\n", "")
    return [re.sub(r"\s+# .*", "", line) for line in text.splitlines()]


def follow(heading, block=0):
    return "\n".join(type_in(command) for command in commands(heading, block))


def type_in(command):
    """Returns what it printed. Only what needs a network or a person is done another way."""
    print(f"$ {' '.join(command.split())}")
    match command.split():
        case ["sudo", "apt", "install", *packages]:
            assert packages == ["python3-venv"], "the guest's disk needs these packages too"
            return ""
        case ["nano", name]:
            service.fit_to_the_board(CLONE / name)
            return ""
        case ["sudo", "solar-tracker", "commission", *_]:
            return commissioning.walk_through(command)
        case ["journalctl", *_, "-f"]:
            return sh(command.removesuffix("-f"))
        case ["solar-tracker", *_]:
            # This is the new login that the page asks for after `usermod`.
            command = f"sudo -u owner {command.removesuffix('--watch')}"
    return sh(command, cwd=CLONE, **OWNER)
