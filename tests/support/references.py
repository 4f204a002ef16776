"""Rewrites all that derives from the code's tables: `python -m tests.support.references`."""

import re
from pathlib import Path

from tests import test_public_surface
from tests.support import config_reference
from tracker.control.events import PRIORITIES
from tracker.status import columns

DOCS = Path(__file__).resolve().parents[2] / "docs"
_TYPES = {bool: "`true` or `false`", list: "A list", int: "A count", float: "A number"}


def _status_rows():
    for name, field, _ in columns(["<axis>"]):
        kind = field.kind
        words = ", ".join(f"`{word}`" for word in kind.words)
        yield f"`{name}`", kind.unit or words or _TYPES.get(kind.type, "Text"), field.meaning


def _priority_rows():
    for rule in PRIORITIES:
        texts = (text[0].upper() + text[1:] for text in (rule.action.value, rule.clears))
        yield f"`{rule.code}`", f"`{rule.mode}`", *texts


TABLES = {
    "mqtt.md": ("| Field | Unit or value | Meaning |", _status_rows),
    "safety.md": ("| Code | Mode | Consequence | Clears when |", _priority_rows),
}


def render(name):
    """The page, with its generated table up to date."""
    header, rows = TABLES[name]
    body = "".join(f"| {' | '.join(row)} |\n" for row in rows())
    page, found = re.subn(
        rf"({re.escape(header)}\n.*\n)(\|.*\n)+",
        lambda match: match[1] + body,
        (DOCS / name).read_text(encoding="utf-8"),
    )
    assert found == 1, f"{name} must have one table that begins {header}"
    return page


if __name__ == "__main__":
    config_reference.PAGE.write_text(config_reference.render(), encoding="utf-8")
    for name in TABLES:
        (DOCS / name).write_text(render(name), encoding="utf-8")
    pinned = test_public_surface.PINNED
    lines = {*pinned.read_text(encoding="utf-8").splitlines(), *test_public_surface.surface()}
    pinned.write_text("".join(f"{line}\n" for line in sorted(lines)), encoding="utf-8")
