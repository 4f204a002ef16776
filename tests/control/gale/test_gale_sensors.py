"""A gale with a position sensor that shakes, lies or dies."""

import pytest

from tests.control.gale.storm import (
    ACTUATOR,
    EARLY,
    IMPERFECT,
    LATE,
    SLEW,
    TEN,
    assert_honest,
    furthest_deg,
    gale,
)
from tests.support.sim import Run, begin, config_for, profile


@pytest.mark.parametrize("pulses_per_min", [1, 10])
def test_with_a_rocking_reed_it_stays_put_and_checks_its_position_when_calm(pulses_per_min):
    rocks = {"at": 35, "type": "reed_rocks", "pulses_per_min": pulses_per_min, "duration_s": 7000}
    run = Run(ACTUATOR, TEN, 3.5, [gale(30, 122), rocks])
    assert len(set(run.column("true_rotation_deg", 32, 162))) == 1
    assert not any(run.column("faults"))
    assert run.rows[160]["rotation_uncertainty_deg"] > 10
    assert "homing" in run.column("mode", 160)
    assert run.rows[-1]["rotation_uncertainty_deg"] < 2.5
    assert_honest(run)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shake_deg", [0.5, 1, 2])
@pytest.mark.parametrize("temperature_c", [15, -20])
def test_a_shaken_inclinometer_stows_with_no_fault(shake_deg, temperature_c, seed):
    shake = {"at": 30, "type": "shake", "axis": "tilt", "angle_deg": shake_deg}
    frost = {"at": 0, "type": "temperature", "temperature_c": temperature_c}
    run = Run(SLEW, EARLY, 1.2, [gale(30), shake, frost], seed=seed)
    assert run.rows[29]["true_tilt_deg"] > 55
    assert not any(run.column("faults"))
    assert furthest_deg(run, "tilt", 37) < 2.5
    assert run.rows[-1]["stowed"] is True


def test_with_its_bus_dead_the_tilt_drives_to_the_switch():
    run = Run(SLEW, EARLY, 1, [{"at": 30, "type": "bus_dead"}])
    assert furthest_deg(run, "tilt", 35) < 1
    assert run.rows[-1]["faults"] == ["tilt_feedback_dead", "wind_sensor"]
    assert run.rows[-1]["stowed"] is True
    assert_honest(run)


def test_a_bus_that_drops_out_every_hour_never_latches():
    drops = [{"at": 20 + 60 * n, "type": "bus_dead", "duration_s": 70} for n in range(30)]
    run = Run(SLEW, EARLY, 30, drops)
    assert furthest_deg(run, "tilt", 13 * 60, 20 * 60) < 1.5
    assert {row["mode"] for row in run.rows[24 * 60 + 50 :: 60]} == {"tracking"}
    assert len(run.minutes_of("tilt_feedback_dead")) == 30


@pytest.mark.parametrize("restart", [[], [{"at": 60, "type": "power_cut", "duration_s": 30}]])
def test_with_a_cut_reed_wire_it_goes_to_stow_by_run_time_and_claims_nothing(restart):
    run = Run(ACTUATOR, LATE, 2, [{"at": 29, "type": "feedback_dead"}, gale(30), *restart])
    assert furthest_deg(run, "rotation", 36) < 10
    assert (run.rows[-1]["stowed"], "stow_failed" in run.rows[-1]["faults"]) == (None, True)
    assert_honest(run)


def test_pulses_that_come_faster_than_any_motor_do_not_count_as_a_stow():
    noise = {"at": 20, "type": "feedback_noisy", "duration_s": 600}
    simulation = begin(profile("polar"), EARLY, 1, [noise, gale(20)])
    for at_s in range(20 * 60, 25 * 60):
        simulation.run_until(at_s)
        true_deg = simulation.world.rig.axes["rotation"].true_deg
        assert not simulation.computer.loop.record["stowed"] or abs(true_deg) <= 5


def test_a_reed_wire_that_makes_contact_again_leaves_it_unsure():
    loose = {"at": 30.3, "type": "feedback_dead", "duration_s": 120}
    run = Run(ACTUATOR, LATE, 1, [loose, gale(30)])
    assert (run.rows[-1]["stowed"], len(run.minutes_of("stow_unconfirmed"))) == (None, 1)
    assert_honest(run)


@pytest.mark.parametrize("switches", [{"internal": True}, {"min_pin": 5}])
def test_with_a_dead_counter_it_runs_into_the_switch_at_stow(switches):
    config = config_for("two_axis", axes={"tilt": {"switches": switches}}, rig=IMPERFECT)
    run = Run(config, EARLY, 1, [{"at": 29, "type": "feedback_dead", "axis": "tilt"}, gale(30)])
    assert furthest_deg(run, "tilt", 45) < 1
    assert_honest(run)
