"""A day and three gales for a shipped profile, on an imperfect rig with a weak or heavy drive."""

from statistics import median
from typing import NamedTuple

from tests.support.sim import Run, gust, profile

_WEAK, _HEAVY = {"type": "supply", "supply_v": 11}, {"type": "load", "load": 0.45}
_FROST = {"type": "temperature", "temperature_c": -20}
CONDITIONS = {
    "12.6 V": [],
    "11 V": [_WEAK],
    "14.6 V": [{"type": "supply", "supply_v": 14.6}],
    "55% speed": [_FROST],
    "load 0.45": [_HEAVY],
    "11 V, 55% and 0.45": [_WEAK, _FROST, _HEAVY],
}
_GALES_MIN = (8 * 60, 11 * 60, 16 * 60)


class Outcome(NamedTuple):
    """Each figure is that of the worst axis."""

    faults: set
    within_bound: float
    """The share of the minutes."""
    median_bound_deg: float
    claimed_off_deg: float
    """From stow, while `stowed` was true."""
    stow_off_deg: dict
    """By axis: from stow, half an hour into a gale."""


def ride(name, condition, seed=0, date="2025-03-10"):
    config = profile(name, rig={"imperfect": True}, sensors={"wind": {}})
    incidents = [{"at": 0, **incident} for incident in CONDITIONS[condition]]
    incidents += [gust(at, 20, 1800) for at in _GALES_MIN]
    run = Run(config, f"{date}T00:00:00-07:00", 24, incidents, seed=seed)
    shares, bounds_deg, claimed_deg, stow_deg = [], [], [0.0], {}
    for axis, settings in config.axes.items():
        rows = [row for row in run.rows if row[f"{axis}_deg"] is not None]
        bounds = [row[f"{axis}_uncertainty_deg"] for row in rows]
        errors = [abs(row[f"true_{axis}_deg"] - row[f"{axis}_deg"]) for row in rows]
        shares.append(sum(e <= b for e, b in zip(errors, bounds, strict=True)) / len(rows))
        bounds_deg.append(median(bounds))
        off_deg = [abs(true_deg - settings.stow_deg) for true_deg in run.column(f"true_{axis}_deg")]
        stow_deg[axis] = max(off_deg[at + 30] for at in _GALES_MIN)
        if axis != "azimuth":
            claimed_deg += [
                off for off, row in zip(off_deg, run.rows, strict=True) if row["stowed"]
            ]
    faults = {event["code"] for event in run.summary.events if event["severity"] == "error"}
    return Outcome(faults, min(shares), max(bounds_deg), max(claimed_deg), stow_deg)
