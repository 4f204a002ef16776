"""An absolute sensor against the owner's own measurements."""

from collections.abc import Mapping

from tracker.commissioning.motor import Motor
from tracker.commissioning.travel import Mark, ask_angle_deg
from tracker.errors import TrackerError


def check_zero(motor: Motor) -> None:
    """Before the reading is trusted to bound a move."""
    settings = motor.settings
    reading_deg = motor.linkage.angle_deg(motor.resting_deg())
    motor.bench.owner.say(f"The sensor reads {reading_deg:.1f}°.")
    angle_deg = ask_angle_deg(motor, None, [settings.min_deg - 45, settings.max_deg + 45])
    if abs(angle_deg - reading_deg) > settings.tolerance_deg:
        raise _disagreement(motor, reading_deg, angle_deg)


def sensor_changes(
    motor: Motor, marks: Mapping[int, Mark], stroke_deg: Mapping[int, float]
) -> dict[str, float]:
    """The keys that make the sensor agree with both marks."""
    for mark in marks.values():
        reading_deg = motor.linkage.angle_deg(mark.reading_deg)
        if abs(mark.angle_deg - reading_deg) > motor.settings.tolerance_deg:
            raise _disagreement(motor, reading_deg, mark.angle_deg)
    return {}


def _disagreement(motor: Motor, reading_deg: float, angle_deg: float) -> TrackerError:
    return TrackerError(
        f"the {motor.name} sensor reads {reading_deg:.1f}° where you measured {angle_deg:g}°. "
        f"Check its mounting, and {motor.wiring('feedback')}."
    )
