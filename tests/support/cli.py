"""Run the command line in this process."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

import pytest

from tracker.cli import main


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


def cli(*args):
    """Log lines go to `caplog`, not to `err`."""
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as caught:
        main([str(arg) for arg in args])
    return Outcome(caught.value.code, out.getvalue(), err.getvalue())


def write_config(folder, mount="polar", site=(39.74, -105.18), extra=""):
    """The smallest config, with `extra` after the [mount] table's type."""
    path = folder / "tracker.toml"
    place = f"latitude_deg = {site[0]}\nlongitude_deg = {site[1]}"
    path.write_text(f'[site]\n{place}\n[mount]\ntype = "{mount}"\n{extra}')
    return path
