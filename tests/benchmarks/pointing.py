"""Pointing with fine steps and an encoder, from the rig's true pose."""

from tests.support.sim import begin, config_for
from tracker.mounts import AXES


def measure():
    encoder = {"feedback": {"type": "quadrature", "pulses_per_deg": 50}}
    for mount in ("polar", "two_axis"):
        axes = dict.fromkeys(AXES[mount], encoder)
        config = config_for(mount, axes=axes, tracking={"step_deg": 0.2})
        days = ("2024-03-20", "2024-06-21", "2024-12-21")
        runs = [begin(config, f"{day}T00:00-07:00").run() for day in days]
        worst_deg = max(run.pointing_error_p95_deg for run in runs)
        yield f"Pointing, {mount}, step 0.2°: 95th percentile {worst_deg:.3f}° (worst of 3 days)"
