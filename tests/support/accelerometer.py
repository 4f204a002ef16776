"""An accelerometer with a real one's errors, fixed askew to an axis, and an owner with a gauge.

The chip's truth is the rig's true angle and the sizes given here. None of it is from a config.
"""

import math
from dataclasses import dataclass
from random import Random

import numpy as np

from hal.board import Board
from hal.mock import Rig, VirtualClock
from hal.mock.chips import Adxl345
from hal.mock.pins import PinRig
from tests.support.owner import Bystander
from tracker.config import load_config
from tracker.config.edit import update_config

CONFIG = """
[site]
latitude_deg = {latitude_deg}
longitude_deg = -105
[mount]
type = "polar"
[hardware]
backend = "gpio"
[axes.rotation]
min_deg = {travel_deg[0]}
max_deg = {travel_deg[1]}
stow_deg = 0
drive = {{ type = "h_bridge", forward_pin = 17, reverse_pin = 27, speed_deg_s = 3 }}
switches = {{ {switches} }}
[axes.rotation.feedback]
type = "adxl345"
{feedback}
"""
WIRED = "min_pin = 5, max_pin = 6"


def _turn(about, angle_deg):
    one, other = (about + 1) % 3, (about + 2) % 3
    matrix, turn = np.eye(3), math.radians(angle_deg)
    matrix[one, one] = matrix[other, other] = math.cos(turn)
    matrix[one, other], matrix[other, one] = math.sin(turn), -math.sin(turn)
    return matrix


@dataclass
class Part:
    """The defaults are those of a real ADXL345: Y reads +268 and -256, and Z +222 and -280."""

    offsets_g: tuple = (0.04, 6 / 256, -29 / 256)
    gains: tuple = (1.02, 262 / 256, 251 / 256)
    crosstalk: tuple = (0.01, -0.01, 0.01)
    noise_g: float = 0.004
    askew_deg: tuple = (2, -2)
    turned_deg: float = 3
    along: int = 0
    """The chip's axis that lies along the hinge."""
    sense: int = 1
    slope_deg: float = 0

    @classmethod
    def drawn(cls, random, **fixed):
        """From anywhere within the data sheet's limits, as far as the driver accepts it."""

        def within(*most):
            return tuple(random.uniform(-each, each) for each in most)

        while True:
            offsets_g, gains = within(0.15, 0.15, 0.25), [1 + e for e in within(0.1, 0.1, 0.1)]
            if math.hypot(*offsets_g) + max(abs(gain - 1) for gain in gains) < 0.28:
                flaws = offsets_g, gains, within(0.01, 0.01, 0.01), 0.004, within(3, 3)
                return cls(*flaws, random.uniform(-180, 180), **fixed)

    def chip(self, angle_deg):
        def gravity_g():
            up = (
                _turn(0, self.sense * angle_deg() + self.turned_deg)
                @ _turn(1, -self.slope_deg)[:, 2]
            )
            up = _turn(2, self.askew_deg[0]) @ _turn(1, self.askew_deg[1]) @ up
            return np.roll(up, self.along).tolist()

        chip = Adxl345(gravity_g)
        chip.offsets_g, chip.gains, chip.crosstalk = self.offsets_g, self.gains, self.crosstalk
        chip.noise_g = self.noise_g
        return chip


class Bench:
    """A config file, the part on its axis, and an owner who is up to `sloppy_deg` out."""

    def __init__(self, folder, part, travel_deg, switches=WIRED, feedback="", seed=0):
        self.part, self.path, self.travel_deg = part, folder / "tracker.toml", travel_deg
        self.path.write_text(CONFIG.format(latitude_deg=part.slope_deg, **locals()))
        self.random, self.sloppy_deg = Random(seed), 0.5
        self.misreads = lambda turn, angle_deg: angle_deg
        self.asked_deg = []
        low_deg, high_deg = travel_deg
        start_deg = {"rotation": low_deg + self.random.uniform(0.1, 0.9) * (high_deg - low_deg)}
        answers = {"What is it": self._measure}
        self.owner = Bystander(load_config(self.path), None, start_deg, answers, on_pins=True)
        self.axis = self.owner.rig.axes["rotation"]
        self.chip = part.chip(lambda: self.axis.true_deg)
        self.owner.rewire = lambda pins: pins.i2c.chips.update({(1, 0x53): self.chip})

    def commission(self):
        update_config(self.path, self.owner.commission())

    def worst_error_deg(self):
        """Through the real driver with the file as it is now, at 13 angles and without noise."""
        spec, clock, errors_deg = load_config(self.path).hardware_spec(), VirtualClock(0), []
        board, (axis,) = Board(clock), spec.axes
        with PinRig(Rig(spec, clock)) as pins, board.resources:
            pins.i2c.chips[1, 0x53] = chip = self.part.chip(lambda: angle_deg)
            chip.noise_g = 0
            sensor = axis.feedback.open(board, axis)
            for angle_deg in np.linspace(*self.travel_deg, 13):
                clock.advance(1.5)
                errors_deg.append(abs(sensor.read().value - angle_deg))
        return max(errors_deg)

    def _measure(self):
        self.asked_deg.append(self.axis.true_deg)
        seen_deg = self.misreads(len(self.asked_deg), self.axis.true_deg)
        return f"{seen_deg + self.random.uniform(-1, 1) * self.sloppy_deg:.1f}"
