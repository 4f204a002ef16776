"""Feed the monitor with samples directly, which is several times faster than the rig."""

import math
from datetime import datetime
from random import Random

from tests.support.sim import GOLDEN, config_for
from tracker.control.planner import Planner
from tracker.monitor import Monitor, Sample
from tracker.simulation.store import MemoryStore
from tracker.solar import Sky, clear_sky, incidence_deg, plane_irradiance


def sensors(*roles):
    return {role: {"type": "mock"} for role in roles}


class Harness:
    """A tracker that moves at once. Change its attributes between runs to change its world."""

    def __init__(
        self, roles=("poa",), mount="polar", site=GOLDEN, date="2024-03-20", step_s=60, **tables
    ):
        self.config = config_for(mount, site, sensors=sensors(*roles), **tables)
        self.utc_s = (
            datetime.fromisoformat(f"{date}T00:00Z").timestamp() - round(site[1] / 15) * 3600
        )
        self.turbidity = 3.0
        self.albedo = 0.2
        self.slips_deg = {}
        self.weather = lambda sky, sun: sky
        self.sensor = lambda role, true_w_m2: true_w_m2
        self.stuck_deg = {}
        self.size_w, self.air_c = 2400.0, 12.0
        self.inverter = lambda light_w: light_w
        self.interval_s = 0
        """How long each reading is held."""
        self.powers = []
        self._sent, self._sent_at_s = {}, -math.inf
        self.store = MemoryStore()
        self.events = []
        self._step_s = step_s
        self._now_s = 0.0
        self._noise = Random(1)
        self._planner, self._plan_at_s, self._pose = Planner(self.config), 0.0, None
        self.restart()

    @property
    def codes(self):
        return [event.code for event in self.events]

    def restart(self):
        """As after a power cut: nothing is saved first."""
        self.monitor = Monitor(self.config, self.store, self.events.append)

    def run(self, hours):
        """The comparisons made in this time. The first run starts at local midnight."""
        mount, observer = self.config.build_mount(), self.config.site.observer()
        seen = []
        for _ in range(round(hours * 3600 / self._step_s)):
            self._now_s += self._step_s
            self.utc_s += self._step_s
            sun = observer.sun(self.utc_s)
            if self._now_s >= self._plan_at_s:
                plan = self._planner.plan(self.utc_s)
                self._pose, self._plan_at_s = plan.pose, self._now_s + plan.valid_s
            if self._now_s - self._sent_at_s >= self.interval_s:
                self._sent, self._sent_at_s = self._read(mount, sun), self._now_s
            readings = dict(self._sent)
            power_w = readings.pop("power", None)
            mode = "tracking" if sun.altitude_deg > 0 else "night"
            panel, idle = mount.panel(self._pose), dict.fromkeys(mount.axes, 0)
            sample = Sample(
                self._now_s, self.utc_s, sun, panel, readings, mode, mode, idle, idle, self._pose
            )
            seen.append(self.monitor.observe(sample._replace(power_w=power_w)))
            self.powers.append(self.monitor.power)
        return seen

    def _read(self, mount, sun):
        true_w_m2 = dict.fromkeys(("poa", "ghi", "dni", "power"), 0.0)
        if sun.altitude_deg > 0:
            sky = clear_sky(
                "ineichen",
                sun.altitude_deg,
                self.utc_s,
                latitude_deg=self.config.site.latitude_deg,
                linke_turbidity=self.turbidity,
            )
            sky = self.weather(sky, sun)
            axes = zip(mount.axes, self._pose, strict=True)
            pose = (self.stuck_deg.get(a, deg + self.slips_deg.get(a, 0)) for a, deg in axes)
            panel = mount.panel(tuple(pose))
            light = plane_irradiance(sky, sun, *panel, self.utc_s, albedo=self.albedo)
            true_w_m2 = {"poa": light.total_w_m2, "ghi": sky.ghi_w_m2, "dni": sky.dni_w_m2}
            true_w_m2["power"] = self._array_w(light, incidence_deg(sun, *panel))
        readings = {
            role: self.sensor(role, true_w_m2[role] * self._noise.gauss(1, 0.003))
            for role in self.config.sensors
        }
        if "power" in readings:
            readings["power"] = self.inverter(readings["power"])
        return readings

    def _array_w(self, light, angle_deg):
        """Martin and Ruiz's glass and Faiman's heating, neither of which the monitor uses."""
        passed = 1 - math.exp(-max(math.cos(math.radians(angle_deg)), 0) / 0.16)
        useful_w_m2 = light.direct_w_m2 * passed + 0.94 * (light.total_w_m2 - light.direct_w_m2)
        cell_c = self.air_c + light.total_w_m2 / (25 + 6.84 * 1.5)
        return self.size_w * useful_w_m2 / 1000 * (1 - 0.0045 * (cell_c - 25))


def overcast(share):
    """Perfectly even cloud, which passes this share of the GHI."""
    return lambda sky, sun: Sky(share * sky.ghi_w_m2, 0.0, share * sky.ghi_w_m2)


def dimmed(role, share):
    return lambda name, true_w_m2: true_w_m2 * (share if name == role else 1)
