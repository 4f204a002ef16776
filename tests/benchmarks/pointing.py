"""From the rig's true pose: pointing with fine steps, and a clear day with the default ones."""

from tests.control.test_tracking import DAYS, continuous_kwh_m2
from tests.support.sim import Run, begin, config_for, midnight
from tracker.mounts import AXES


def clear_day(mount, site, date):
    config = config_for(mount, site)
    run = Run(config, midnight(date, site[1]), 24)
    share = run.summary.poa_kwh_m2 / continuous_kwh_m2(config, run)
    return share, max(run.summary.motor_starts.values())


def measure():
    encoder = {"feedback": {"type": "quadrature", "pulses_per_deg": 50}}
    for mount in ("polar", "two_axis"):
        axes = dict.fromkeys(AXES[mount], encoder)
        config = config_for(mount, axes=axes, tracking={"step_deg": 0.2})
        days = ("2024-03-20", "2024-06-21", "2024-12-21")
        runs = [begin(config, f"{day}T00:00-07:00").run() for day in days]
        worst_deg = max(run.pointing_error_p95_deg for run in runs)
        yield f"Pointing, {mount}, step 0.2°: 95th percentile {worst_deg:.3f}° (worst of 3 days)"
        for where, polar in (("below 66°", False), ("under the midnight sun", True)):
            days = [day for day in DAYS if (abs(day[0][0]) > 66) == polar]
            shares, starts = zip(*(clear_day(mount, *day) for day in days), strict=True)
            yield (
                f"A clear day, {mount}, {where}: at least {min(shares):.2%} of continuous "
                f"tracking, in at most {max(starts)} starts an axis"
            )
