"""Logs to replay, and a monitor that only notes what it is given."""

import tomllib
from datetime import UTC, datetime

import numpy as np

from tracker.config import parse_config
from tracker.monitor import Comparison, PowerComparison
from tracker.replay import Log, replay, runner

NOON_S = datetime(2024, 6, 21, 19, tzinfo=UTC).timestamp()
SITE = '[site]\nlatitude_deg = 39.74\nlongitude_deg = -105.18\ntimezone = "America/Denver"\n'


def config(mount="single_axis", extra="", site=SITE):
    return parse_config(tomllib.loads(f'{site}[mount]\ntype = "{mount}"\n{extra}'))


def log(minutes, **columns):
    """Rows at these minutes after noon. One number fills a column, and None is an empty cell."""
    utc_s = NOON_S + 60.0 * np.array(minutes)
    filled = {n: np.array(v, dtype=float) + np.zeros(len(utc_s)) for n, v in columns.items()}
    return Log(utc_s, filled)


def spy_on(monkeypatch, config, log):
    """Replay, and return each monitor that was started."""
    started = []

    class Spy:
        power = PowerComparison()

        def __init__(self, config, store, emit, publish):
            self.config, self.samples = config, []
            self.store, self.inherited = store, store.load("rows", int)
            started.append(self)

        def observe(self, sample):
            self.samples.append(sample)
            return Comparison()

        def save(self):
            self.store.save("rows", len(self.samples))

    monkeypatch.setattr(runner, "Monitor", Spy)
    assert [row.utc_s for row in replay(config, log)] == log.utc_s.tolist()
    return started
