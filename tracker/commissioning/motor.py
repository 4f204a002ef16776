"""One axis under the owner's eye. Every run goes through the safety gate, and is bounded."""

import math
from enum import Enum, auto
from statistics import fmean, median, pvariance
from typing import NamedTuple

from hal.buses.poller import Polled
from hal.feedback.angular import AngularSettings
from hal.feedback.inclinometer import InclinometerSettings
from hal.settings import FeedbackKind
from tracker.commissioning.context import Context
from tracker.commissioning.ellipse import Stop
from tracker.commissioning.labels import ENDS, pin_key, ways, wiring
from tracker.commissioning.terminal import CancelledError
from tracker.control.axis.absolute import STALE_S
from tracker.control.axis.ends import RELEASE_DEG
from tracker.control.axis.motor import ramp_effort
from tracker.control.gate import Refusal, Request, SafetyGate
from tracker.errors import TrackerError

_STALL_S = 3.0
_BOUNCE_S = 0.5
_REST_READINGS = 9
_GRAVITY_READINGS = 25  # Their mean has a fifth of the noise.
_MAX_SETTLINGS = 12


class Ending(Enum):
    """Why a run ended."""

    SWITCH = auto()
    WRONG_SWITCH = auto()
    STUCK_SWITCH = auto()
    STALL = auto()
    OWNER = auto()
    TIME = auto()
    GOAL = auto()


class Goal(NamedTuple):
    """A stroke to stop at. The further of two reckonings counts: feedback, and run time."""

    start_deg: float
    target_deg: float
    scale: float
    speed_deg_s: float


class Run(NamedTuple):
    """The outcome of one run of the motor.

    Distances are in the feedback's present scale, positive in the direction driven.
    """

    ending: Ending
    driven_s: float
    """Time at full speed; after a stall, up to the last movement."""
    moved_deg: float
    """In that time."""
    coast_deg: float
    """After it."""


_ENDINGS = {
    Refusal.SWITCH: Ending.SWITCH,
    Refusal.LIMIT: Ending.GOAL,
    Refusal.TOO_LONG: Ending.TIME,
}


class Motor:
    """The motor of one axis, under the owner's eye. The gate is unlocked only inside `run`."""

    def __init__(self, context: Context, name: str) -> None:
        self.context = context
        self.name = name
        self.key = f"axes.{name}"
        self.settings = settings = context.config.axes[name]
        self.kind = settings.feedback.kind
        self.measures = self.kind is not FeedbackKind.TIMED
        self.is_absolute = self.kind in (FeedbackKind.STROKE, FeedbackKind.ANGLE)
        self.sees_stall = self.measures and not settings.feedback.from_drive
        self.wraps = isinstance(settings.feedback, AngularSettings)
        self.ways = ways(context.config, name)
        self._linkage = settings.build_linkage()
        self.offset_deg = 0.0
        """Added to an absolute sensor's reading, once the owner has corrected it."""
        self._devices = devices = context.hardware.axes[name]
        self.switches = {-1: devices.min_switch, 1: devices.max_switch}
        feedback = settings.feedback
        # The simulated rig gives an angle with no chip behind it.
        self._polled = devices.feedback if isinstance(devices.feedback, Polled) else None
        self.chip = (
            feedback if self._polled and isinstance(feedback, InclinometerSettings) else None
        )
        """The accelerometer, if there is one to calibrate."""
        self.stops: list[Stop] = []
        """For that: each place where the owner has measured the angle."""
        self._fitted: InclinometerSettings | None = None
        self._spec = settings.spec(name)
        button = context.hardware.inputs.get("emergency_stop")
        self._gate = SafetyGate(self._spec, devices, button, context.clock)

    def close(self) -> None:
        self._gate.close()

    def is_tripped(self, end: int) -> bool:
        switch = self.switches[end]
        return bool(switch and switch.is_active())

    def switch_key(self, end: int) -> str:
        name = f"{ENDS[end]}_pin"
        return pin_key(f"{self.key}.switches.{name}", getattr(self.settings.switches, name))

    def wiring(self, part: str) -> str:
        return wiring(f"{self.key}.{part}", getattr(self.settings, part))

    def angle_deg(self, stroke_deg: float) -> float:
        return self._linkage.angle_deg(stroke_deg)

    def stroke_deg(self, angle_deg: float) -> float:
        return self._linkage.stroke_deg(angle_deg)

    def steer_by(self, fitted: InclinometerSettings) -> None:
        """Read the accelerometer with these keys from now on."""
        self._fitted = fitted

    def correct(self, angle_deg: float) -> None:
        """The axis is really at this angle."""
        if self.kind is FeedbackKind.ANGLE:
            self.offset_deg += angle_deg - self.angle_deg(self.resting_deg())
        else:
            self.offset_deg += self._linkage.stroke_deg(angle_deg) - self.resting_deg()

    def reading_deg(self) -> float:
        """The feedback as stroke; 0 if there is none."""
        if not self.measures:
            return 0.0
        reading = self.context.fresh(self._devices.feedback, STALE_S)
        if reading is None or not math.isfinite(reading.value):
            raise TrackerError(
                f"the {self.name} position sensor gives no readings. Check its power and cable, "
                f"and {self.wiring('feedback')}. `check --hardware` may say more."
            )
        value_deg = reading.value + self.offset_deg
        if self._fitted and self._polled:
            raw_deg = self._fitted.raw_deg(self._polled.signals)
            value_deg = self._fitted.angle_deg(raw_deg, self._spec)
        elif self.wraps:
            middle_deg = (self.settings.min_deg + self.settings.max_deg) / 2
            value_deg = middle_deg + (value_deg - middle_deg + 180) % 360 - 180
        return self._linkage.stroke_deg(value_deg) if self.kind is FeedbackKind.ANGLE else value_deg

    def resting_deg(self) -> float:
        """The feedback of an axis at rest, without the noise."""
        readings_deg = [self.reading_deg()]
        while self.is_absolute and len(readings_deg) < _REST_READINGS:
            self.pause(0.1)
            readings_deg.append(self.reading_deg())
        return median(readings_deg)

    def resting_gravity(self) -> tuple[complex, float] | None:
        """An accelerometer's mean reading across the hinge, and its standard error, in g."""
        if not (self.chip and self._polled):
            return None
        readings_g = []
        for _ in range(_GRAVITY_READINGS):
            self._polled.hurry()
            self.pause(0.1)
            self.reading_deg()  # Raises if the chip has gone silent.
            readings_g.append(self._polled.signals)
        sines_g, cosines_g = zip(*readings_g, strict=True)
        variance = (pvariance(sines_g) + pvariance(cosines_g)) / 2 / _GRAVITY_READINGS
        return complex(fmean(cosines_g), fmean(sines_g)), math.sqrt(variance)

    def run(
        self, direction: int, doing: str, limit_s: float = math.inf, goal: Goal | None = None
    ) -> Run:
        """Drive until something ends it. With no `goal`, only switches and time bound it."""
        context = self.context
        # First, since it pauses, and would swallow an Enter that is meant to stop the motor.
        progress = _Progress(self, direction)
        context.prompter.console.prompt(f"{doing}. Enter stops the motor.")
        try:
            context.arm()
            while (ending := self._drive(progress, limit_s, goal)) is None:
                self._rest_for_duty()
                progress.resume()
            self._come_to_rest()
            coast_deg = progress.gain_deg(self.resting_deg()) - progress.moved_deg
        finally:
            context.disarm()
        return Run(ending, progress.driven_s, progress.moved_deg, coast_deg)

    def _drive(self, progress: "_Progress", limit_s: float, goal: Goal | None) -> Ending | None:
        """One spell with the motor on. None means that the duty cycle is spent."""
        context, gate, direction = self.context, self._gate, progress.direction
        drive, lapses = self.settings.drive, gate.lapses
        gate.locked = False
        try:
            while True:
                if context.prompter.console.poll(0) is not None:
                    return Ending.OWNER
                if gate.lapses != lapses:
                    raise TrackerError("this computer stalled, so the motor was switched off.")
                if ending := progress.update(gate.effort):
                    return ending
                left_s, stroke_deg = limit_s - progress.driven_s, None
                if left_s <= 0:
                    return Ending.TIME
                if goal:
                    stroke_deg = progress.reckon_deg(goal)
                    if (left_deg := (goal.target_deg - stroke_deg) * direction) <= 0:
                        return Ending.GOAL
                    left_s = min(left_s, left_deg / drive.full_speed_deg_s(direction))
                running_s = context.clock.monotonic_s() - gate.changed_at_s if gate.direction else 0
                effort = ramp_effort(drive.ramp_s, running_s, left_s)
                refusal = gate.drive(Request(direction, effort, stroke_deg, homing=goal is None))
                if refusal is Refusal.DUTY:
                    return None
                if refusal in _ENDINGS:
                    return _ENDINGS[refusal]
                if refusal and refusal is not Refusal.PAUSE:
                    raise CancelledError(f"the motor was held back by the {refusal.value}")
                context.prompter.console.show([self._live(progress)])
                context.tick()
        finally:
            gate.locked = True
            gate.stop()

    def _come_to_rest(self) -> None:
        """coast_s is still a guess, so the feedback decides."""
        feedback = self.settings.feedback
        noise_deg = 2 * feedback.resolution_deg if self.is_absolute else 0.0
        for _ in range(_MAX_SETTLINGS):
            before_deg = self.reading_deg()
            self.pause(max(0.5, 2 * self.settings.drive.coast_s))
            if abs(self.reading_deg() - before_deg) <= noise_deg:
                return
        raise TrackerError(
            f"the {self.name} feedback goes on changing with the motor off. If the panel moves, "
            f"cut the motor supply. If not, look for noise on {self.wiring('feedback')}."
        )

    def _live(self, progress: "_Progress") -> str:
        line = f"{progress.driven_s:5.1f} s"
        if self.measures:
            line += f", {progress.moved_deg:5.1f}° by the feedback"
        if rig := self.context.stand_in:
            state = "moving" if rig.is_moving(self.name) else "standing still"
            line += f"; the rig is at {rig.angle_deg(self.name):.1f}°, {state}"
        return line

    def pause(self, duration_s: float) -> None:
        """Let time pass with the motor off."""
        clock = self.context.clock
        until_s = clock.monotonic_s() + duration_s
        while clock.monotonic_s() < until_s:
            self.context.prompter.console.poll(0)
            self.context.tick()

    def _rest_for_duty(self) -> None:
        context = self.context
        context.disarm()
        context.prompter.say(f"The motor has used up {self.key}.drive.duty_run_s, and must cool.")
        until_s = context.clock.monotonic_s() + self.settings.drive.duty_period_s
        while (left_s := until_s - context.clock.monotonic_s()) > 0:
            context.prompter.console.show(
                [f"{left_s / 60:.1f} min to go. It will ask before it moves."]
            )
            context.prompter.console.poll(0)
            context.clock.wait(0.2)
        context.prompter.allows("The motor has rested, and will carry on.")
        context.prompter.console.prompt("Carrying on. Enter stops the motor.")
        context.arm()


class _Progress:
    """The time and distance of one run. It leans little on the guessed scale and speed."""

    def __init__(self, motor: Motor, direction: int) -> None:
        self.direction = direction
        self.driven_s = self.moved_deg = 0.0
        self._motor = motor
        self._start_deg = motor.resting_deg()
        self._at_s = motor.context.clock.monotonic_s()
        settings = motor.settings
        speed_deg_s = settings.drive.full_speed_deg_s(direction)
        resolution_deg = settings.feedback.resolution_deg if motor.measures else 0.0
        self._step_deg = resolution_deg * (3 if motor.is_absolute else 0.5)
        self._patience_s = max(_STALL_S, (4 * self._step_deg + settings.backlash_deg) / speed_deg_s)
        self._release_s = max(1.0, 1.5 * RELEASE_DEG / speed_deg_s)
        self._advance = (0.0, 0.0)
        self._cleared_at_s = None if motor.is_tripped(-direction) else -math.inf

    def gain_deg(self, reading_deg: float) -> float:
        signed = self._motor.kind is not FeedbackKind.PULSES
        return (reading_deg - self._start_deg) * (self.direction if signed else 1)

    def reckon_deg(self, goal: Goal) -> float:
        gone_deg = max(self.moved_deg * goal.scale, self.driven_s * goal.speed_deg_s)
        return goal.start_deg + self.direction * gone_deg

    def resume(self) -> None:
        self.driven_s += self._motor.settings.drive.coast_s

    def update(self, effort: float) -> Ending | None:
        motor, now_s = self._motor, self._motor.context.clock.monotonic_s()
        self.driven_s += (now_s - self._at_s) * effort
        self._at_s = now_s
        self.moved_deg = self.gain_deg(motor.reading_deg())
        if not motor.is_tripped(-self.direction):
            self._cleared_at_s = self.driven_s if self._cleared_at_s is None else self._cleared_at_s
        elif self._cleared_at_s is None:
            if self.driven_s > self._release_s:
                return Ending.STUCK_SWITCH
        elif self.driven_s - self._cleared_at_s > _BOUNCE_S:
            return Ending.WRONG_SWITCH
        if not motor.measures:
            return None
        if self.moved_deg >= self._advance[1] + self._step_deg:
            self._advance = (self.driven_s, self.moved_deg)
        elif self.driven_s - self._advance[0] > self._patience_s:
            self.driven_s, self.moved_deg = self._advance
            return Ending.STALL
        return None
