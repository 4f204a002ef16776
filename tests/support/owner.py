"""An owner who stands by the rig and answers commissioning's questions from what is true."""

import re
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime

from hal.gpio import open_gpio
from hal.mock import Rig
from hal.mock.clock import VirtualClock
from hal.mock.pins import PinRig
from tracker.commissioning.context import Context
from tracker.commissioning.prompter import Prompter
from tracker.commissioning.wizard import commission

REACTION_S = 0.3
_START_S = datetime.fromisoformat("2026-06-21T10:00:00-06:00").timestamp()


class Bystander:
    """A `Console`. The rig is built from `truth`, while commissioning believes `config`.

    `answers` maps a piece of a question to the reply, or to a function that gives it. With
    `on_pins`, the real drivers stand between.
    """

    def __init__(self, config, truth=None, start_deg=None, answers=None, on_pins=False):
        self.config = config
        self.clock = VirtualClock(_START_S)
        self.rig = Rig((truth or config).hardware_spec(), self.clock, start_deg=start_deg)
        self.transcript = []
        self.saved = {}
        self.answers = answers or {}
        self.while_running = lambda: None
        self.rewire = lambda pins: None
        self.starts_when_warned = None
        self._truth = truth or config
        self._on_pins = on_pins
        self._axis = None
        self._reply = None
        self._running = self._timing = False
        self._before_deg = self._still_at_s = self._held = None

    @property
    def text(self):
        return "\n".join(self.transcript)

    def commission(self):
        with ExitStack() as stack:
            if self._on_pins:
                self.rewire(stack.enter_context(PinRig(self.rig)))
                hardware = open_gpio(self.config.hardware_spec(), self.clock, lambda *_: None)
            else:
                hardware = self._rescaled(self.rig.open())
            stack.callback(hardware.close)
            context = Context(self.config, hardware, self.clock, Prompter(self), self._warned)
            try:
                commission(context, list(self.config.axes), self._save)
            finally:
                # Before the hardware is closed, which would hide a motor that was left on.
                assert not any(axis.direction for axis in self.rig.axes.values())
        return self.saved

    def say(self, text):
        assert not any(axis.direction for axis in self.rig.axes.values())
        self.transcript.append(text)
        if heading := re.match(r"\n== (\w+): ", text):
            self._axis = self.rig.axes[heading[1]]

    def prompt(self, text):
        self.say(text)
        self.clock.advance(1.5)
        assert len(self.transcript) < 300, self.text
        self._running, self._still_at_s = "Enter stops the motor" in text, None
        if "everyone clear" in text:
            self._before_deg = self._axis.true_deg
        for piece, answer in self.answers.items():
            if piece in text:
                self._reply = answer() if callable(answer) else answer
                return
        self._reply = self._answer(text)

    def show(self, lines):
        self.lines = lines

    def poll(self, timeout_s):
        if not self._running:
            # Asked again and again for a contact that does not change, they press Enter.
            return (self._reply or "") if timeout_s else None
        self.while_running()
        axis, now_s = self._axis, self.clock.now_s
        if self._timing and axis.direction and not axis.moving:
            self._still_at_s = self._still_at_s or now_s
            if now_s >= self._still_at_s + REACTION_S:
                return ""
        return self._reply if axis.direction else None

    def _answer(self, text):
        axis = self._axis
        if button := re.match(r"(Press|Release) the emergency stop", text):
            self.rig.set_input("emergency_stop", button[1] == "Press")
        elif switch := re.match(r"Press and hold the (min|max)", text):
            self._held = switch[1]
            self.rig.set_fault("switch_stuck", axis=axis.spec.name, end=self._held)
        elif text.startswith("Let go"):
            self.rig.set_fault("switch_stuck", False, axis=axis.spec.name, end=self._held)
        elif "Which way" in text:
            turn_deg = axis.true_deg - self._before_deg
            return "none" if abs(turn_deg) < 0.1 else "1" if turn_deg > 0 else "2"
        elif "standing on" in text:
            return "no" if axis.spec.min_deg + 1 < axis.true_deg < axis.spec.max_deg - 1 else "yes"
        elif "What is it?" in text:
            return f"{axis.true_deg:.1f}"
        elif "[yes/no]" in text:
            self._timing = "the moment that it stops" in text or ("rested" in text and self._timing)
            return "yes"
        return None

    def _warned(self):
        self.starts_when_warned = sum(axis.motor_starts for axis in self.rig.axes.values())

    def _save(self, changes):
        self.saved |= changes

    def _rescaled(self, hardware):
        """A real counter divides its counts by the scale that the config believes."""
        axes = dict(hardware.axes)
        for name, devices in axes.items():
            if self.rig.axes[name].encoder.counts:
                believed, true = (c.axes[name].feedback for c in (self.config, self._truth))
                factor = believed.resolution_deg / true.resolution_deg
                axes[name] = replace(devices, feedback=_Scaled(devices.feedback, factor))
        return replace(hardware, axes=axes)


class _Scaled:
    def __init__(self, sensor, factor):
        self._sensor, self._factor = sensor, factor

    def read(self):
        reading = self._sensor.read()
        return reading and reading._replace(value=reading.value * self._factor)
