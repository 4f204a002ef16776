"""An absolute sensor against the owner's own measurements."""

from collections.abc import Mapping

from hal.settings import FeedbackKind, Settings
from tracker.commissioning.motor import Motor
from tracker.commissioning.travel import TurningPoint, ask_angle_deg
from tracker.config.axes import AxisSettings
from tracker.errors import TrackerError

# Keys that give a signal at min_deg and at max_deg, with the decimals worth keeping.
_END_KEYS = (("feedback", "min_v", "max_v", 3), ("drive", "min_pulse_s", "max_pulse_s", 6))
_CORRECTABLE_SHARE = 0.25


def check_zero(motor: Motor) -> None:
    """Bring the reading into line with the panel, before it is trusted to bound a move."""
    settings = motor.settings
    reading_deg = motor.angle_deg(motor.resting_deg())
    motor.context.prompter.say(f"The sensor reads {reading_deg:.1f}°.")
    angle_deg = ask_angle_deg(motor, None, [settings.min_deg - 10, settings.max_deg + 10])
    allowed_deg = settings.tolerance_deg
    if _end_keys(settings):
        allowed_deg = max(allowed_deg, _CORRECTABLE_SHARE * (settings.max_deg - settings.min_deg))
    if abs(angle_deg - reading_deg) > allowed_deg and not motor.wraps:
        raise _disagreement(motor, reading_deg, angle_deg)
    motor.correct(angle_deg)


def sensor_changes(
    motor: Motor, axis: AxisSettings, marks: Mapping[int, TurningPoint]
) -> dict[str, float]:
    """The keys that make the sensor agree with both marks. `axis` has the measured limits."""
    if keys := _end_keys(motor.settings):
        return _rescaled(motor, axis, marks, *keys)
    errors_deg = [mark.angle_deg - motor.angle_deg(mark.reading_deg) for mark in marks.values()]
    shift_deg = sum(errors_deg) / 2 if motor.wraps else 0.0
    for mark, error_deg in zip(marks.values(), errors_deg, strict=True):
        if abs(error_deg - shift_deg) > axis.tolerance_deg:
            raise _disagreement(motor, mark.angle_deg - error_deg, mark.angle_deg)
    offset_deg, feedback = motor.offset_deg + shift_deg, axis.feedback
    if not motor.wraps or abs(offset_deg) < max(feedback.resolution_deg, 0.1):
        return {}
    sign = -1 if getattr(feedback, "reverse", False) else 1
    zero_deg = _number(feedback, "zero_deg") - sign * offset_deg
    return {"feedback.zero_deg": round((zero_deg + 180) % 360 - 180, 1)}


def _end_keys(axis: AxisSettings) -> tuple[str, str, str, int] | None:
    part = "drive" if axis.feedback.from_drive else "feedback"
    return next((k for k in _END_KEYS if k[0] == part and hasattr(getattr(axis, part), k[1])), None)


def _rescaled(
    motor: Motor,
    axis: AxisSettings,
    marks: Mapping[int, TurningPoint],
    part: str,
    low_key: str,
    high_key: str,
    decimals: int,
) -> dict[str, float]:
    """The straight line through the signal at the two marks, read off at the limits."""
    old, on_axis = motor.settings, motor.kind is FeedbackKind.ANGLE
    low, high = (_number(getattr(old, part), key) for key in (low_key, high_key))
    points = []
    for mark in marks.values():
        read_deg = motor.angle_deg(mark.reading_deg) if on_axis else mark.reading_deg
        share = (read_deg - motor.offset_deg - old.min_deg) / (old.max_deg - old.min_deg)
        true_deg = mark.angle_deg if on_axis else axis.build_linkage().stroke_deg(mark.angle_deg)
        points.append((true_deg, low + share * (high - low)))
    (from_deg, first), (to_deg, second) = points
    slope = (second - first) / (to_deg - from_deg)
    return {
        f"{part}.{key}": round(first + slope * (limit_deg - from_deg), decimals)
        for key, limit_deg in ((low_key, axis.min_deg), (high_key, axis.max_deg))
    }


def _number(settings: Settings, key: str) -> float:
    return float(getattr(settings, key))


def _disagreement(motor: Motor, reading_deg: float, angle_deg: float) -> TrackerError:
    keys = [key for key in ("hinge", "min_v", "max_v") if hasattr(motor.settings.feedback, key)]
    return TrackerError(
        f"the {motor.name} sensor reads {reading_deg:.1f}° where you measured {angle_deg:g}°. "
        f"Check its mounting, and {' and '.join(keys) or 'the keys'} in {motor.wiring('feedback')}."
    )
