import math
from random import Random

import msgspec
import pytest

from tests.support.monitor_harness import sensors
from tests.support.sim import config_for
from tracker.monitor import Monitor, Sample
from tracker.mounts import AXES
from tracker.simulation.store import MemoryStore

WORDS = {"unknown", "clear", "cloudy", "soiling", "misaligned", "shade", "sensor_fault"}
READINGS_W_M2 = (None, math.nan, math.inf, -60, -3, 0, 1e-9, 5, 90, 400, 800, 1100, 2499, 1e9)


@pytest.mark.parametrize("seed", range(12))
def test_no_input_breaks_it_or_asks_for_a_pose_out_of_reach(seed):
    """It runs inside the control loop, so it must never raise."""
    random = Random(seed)
    roles = random.sample(["poa", "ghi", "dni"], random.randint(1, 3))
    kind = [name for name in AXES if name != "vertical_axis"][seed % 5]
    site = (random.choice([-89, -40, 0, 23, 67]), random.uniform(-180, 180))
    config = config_for(kind, site, sensors=sensors(*roles), tracking={"diffuse": True})
    mount, observer, store = config.build_mount(), config.site.observer(), MemoryStore()
    now_s, utc_s, idle, summaries = 0.0, 1.7e9, dict.fromkeys(mount.axes, 0), []
    for spell in range(60):
        if spell % 10 == 0:
            monitor = Monitor(config, store, lambda _: None, summaries.append)
        utc_s += random.choice([0, 0, -4000, 30_000, 1e7])
        step_s, trusted = random.choice([0.0, 10.0, 60.0, 60.0]), random.random() > 0.1
        levels_w_m2 = {role: random.choice(READINGS_W_M2) for role in roles}
        mode = random.choice(["tracking", "tracking", "diffuse", "stow", "fault"])
        pose = tuple(random.uniform(*limits) for limits in mount.limits_deg)
        known, follows = random.random() > 0.2, random.random() > 0.4
        for tick in range(40):
            now_s, utc_s = now_s + step_s, utc_s + step_s
            sun = observer.sun(utc_s)
            pose = mount.aim(sun, pose).pose if follows and tick % 7 == 0 else pose
            readings = {r: v and v * random.gauss(1, 0.002) for r, v in levels_w_m2.items()}
            when = (utc_s, sun) if trusted else (None, None)
            panel, here = (mount.panel(pose), pose) if known else (None, None)
            *numbers, word = monitor.observe(
                Sample(now_s, *when, panel, readings, mode, mode, idle, idle, here)
            )
            assert word in WORDS
            assert all(value is None or 0 <= value < math.inf for value in numbers)
            wanted = zip(monitor.preferred_pose or pose, mount.limits_deg, strict=True)
            assert all(low <= angle_deg <= high for angle_deg, (low, high) in wanted)
    assert msgspec.json.decode(msgspec.json.encode(summaries)) == summaries
