"""Storm trouble on the shipped profiles, judged by the rig's true pose."""

from tests.support.sim import gust, profile

EARLY = "2024-06-21T07:00:00-07:00"
TEN = "2024-06-21T10:00:00-07:00"
LATE = "2024-06-21T16:00:00-07:00"
IMPERFECT = {"imperfect": True}

ACTUATOR = profile("polar-actuator", rig=IMPERFECT)
SLEW = profile("two-axis-slew", rig=IMPERFECT)
KIT = profile("relay-kit", rig=IMPERFECT)


def gale(at, minutes=600):
    return gust(at, 25, minutes * 60)


def stall(at, duration_s=4):
    return {"at": at, "type": "load", "load": 1.5, "duration_s": duration_s}


def furthest_deg(run, axis, start, end=None):
    return max(map(abs, run.column(f"true_{axis}_deg", start, end)))


def assert_honest(run):
    """No row claims more than is true."""
    for row in run.rows:
        for name, axis in run.simulation.config.axes.items():
            true_deg = row[f"true_{name}_deg"]
            if row[f"{name}_deg"] is not None:
                assert abs(true_deg - row[f"{name}_deg"]) <= row[f"{name}_uncertainty_deg"], row
            if row["stowed"] and name != "azimuth":
                assert abs(true_deg - axis.stow_deg) <= 5, row
    assert run.summary.violations == []


def powered_s(simulation, axis, from_s, to_s):
    """The motor's run time in a span, and its longest unbroken run."""
    motor, longest_s, run_s = simulation.world.rig.axes[axis], 0.0, 0.0
    simulation.run_until(from_s)
    before_s = motor.run_s
    for tick in range(int(from_s * 4), int(to_s * 4)):
        simulation.run_until(tick / 4)
        run_s = run_s + 0.25 if motor.direction else 0.0
        longest_s = max(longest_s, run_s)
    return motor.run_s - before_s, longest_s
