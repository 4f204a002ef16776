"""`solar-tracker run` as a real process, on the gpio backend with the rig behind mock pins."""

import json
import os
import signal
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

from tests.support.broker import PATIENCE_S, wait_until

ROOT = Path(__file__).resolve().parents[2]

GPIO_CONFIG = """
id = "roof"
[site]
latitude_deg = 0
longitude_deg = {longitude_deg}
[mount]
type = "polar"
[hardware]
backend = "gpio"
[axes.rotation]
min_deg = -60
max_deg = 60
stow_deg = 0
[axes.rotation.drive]
type = "h_bridge"
forward_pin = 17
reverse_pin = 27
speed_deg_s = {speed_deg_s}
reverse_pause_s = 0.2
[axes.rotation.feedback]
type = "pulses"
pin = 22
pulses_per_deg = 4
[axes.rotation.switches]
min_pin = 5
max_pin = 6
[clock]
source = "system"
[storage]
directory = "state"
[mqtt]
host = "127.0.0.1"
port = {port}
interval_s = 0.2
"""


def longitude_for(hour_angle_deg):
    """Where the mean sun now stands this far past noon."""
    now = datetime.now(UTC)
    hours = now.hour + now.minute / 60
    return round((hour_angle_deg - 15 * (hours - 12) + 180) % 360 - 180, 2)


def write_gpio_config(folder, port, hour_angle_deg=-35, speed_deg_s=15, extra=""):
    """`extra` follows the [mqtt] table's keys."""
    path = folder / "tracker.toml"
    longitude_deg = longitude_for(hour_angle_deg)
    text = GPIO_CONFIG.format(longitude_deg=longitude_deg, port=port, speed_deg_s=speed_deg_s)
    path.write_text(text + extra)
    return path


class ServiceProcess:
    """Use as a context manager. Each new one finds the rig where the last one left it."""

    def __init__(self, config_path, start_deg=None, env=None, flags=()):
        self._report = config_path.with_name("rig.json")
        self._log = config_path.with_name("service.log")
        env = {**os.environ, **(env or {})}
        if start_deg is not None:
            env["RIG_START_DEG"] = json.dumps(start_deg)
        command = [sys.executable, "-m", "tests.support.pin_rig", self._report]
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [*command, "run", "-c", config_path, *flags],
                cwd=ROOT,
                env=env,
                stdout=log,
                stderr=log,
            )

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.process.kill()
        self.process.wait(PATIENCE_S)

    @property
    def log(self):
        return self._log.read_text()

    def rig(self):
        """The rig's newest report."""
        wait_until(self._report.exists, "the rig's report")
        return json.loads(self._report.read_text())

    def wait_until_started(self):
        wait_until(lambda: "started" in self.log or self.process.poll() is not None, "start-up")
        assert self.process.poll() is None, self.log

    def wait_for_motor(self):
        self.wait_until_started()
        wait_until(lambda: any(self.rig()["directions"].values()), "a motor to run")

    def end(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        return self.process.wait(PATIENCE_S)
