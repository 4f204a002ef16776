"""The whole walk-through against a rig that differs from what the config guesses."""

import pytest
from msgspec.structs import replace

from tests.support.owner import Bystander
from tests.support.sim import config_for
from tracker.commissioning.terminal import CancelledError
from tracker.errors import TrackerError

WIRED = {"min_pin": 5, "max_pin": 6}
HIDDEN = {"internal": True}
HINGE = {"type": "hinge", "base_arm_mm": 600, "panel_arm_mm": 250, "length_at_min_mm": 420}
TRUE_DRIVE = {"speed_deg_s": 2.0, "reverse_speed_deg_s": 2.3}
KEY = "axes.rotation."


def polar(limits=(-45, 45), tables=None, **axis):
    table = {"min_deg": limits[0], "max_deg": limits[1], "stow_deg": 0, "drive": TRUE_DRIVE}
    usual = {"inputs": {"emergency_stop": {"pin": 23}}}
    return config_for(
        axes={"rotation": table | {"switches": WIRED} | axis}, **usual | (tables or {})
    )


def at(config, start_deg=10, **options):
    return Bystander(config, start_deg={"rotation": start_deg}, **options)


def counter(kind, per_deg):
    return {"type": kind} | ({} if kind == "timed" else {"pulses_per_deg": per_deg})


@pytest.mark.parametrize("linkage", [{}, HINGE], ids=["direct", "hinge"])
@pytest.mark.parametrize("switches", [WIRED, HIDDEN, {"min_pin": 5}, {"max_pin": 6}], ids=str)
@pytest.mark.parametrize("kind", ["timed", "pulses", "quadrature"])
def test_finds_the_true_speeds_scale_and_limits(kind, switches, linkage):
    shared = {"switches": switches, "linkage": linkage}
    truth = polar((-48, 43), feedback=counter(kind, 13), **shared)
    guess = polar(drive={"speed_deg_s": 1.6}, feedback=counter(kind, 10), **shared)
    if len(switches) == 1 and "internal" not in switches:
        # The other limit cannot be found, and stays as the owner gave it.
        limits = (-48, 45) if "min_pin" in switches else (-45, 43)
        truth = polar(limits, feedback=counter(kind, 13), **shared)
    owner = at(guess, truth=truth)
    saved = owner.commission()
    true_axis = truth.axes["rotation"]
    assert saved.get(KEY + "min_deg", -45) == pytest.approx(true_axis.min_deg, abs=0.4)
    assert saved.get(KEY + "max_deg", 45) == pytest.approx(true_axis.max_deg, abs=0.4)
    # The rig's speed swings 6% with the load, which only a whole travel averages out.
    close = 0.01 if switches in (WIRED, HIDDEN) else 0.06
    assert saved[KEY + "drive.speed_deg_s"] == pytest.approx(2.0, rel=close)
    assert saved[KEY + "drive.reverse_speed_deg_s"] == pytest.approx(2.3, rel=close)
    if kind != "timed":
        assert saved[KEY + "feedback.pulses_per_deg"] == pytest.approx(13, rel=0.01)
    assert owner.rig.true_pose() == pytest.approx((0,), abs=1)
    assert owner.rig.violations == []
    assert owner.starts_when_warned == 0


@pytest.mark.parametrize("switches", [WIRED, HIDDEN], ids=str)
@pytest.mark.parametrize("start_deg", [-45, 45])
@pytest.mark.parametrize("kind", ["timed", "pulses"])
def test_starts_from_either_end(kind, start_deg, switches):
    owner = at(polar(feedback=counter(kind, 10), switches=switches), start_deg)
    assert owner.commission().get(KEY + "drive.speed_deg_s", 2) == pytest.approx(2, rel=0.01)
    assert owner.rig.violations == []


@pytest.mark.parametrize("switches", [WIRED, HIDDEN, {"min_pin": 5}], ids=str)
@pytest.mark.parametrize("factor", [0.67, 1.5])
@pytest.mark.parametrize("kind", ["timed", "pulses"])
def test_guesses_may_be_half_as_much_again_out(kind, factor, switches):
    drive = {"speed_deg_s": 2 * factor}
    guess = polar(drive=drive, feedback=counter(kind, 10 / factor), switches=switches)
    owner = at(guess, 40, truth=polar(feedback=counter(kind, 10), switches=switches))
    assert owner.commission()[KEY + "drive.speed_deg_s"] == pytest.approx(2, rel=0.06)
    assert owner.rig.violations == []


def test_measures_the_run_on():
    owner = at(polar(), truth=polar(drive=TRUE_DRIVE | {"coast_s": 0.5}))
    assert owner.commission()[KEY + "drive.coast_s"] == pytest.approx(0.5, abs=0.07)


def test_a_soft_start_does_not_lower_the_speed():
    owner = at(polar(drive=TRUE_DRIVE | {"ramp_s": 3}))
    assert owner.commission().get(KEY + "drive.speed_deg_s", 2) == pytest.approx(2, rel=0.01)


def test_rests_the_motor_and_asks_before_going_on():
    owner = at(polar(drive=TRUE_DRIVE | {"duty_run_s": 40, "duty_period_s": 100}))
    assert owner.commission().get(KEY + "drive.speed_deg_s", 2) == pytest.approx(2, rel=0.02)
    assert owner.text.count("has rested") >= 2


def test_stow_comes_inside_a_shorter_travel():
    owner = at(polar((0, 80)), truth=polar((3, 80), stow_deg=3))
    saved = owner.commission()
    assert saved[KEY + "stow_deg"] == saved[KEY + "min_deg"] == pytest.approx(3, abs=0.3)


def test_a_stepper_keeps_its_speed_and_learns_its_gearing():
    def stepper(steps_per_deg):
        pins = {"step_pin": 17, "direction_pin": 27}
        drive = {"type": "stepper", "speed_deg_s": 5, "steps_per_deg": steps_per_deg} | pins
        return polar((-20, 20), drive=drive, feedback={"type": "steps"}, tables={"sensors": {}})

    owner = at(stepper(30), truth=stepper(36), on_pins=True)
    saved = owner.commission()
    assert saved[KEY + "drive.steps_per_deg"] == pytest.approx(36, rel=0.01)
    assert KEY + "drive.speed_deg_s" not in saved
    assert owner.rig.true_pose() == pytest.approx((0,), abs=0.5)


def test_a_servo_learns_its_pulse_widths():
    def servo(**widths):
        drive = {"type": "servo", "pin": 18, "speed_deg_s": 10} | widths
        feedback = {"type": "commanded"}
        return without_switches(polar(drive=drive, feedback=feedback, tables={"sensors": {}}))

    owner = at(servo(), -10, truth=servo(min_pulse_s=0.0009, max_pulse_s=0.0022), on_pins=True)
    saved = owner.commission()
    assert saved[KEY + "drive.min_pulse_s"] == pytest.approx(0.0009, abs=1e-5)
    assert saved[KEY + "drive.max_pulse_s"] == pytest.approx(0.0022, abs=1e-5)


def test_two_axes_are_done_in_turn():
    quick = {"drive": {"speed_deg_s": 6}}
    owner = Bystander(config_for("two_axis", axes={"azimuth": quick, "tilt": quick}))
    assert {key.split(".")[1] for key in owner.commission()} == {"azimuth", "tilt"}
    assert owner.rig.true_pose() == pytest.approx((180, 0), abs=1.5)
    assert owner.rig.violations == []


def misread(owner, distort):
    """Put the sensor's mounting error between the rig and commissioning."""
    axis = owner.rig.axes["rotation"]
    read = axis.read_feedback

    def wrong(zero):
        reading = read(zero)
        return reading._replace(value=distort(reading.value))

    axis.read_feedback = wrong


@pytest.mark.parametrize("switches", [WIRED, HIDDEN], ids=str)
@pytest.mark.parametrize(("reverse", "error_deg"), [(False, 7), (True, 7), (False, 170)])
def test_finds_an_angle_sensors_zero(reverse, error_deg, switches):
    feedback = {"type": "as5600", "zero_deg": 5, "reverse": reverse}
    config = polar(feedback=feedback, switches=switches, linkage=HINGE)
    owner = at(config)
    misread(owner, lambda angle_deg: (angle_deg + error_deg + 180) % 360 - 180)
    zero_deg = owner.commission()[KEY + "feedback.zero_deg"]
    assert zero_deg == pytest.approx(5 - error_deg if reverse else 5 + error_deg, abs=0.3)
    assert owner.rig.true_pose() == pytest.approx((0,), abs=1)


@pytest.mark.parametrize("on_axis", [False, True])
@pytest.mark.parametrize("wired", [False, True])
def test_finds_a_potentiometers_end_voltages(on_axis, wired):
    feedback = {
        "type": "potentiometer",
        "channel": 0,
        "min_v": 0.3,
        "max_v": 3.0,
        "on_axis": on_axis,
    }
    config = polar(feedback=feedback, linkage=HINGE)
    owner = at(config if wired else without_switches(config))

    def as_read(true_deg):
        volts = 0.5 + (true_deg + 45) / 90 * (2.8 - 0.5)
        return -45 + 90 * (volts - 0.3) / (3.0 - 0.3)

    misread(owner, as_read)
    saved = owner.commission()
    assert saved[KEY + "feedback.min_v"] == pytest.approx(0.5, abs=0.02)
    assert saved[KEY + "feedback.max_v"] == pytest.approx(2.8, abs=0.02)
    assert saved[KEY + "drive.speed_deg_s"] == pytest.approx(2, rel=0.03)
    assert owner.rig.violations == []


def without_switches(config):
    """The rig's defaults add switches to an axis that names none."""
    axis = config.axes["rotation"]
    return replace(config, axes={"rotation": replace(axis, switches=type(axis.switches)())})


def test_a_sensor_with_the_wrong_gain_is_refused():
    owner = at(polar(feedback={"type": "adxl345"}))
    misread(owner, lambda angle_deg: 0.8 * angle_deg)
    with pytest.raises(
        TrackerError, match=r"where you measured.*hinge in \[axes.rotation.feedback"
    ):
        owner.commission()


PULSES = {"type": "pulses", "pin": 22}
QUADRATURE = {"type": "quadrature", "a_pin": 20, "b_pin": 21}


@pytest.mark.parametrize(
    ("feedback", "fault", "message"),
    [
        (PULSES, {"code": "drive_reversed"}, r"backwards.*drive\.forward_pin and reverse_pin"),
        ({"type": "timed"}, {"code": "drive_reversed"}, "drive runs backwards"),
        (PULSES, {"code": "jam"}, r"did not move.*fuse.*\[axes\.rotation\.drive\]"),
        (PULSES, {"code": "feedback_dead"}, "feedback did not.*pin = GPIO22.*debounce_s"),
        (PULSES, {"code": "feedback_noisy", "value": 1}, r"with the motor off.*GPIO22"),
        (QUADRATURE, {"code": "feedback_reversed"}, r"feedback\.a_pin and b_pin"),
        ({"type": "adxl345"}, {"code": "feedback_reversed"}, r"feedback\.reverse = true"),
        ({"type": "adxl345"}, {"code": "feedback_dead"}, "no readings.*address = 0x53"),
        (PULSES, {"code": "switch_stuck", "end": "max"}, r"cut wire on .*max_pin \(GPIO6\)"),
    ],
)
def test_each_fault_names_its_wire_or_key(feedback, fault, message):
    owner = at(polar(feedback=feedback))
    owner.rig.set_fault(**fault)
    with pytest.raises(TrackerError, match=message):
        owner.commission()
    assert owner.saved == {}
    assert owner.rig.violations == []
    assert owner.rig.true_pose() == pytest.approx((10,), abs=3)


@pytest.mark.parametrize(
    ("answers", "message"),
    [
        ({"Press the emergency": ""}, r"stays clear.*emergency_stop\.pin \(GPIO23\)"),
        ({"Release the emergency": ""}, "stays tripped.*normally_closed"),
        ({"hold the max": ""}, r"did not trip.*max_pin \(GPIO6\)"),
        ({"Let go": ""}, r"min_pin \(GPIO5\) sticks"),
        ({"everyone clear": "no"}, "held the move back"),
        ({"Shade a sensor": "q"}, "you quit"),
    ],
)
def test_nothing_moves_unless_the_checks_pass(answers, message):
    owner = at(polar(), answers=answers)
    with pytest.raises(TrackerError, match=message):
        owner.commission()
    assert owner.rig.axes["rotation"].motor_starts == 0
    assert owner.starts_when_warned is None


def test_swapped_switches_are_found_by_hand():
    owner = at(polar())
    owner.answers["hold the min"] = lambda: owner.rig.set_fault("switch_stuck", end="max")
    with pytest.raises(TrackerError, match=r"Swap the values of .*GPIO5.*GPIO6"):
        owner.commission()


def test_an_axis_with_no_feedback_cannot_skip_its_switches():
    owner = at(polar(feedback={"type": "timed"}), answers={"Press and hold": "skip"})
    with pytest.raises(TrackerError, match="did not trip"):
        owner.commission()


def test_a_dead_switch_that_was_skipped_is_found_before_harm():
    owner = at(polar(), answers={"Press and hold": "skip"})
    owner.rig.set_fault("switch_dead", end="max")
    with pytest.raises(TrackerError, match=r"max switch did not trip.*GPIO6"):
        owner.commission()
    assert owner.rig.violations == []


def test_a_switch_that_never_releases():
    owner = at(polar(), -45)
    owner.rig.set_fault("switch_stuck", end="min")
    with pytest.raises(TrackerError, match=r"GPIO5\) stays tripped"):
        owner.commission()


def during(owner, doing, act):
    """Act once, two seconds into the first run of this kind."""
    axis = owner.rig.axes["rotation"]
    began_s = []

    def watch():
        if axis.direction and owner.transcript[-1].startswith(doing):
            began_s.append(owner.clock.now_s)
            if began_s[-1] > began_s[0] + 2:
                owner.while_running = lambda: None
                act()

    owner.while_running = watch


def test_the_emergency_stop_ends_a_run_for_good():
    owner = at(polar())
    during(owner, "Homing", lambda: owner.rig.set_input("emergency_stop", True))
    with pytest.raises(CancelledError, match="emergency stop"):
        owner.commission()
    assert owner.rig.violations == []


def test_a_stalled_computer_does_not_restart_the_motor():
    owner = at(polar())
    during(owner, "Homing", lambda: owner.clock.advance(5))
    with pytest.raises(TrackerError, match="computer stalled"):
        owner.commission()
    assert owner.rig.axes["rotation"].motor_starts == 2


def test_false_pulses_are_not_written_as_a_scale():
    owner = at(polar())
    during(owner, "Measuring", lambda: owner.rig.set_fault("feedback_glitch", value=8))
    with pytest.raises(TrackerError, match=r"counted 9\d\d one way and \d+ back"):
        owner.commission()


def test_enter_stops_the_motor():
    owner = at(polar(), answers={"Homing. Enter": ""})
    with pytest.raises(CancelledError, match="you stopped the motor"):
        owner.commission()
    assert owner.rig.true_pose()[0] > 10


def test_does_not_begin_in_a_gale():
    owner = at(polar())
    owner.rig.wind_m_s = 15
    with pytest.raises(TrackerError, match="gusting to 1"):
        owner.commission()
    assert owner.rig.axes["rotation"].motor_starts == 0


def test_a_cut_off_relay_is_held_in_for_every_run():
    owner = at(polar(tables={"hardware": {"heartbeat_pin": 24}}))
    ages_s, beats = [], []
    owner.answers["will run for"] = lambda: beats.append(owner.rig.heartbeat_at_s) or "yes"

    def watch():
        if owner.rig.axes["rotation"].direction:
            ages_s.append(owner.clock.now_s - owner.rig.heartbeat_at_s)

    owner.while_running = watch
    owner.commission()
    assert 0 < max(ages_s) < 0.6
    assert beats == [None]


def test_a_mistyped_angle_is_asked_again_and_nothing_is_written_unasked():
    typed = iter(["45", "nan", "far", "−44,5°", ""])
    owner = at(polar(), answers={"What is it": lambda: next(typed), "Write these": "n"})
    assert owner.commission() == {}
    assert owner.text.count("Mind the sign") == 3
    assert "min_deg = -44.5" in owner.text
