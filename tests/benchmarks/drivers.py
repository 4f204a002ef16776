"""The step rate that Python holds, and what the drivers cost at rest.

    python -m tests.benchmarks.drivers

The pins and buses are fakes, so nothing moves, and the kernel's share is left out.
"""

import os
import time
from itertools import pairwise

from gpiozero import Device
from gpiozero.pins.mock import MockFactory, MockPin

from hal.board import Board
from hal.clock import SystemClock
from hal.drives.stepper import StepperSettings
from hal.gpio import open_gpio
from hal.mock import Rig
from hal.mock.pins import PinRig
from tests.support.rig_specs import spec
from tracker import load_config
from tracker.system.files import shipped

RUN_S = 5
REST_S = 20


def step_rate(rate_hz):
    edges_s = []

    class Pin(MockPin):
        def _change_state(self, value):
            if value and self.info.name == "GPIO17":
                edges_s.append(time.perf_counter())

    Device.pin_factory = MockFactory(pin_class=Pin)
    Device.pin_factory.reset()
    settings = StepperSettings(step_pin=17, direction_pin=27, steps_per_deg=rate_hz, speed_deg_s=1)
    board, began_s = Board(SystemClock()), time.process_time()
    with board.resources:
        drive = settings.open(board, spec().axes[0])
        for _ in range(RUN_S * 4):
            drive.run(1, 1.0)
            time.sleep(0.25)
    Device.pin_factory.reset()
    gaps_ms = sorted(1000 * (later - sooner) for sooner, later in pairwise(edges_s))
    held_hz = 1000 * len(gaps_ms) / sum(gaps_ms)
    print(
        f"{rate_hz:5} steps/s asked, {held_hz:6.0f} held; gap p99 "
        f"{gaps_ms[int(0.99 * len(gaps_ms))]:.1f} ms, longest {gaps_ms[-1]:.1f} ms; "
        f"CPU {(time.process_time() - began_s) / RUN_S:.1%}"
    )


def rest(profile):
    hardware_spec = load_config(shipped("config") / f"{profile}.toml").hardware_spec()
    clock = SystemClock()
    with PinRig(Rig(hardware_spec, clock)):
        hardware = open_gpio(hardware_spec, clock)
        time.sleep(6)
        began_s = time.process_time()
        time.sleep(REST_S)
        print(f"{profile} at rest: CPU {(time.process_time() - began_s) / REST_S:.2%}")
        hardware.close()


if __name__ == "__main__":
    print(f"load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")
    for rate_hz in (200, 500, 1000, 2000):
        step_rate(rate_hz)
    rest("two-axis-slew")
