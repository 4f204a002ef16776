"""Say which optional extra a command needs."""

import shlex
import sys
from importlib.util import find_spec

from tracker.errors import TrackerError


def require_extra(extra: str, *modules: str) -> None:
    """Raise `TrackerError` unless every top-level module is installed. Imports none of them."""
    missing = [module for module in modules if find_spec(module) is None]
    if missing:
        pip = f"{shlex.quote(sys.executable)} -m pip install"
        raise TrackerError(
            f"this needs the '{extra}' extra (missing: {', '.join(missing)}). "
            f"In the project's folder, run: {pip} '.[{extra}]'. "
            f"For a wheel, add [{extra}] after its file name."
        )
