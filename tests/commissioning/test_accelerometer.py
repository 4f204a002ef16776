"""`commission` against an accelerometer with offset and gain errors, through the real drivers."""

import math
from random import Random

import pytest

from tests.support.accelerometer import WIRED, Bench, Part
from tests.support.owner import Bystander
from tests.support.sim import config_for
from tracker.config import load_config
from tracker.errors import TrackerError

SWITCHES = {"wired": WIRED, "hidden": "internal = true", "none": ""}


@pytest.mark.parametrize("switches", SWITCHES)
@pytest.mark.parametrize(("travel_deg", "slope_deg"), [((0, 60), 0), ((-45, 45), 40)])
def test_a_real_adxl345_comes_within_a_degree(tmp_path, travel_deg, slope_deg, switches):
    bench = Bench(tmp_path, Part(slope_deg=slope_deg), travel_deg, SWITCHES[switches])
    assert bench.worst_error_deg() > 5
    bench.commission()
    assert bench.worst_error_deg() < 1
    assert bench.axis.true_deg == pytest.approx(0, abs=1)
    assert bench.owner.rig.violations == []
    assert ("a level shows less" in bench.owner.text) == (slope_deg > 0)


@pytest.mark.parametrize(
    ("along", "feedback"),
    [(0, 'hinge = "x"'), (1, 'hinge = "y"'), (2, 'hinge = "z"\nreverse = true\nzero_deg = 77')],
)
def test_any_chip_of_the_data_sheet_any_way_up(tmp_path, along, feedback):
    part = Part.drawn(Random(along), along=along, sense=-1 if "reverse" in feedback else 1)
    bench = Bench(tmp_path, part, (-60, 60), feedback=feedback, seed=along)
    bench.commission()
    assert bench.worst_error_deg() < 1


def test_the_keys_are_the_chips_own_whatever_the_file_held(tmp_path):
    part = Part(askew_deg=(0, 0), crosstalk=(0, 0, 0))
    bench = Bench(tmp_path, part, (-70, 70), feedback="y_offset_g = -0.05\nz_gain = 1.1")
    bench.commission()
    found = load_config(bench.path).axes["rotation"].feedback
    assert (found.y_offset_g, found.z_offset_g) == pytest.approx(part.offsets_g[1:], abs=0.01)
    assert found.y_gain / found.z_gain == pytest.approx(262 / 251, abs=0.015)


def test_the_sensors_own_reading_is_not_offered_as_a_measurement(tmp_path):
    bench = Bench(tmp_path, Part(), (0, 60))
    bench.commission()
    assert "or Enter for" not in bench.owner.text


@pytest.mark.parametrize("switches", ["", "min_pin = 5"])
@pytest.mark.parametrize("seed", [0, 1])
def test_a_chip_that_shows_two_thirds_of_each_turn_is_not_followed_past_a_limit(
    tmp_path, switches, seed
):
    part = Part(offsets_g=(0, 0, 0.19), gains=(1, 0.9, 1.1), slope_deg=40)
    bench, seen_deg = Bench(tmp_path, part, (-45, 45), switches, seed=seed), []
    bench.owner.while_running = lambda: seen_deg.append(bench.axis.true_deg)
    bench.commission()
    assert max(seen_deg) < 45
    assert min(seen_deg) > -45 - bool(switches)
    assert bench.worst_error_deg() < 1


def test_an_axis_that_another_tilts_is_told_where_its_fit_holds():
    quick = {"drive": {"speed_deg_s": 6}, "switches": {"internal": True}}
    pins = iter(range(17, 27))

    def axis(low_deg, high_deg, feedback):
        drive = quick["drive"] | {"forward_pin": next(pins), "reverse_pin": next(pins)}
        travel = {"min_deg": low_deg, "max_deg": high_deg, "stow_deg": 0}
        return quick | travel | {"drive": drive, "feedback": {"type": feedback}}

    axes = {"tilt": axis(0, 70, "adxl345"), "rotation": axis(-30, 30, "mpu6050")}
    owner = Bystander(config_for("tilt_roll", axes=axes, sensors={}), on_pins=True)
    assert {"axes.tilt.feedback.z_gain", "axes.rotation.feedback.z_gain"} <= set(owner.commission())
    tilt, _, rotation = owner.text.partition("== rotation")
    assert ("At another, it may be" in tilt, "At another, it may be" in rotation) == (False, True)


def refused(bench, words):
    with pytest.raises(TrackerError, match=words):
        bench.commission()
    assert bench.owner.rig.violations == []
    return bench.owner.saved == {}


@pytest.mark.parametrize("switches", ["wired", "none"])
@pytest.mark.parametrize("wrong_turn", [3, 5])
def test_a_mistyped_angle_is_named(tmp_path, wrong_turn, switches):
    bench = Bench(tmp_path, Part(), (0, 60), SWITCHES[switches])
    bench.sloppy_deg = 0
    bench.misreads = lambda turn, angle_deg: 40 if turn == wrong_turn else angle_deg
    assert refused(bench, "you measured 40°")
    assert len(bench.asked_deg) == 6


def test_a_slope_given_for_the_rotation_is_refused(tmp_path):
    def slope_deg(turn, angle_deg):
        return math.degrees(math.asin(math.sin(math.radians(angle_deg)) * math.cos(0.7)))

    bench = Bench(tmp_path, Part(slope_deg=40), (-45, 45))
    bench.misreads = slope_deg
    assert refused(bench, "cannot be calibrated")


def test_errors_that_no_chip_has_are_refused(tmp_path):
    bench = Bench(tmp_path, Part(), (0, 30))
    bench.misreads = lambda turn, angle_deg: 0.7 * angle_deg
    assert refused(bench, r"no sound ADXL345.*hinge in \[axes.rotation.feedback")


def test_a_chip_that_slips_on_the_way_is_refused(tmp_path):
    def slip(turn, angle_deg):
        bench.part.turned_deg += 3 * (turn == 3)
        return angle_deg

    bench = Bench(tmp_path, Part(), (0, 60))
    bench.misreads = slip
    assert refused(bench, "fixed firmly")


def test_measurements_that_scatter_are_refused(tmp_path):
    bench = Bench(tmp_path, Part(), (0, 60), SWITCHES["none"])
    bench.sloppy_deg = 0
    bench.misreads = lambda turn, angle_deg: angle_deg + 0.8 * (-1) ** turn
    assert refused(bench, "could still be 1..° out.*finer gauge")


@pytest.mark.parametrize("seed", [3, 9, 10])  # Owners whose errors show as scatter.
def test_the_chips_fine_readings_do_not_hide_a_coarse_gauge(tmp_path, seed):
    bench = Bench(tmp_path, Part(), (-45, 45), seed=seed)
    bench.sloppy_deg = 1.5
    assert refused(bench, "could still be")


def test_a_panel_that_shakes_is_refused(tmp_path):
    bench = Bench(tmp_path, Part(noise_g=0.05), (0, 60), feedback="noise_deg = 2")
    assert refused(bench, "shook")
