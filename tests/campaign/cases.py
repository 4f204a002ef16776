"""A tracker and a bad day for it, drawn from a seed."""

from datetime import date, timedelta
from random import Random
from typing import NamedTuple

from hal.settings import FeedbackKind
from tests.support.sim import config_for
from tracker.config import Config
from tracker.mounts import AXES

HOURS = 36
FAULTS_END_MIN = 20 * 60
OWNER_MIN = FAULTS_END_MIN + 5

_EXTERNAL = {"min_pin": 5, "max_pin": 6}
_FEEDBACK = {
    "pulses": lambda r: {"pulses_per_deg": r.choice([3, 10, 40])},
    "timed": lambda r: {},
    "quadrature": lambda r: {"pulses_per_deg": r.choice([5, 50])},
    "potentiometer": lambda r: {},
    "as5600": lambda r: {},
}


class Case(NamedTuple):
    config: Config
    start: str
    incidents: list
    owner_resets: bool
    """Otherwise the tracker has to recover by itself."""


def draw(seed):
    r = Random(seed)
    mount = {"type": r.choice(["polar", "polar", "two_axis", *AXES])}
    if mount["type"] == "single_axis" and r.random() < 0.6:
        mount["gcr"] = r.uniform(0.25, 0.5)
    site = (r.uniform(-72, 72), r.uniform(-180, 180))
    config = config_for(
        mount,
        site,
        axes={name: _axis(r, name, index) for index, name in enumerate(AXES[mount["type"]])},
        tracking={"step_deg": r.choice([1.5, 4, 4, 8])},
        wind={"hold_s": r.choice([600, 1800, 10_800])},
        clock={"source": r.choice(["ntp", "ntp", "rtc", "system"])},
        sensors={"wind": {}, "temperature": {}},
        cold={"stow_c": -25},
    )
    incidents = [_incident(r, config) for _ in range(r.randint(1, 7))]
    if r.random() < 0.7:  # Trouble in a storm is the case that matters most.
        gust = {"type": "wind", "speed_m_s": r.uniform(12, 35), "duration_s": r.uniform(2, 3600)}
        incidents.append({**gust, "at": max(r.choice(incidents)["at"] + r.uniform(-5, 5), 0)})
    for incident in incidents:
        left_s = max(FAULTS_END_MIN - incident["at"], 0) * 60
        incident["duration_s"] = min(incident["duration_s"], left_s)
    needs_owner = any(i["type"] in ("emergency_stop", "command") for i in incidents)
    # A fault that outlasts every retry and then a dawn is meant to latch.
    needs_owner |= any("axis" in i and i["duration_s"] > 7200 and i["at"] < 480 for i in incidents)
    resets = needs_owner or r.random() < 0.3
    for word in ("unlock", "reset", "track") if resets else ():
        incidents.append({"at": OWNER_MIN, "type": "command", "command": word})
    day = date(2027, 1, 1) + timedelta(days=r.randrange(365))
    return Case(config, f"{day}T03:00:00{round(site[1] / 15):+03d}:00", incidents, resets)


def _axis(r, name, index):
    kind = r.choice(["pulses", *_FEEDBACK])
    speed_deg_s = r.choice([0.4, 1, 1, 2, 4]) * (2 if name == "azimuth" else 1)
    drive = {
        "speed_deg_s": speed_deg_s,
        "reverse_speed_deg_s": speed_deg_s * r.uniform(0.8, 1.25),
        "coast_s": r.choice([0, 0.05, 0.1, 0.2]),
        "reverse_pause_s": r.choice([0.3, 1, 3]),
        "ramp_s": r.choice([0, 0, 0, 0.6]) * (kind != "timed"),
    }
    if speed_deg_s >= 1 and r.random() < 0.2:
        drive["duty_run_s"] = 120
    switches = r.choice([_EXTERNAL, _EXTERNAL, {"min_pin": 5}, {"max_pin": 6}, {"internal": True}])
    axis = {
        "drive": drive,
        "feedback": {"type": kind, **_FEEDBACK[kind](r)},
        "switches": {key: pin + 10 * index if pin > 1 else pin for key, pin in switches.items()},
        "backlash_deg": r.choice([0, 0, 0.6]),
    }
    if name == "rotation":
        axis |= {"min_deg": -r.uniform(35, 60), "max_deg": r.uniform(35, 60)}
        if r.random() < 0.3:
            lengths = {"base_arm_mm": 600, "panel_arm_mm": 300, "length_at_min_mm": 380}
            axis["linkage"] = {"type": "hinge", **lengths}
    return axis


def _incident(r, config):
    name = r.choice(list(config.axes))
    axis = config.axes[name]
    target_deg = r.uniform(axis.min_deg, axis.max_deg)
    commands = ["stop", "stow", "stow hail", "stow snow", "stow clean", "home", "track", "lock"]
    commands += ["unlock", "reset", f"move {name}_deg={target_deg:.1f}"]
    general = [
        {"type": "power_cut"},
        {"type": "power_cut"},
        {"type": "restart"},
        {"type": "loop_hang"},
        {"type": "emergency_stop"},
        {"type": "hail"},
        {"type": "snow"},
        {"type": "temperature", "temperature_c": -30},
        {"type": "clock_step", "offset_s": r.choice([-1.7e9, -86_400, -3600, 90, 5 * 3600])},
        {"type": "clock_unsynchronised"},
        {"type": "sensor_dead", "sensor": "wind"},
        {"type": "sensor_value", "sensor": "wind", "value": 958},
        {"type": "command", "command": r.choice(commands)},
        {"type": "command", "command": r.choice(commands)},
    ]
    choice = r.choice(general) if r.random() < 0.55 else {"axis": name, **_axis_fault(r, axis)}
    # Motors mostly run in the first minutes, at sunrise and at sunset, or when a storm begins.
    at_min = r.uniform(0, 3) if r.random() < 0.25 else r.uniform(0, FAULTS_END_MIN - 60)
    return {**choice, "at": at_min, "duration_s": 10 ** r.uniform(-0.5, 4.2)}


def _axis_fault(r, axis):
    end, sign = r.choice(["min", "max"]), r.choice([-1, 1])
    faults = [
        {"type": "jam"},
        {"type": "drift", "angle_deg": sign * r.uniform(0.5, 12)},
        {"type": "creep", "speed_deg_s": sign * r.uniform(0.002, 0.1)},
        {"type": "drive_reversed"},
        {"type": "switch_dead", "end": end},
        {"type": "switch_stuck", "end": end},
        {"type": "both_switches"},
    ]
    if axis.feedback.kind is not FeedbackKind.TIMED:
        faults += [{"type": f"feedback_{how}"} for how in ("dead", "noisy", "reversed")]
        faults.append({"type": "feedback_glitch", "angle_deg": sign * r.uniform(1, 90)})
    return r.choice(faults)
