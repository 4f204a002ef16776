"""An accelerometer's offsets and gains, from a few more stops along the travel."""

import math

import numpy as np
from msgspec.structs import replace

from hal.feedback.inclinometer import InclinometerSettings
from tracker.commissioning.ellipse import Fit
from tracker.commissioning.findings import Findings
from tracker.commissioning.motor import Ending, Goal, Motor
from tracker.commissioning.travel import Survey, ask_angle_deg, failure, has_stop
from tracker.errors import TrackerError

_GOOD_DEG = 1.0  # Half the default tolerance_deg, and a loss of 0.02% on a flat panel.
_STOP_SHARES = (0.25, 0.5, 0.75)
_CLEAR_SHARE = 0.1  # How far short of a limit with no switch the outermost stop lies.
_OUTLIER_SIGMAS = 4  # One sound stop in 16,000 lies further out.
# An ADXL345's limits: 0.25 g of offset, with 0.05 g for a mounting 3° askew; 230 to 282 counts a g.
_MOST_OFFSET_G, _MOST_GAIN = 0.3, 1.11
_BASE_ERROR_DEG = 3.0  # How far a hinge's slope may be from the config's.
_SHAKING_G = 0.004  # From here, shaking blurs a stop about as much as the gauge does.
_PAST_TRAVEL_DEG = 45.0


def explain(motor: Motor) -> None:
    """Say how to measure, since the fit could take a wrong method for the chip's error."""
    say = motor.context.prompter.say
    say("Your measurements will calibrate the accelerometer, so take each to half a degree.")
    least_deg, most_deg = motor.context.config.hinge_slopes_deg(motor.name)
    if most_deg > _BASE_ERROR_DEG:
        slope = f"{most_deg:.0f}°" if least_deg == most_deg else "the tilt"
        say(
            "This axis can slope, and then a level shows less than the rotation. Convert what it "
            f"shows: sin(rotation) = sin(level) / cos({slope})."
        )


def calibrate(
    motor: Motor, chip: InclinometerSettings, survey: Survey, findings: Findings
) -> Findings:
    """Add the chip's keys to the findings. `TrackerError` if the stops cannot support them."""
    limits_deg = {
        end: findings.changes.get(key, getattr(motor.settings, key))
        for end, key in ((-1, "min_deg"), (1, "max_deg"))
    }
    from_deg, to_deg = (survey.marks[end].reading_deg for end in (survey.home, -survey.home))
    for share in _STOP_SHARES:
        _stop_at(motor, from_deg + share * (to_deg - from_deg))
    fit = _adopted_fit(motor, chip)
    coast_deg = max(abs(run.coast_deg) for run in survey.crossings.values())
    # Only a corrected sensor can be trusted to go nearer to a limit that no switch guards.
    for end in (-survey.home, survey.home):
        if not has_stop(motor, end):
            doubt_deg = fit.doubt_deg(limits_deg[end], fit.ellipse.radius_g)
            span_deg = limits_deg[1] - limits_deg[-1]
            clear_deg = max(_CLEAR_SHARE * span_deg, 2 * (doubt_deg + coast_deg))
            target_deg = limits_deg[end] - end * clear_deg
            if (target_deg - survey.marks[end].angle_deg) * end > _GOOD_DEG:
                _stop_at(motor, motor.stroke_deg(target_deg))
                fit = _adopted_fit(motor, chip)
    _judge(motor, fit, limits_deg[-1], limits_deg[1])
    keys = {f"feedback.{key}": value for key, value in _keys(chip, fit).items()}
    here_deg, stow_deg = motor.resting_deg(), motor.stroke_deg(findings.changes["stow_deg"])
    # Stow may be at a limit, so the run-on is allowed for.
    stow_deg += min(max(here_deg - stow_deg, -coast_deg), coast_deg)
    return Findings(findings.changes | keys, Goal(here_deg, stow_deg, 1.0, 0.0))


def _stop_at(motor: Motor, stroke_deg: float) -> None:
    direction = 1 if stroke_deg > motor.resting_deg() else -1
    motor.context.check_wind()
    motor.context.prompter.allows(
        f"The panel will turn {motor.ways[direction]}, to about {motor.angle_deg(stroke_deg):.0f}°."
    )
    run = motor.run(direction, "Turning", goal=Goal(motor.resting_deg(), stroke_deg, 1.0, 0.0))
    if run.ending is not Ending.GOAL:
        raise failure(motor, direction, run)
    axis = motor.settings
    ask_angle_deg(motor, None, [axis.min_deg - _PAST_TRAVEL_DEG, axis.max_deg + _PAST_TRAVEL_DEG])


def _adopted_fit(motor: Motor, chip: InclinometerSettings) -> Fit:
    """Fit the stops so far. If they make sense, the motor is steered by the result."""
    fit = Fit(motor.stops, -1 if chip.reverse else 1)
    mounting = f"is fixed firmly, and lies as the key hinge in {motor.wiring('feedback')} says"
    if fit.sigmas.max() > _OUTLIER_SIGMAS:
        worst = motor.stops[int(fit.sigmas.max(axis=1).argmax())]
        raise _refusal(
            motor,
            f"the stops disagree, most of all where you measured {worst.angle_deg:g}°. Measure "
            f"again, and check that the chip {mounting}",
        )
    if not _is_plausible(motor, fit):
        raise _refusal(
            motor,
            f"no sound {chip.chip} reads as this one does at the angles that you gave. Check "
            f"that you measure the turn about the axis itself, and that the chip {mounting}",
        )
    motor.steer_by(replace(chip, **_keys(chip, fit)))
    return fit


def _is_plausible(motor: Motor, fit: Fit) -> bool:
    found, doubts = fit.ellipse, fit.doubts
    least_deg, most_deg = motor.context.config.hinge_slopes_deg(motor.name)
    least_g = math.cos(math.radians(most_deg + _BASE_ERROR_DEG)) / _MOST_GAIN
    most_g = math.cos(math.radians(max(least_deg - _BASE_ERROR_DEG, 0))) * _MOST_GAIN
    return (
        max(abs(found.cosine_offset_g), abs(found.sine_offset_g)) <= _MOST_OFFSET_G
        and abs(found.stretch) <= math.log(_MOST_GAIN)
        and least_g - doubts.radius_g <= found.radius_g <= most_g + doubts.radius_g
    )


def _judge(motor: Motor, fit: Fit, low_deg: float, high_deg: float) -> None:
    """Refuse a fit that leaves too much doubt anywhere in the travel, or say how good it is."""

    def doubt_deg(radius_g: float) -> float:
        return max(fit.doubt_deg(each, radius_g) for each in np.linspace(low_deg, high_deg, 9))

    if not (here_deg := doubt_deg(fit.ellipse.radius_g)) <= _GOOD_DEG:
        angles_deg = [stop.angle_deg for stop in motor.stops]
        cause = (
            f"Your measurements, from {min(angles_deg):g}° to {max(angles_deg):g}°, scatter too "
            "much or cover too little of the travel. Use a finer gauge, or fit limit switches"
        )
        if max(stop.shake_g for stop in motor.stops) > _SHAKING_G:
            cause = "The chip shook while it was read. Wait for calm, or stiffen its mounting"
        raise _refusal(motor, f"it could still be {here_deg:.1f}° out. {cause}")
    say = motor.context.prompter.say
    say(f"The accelerometer now agrees with your gauge to about {here_deg:.1f}° over the travel.")
    least_deg, most_deg = motor.context.config.hinge_slopes_deg(motor.name)
    if least_deg < most_deg:
        radii_g = (math.cos(math.radians(slope_deg)) for slope_deg in (least_deg, most_deg))
        if (worst_deg := max(map(doubt_deg, radii_g))) > _GOOD_DEG:
            say(f"That holds at this tilt. At another, it may be {worst_deg:.1f}° out.")


def _keys(chip: InclinometerSettings, fit: Fit) -> dict[str, float]:
    found, keys = fit.ellipse, {}
    errors = (found.sine_offset_g, found.stretch), (found.cosine_offset_g, -found.stretch)
    for (name, sign), (offset_g, stretch) in zip(chip.across_axes, errors, strict=True):
        keys[f"{name}_offset_g"] = round(sign * offset_g, 4)
        keys[f"{name}_gain"] = round(math.exp(stretch), 4)
    return keys | {"zero_deg": round(math.remainder(math.degrees(found.zero_rad), 360), 2)}


def _refusal(motor: Motor, why: str) -> TrackerError:
    return TrackerError(f"the {motor.name} accelerometer cannot be calibrated: {why}.")
