"""A pin that stays on, and edges that are lost: the whole controller, on its real drivers."""

from contextlib import contextmanager

import pytest
from gpiozero.pins.mock import MockPin

from hal.gpio import idle_levels, open_gpio
from hal.mock.pins import PinRig
from tests.support.sim import begin, gust, profile

HEARTBEAT = 0
START = "2024-03-10T09:00:00-07:00"


@contextmanager
def on_pins(name, incidents=(), heartbeat=True):
    config = profile(name, hardware={"heartbeat_pin": HEARTBEAT} if heartbeat else {})
    simulation = begin(config, START, 2, incidents)
    rig = simulation.world.rig
    simulation.computer.open_hardware = lambda clock: open_gpio(rig.spec, clock)
    with PinRig(rig) as pins:
        simulation.run_until(900)
        yield simulation, pins


def short(monkeypatch, pins, number):
    """The pin reads as on, whatever it is set to."""
    on, real = not idle_levels(pins.rig.spec)[number], MockPin._get_state
    pin = pins.factory.pin(number)
    monkeypatch.setattr(pin, "_get_state", lambda: on, raising=False)
    monkeypatch.setattr(pins, "level", lambda n, undriven=0.0: float(real(pins.factory.pin(n))))


def beats(simulation, pins, from_s, to_s):
    simulation.run_until(from_s)
    pins.factory.pin(HEARTBEAT).clear_states()
    simulation.run_until(to_s)
    return len(pins.factory.pin(HEARTBEAT).states) - 1


def codes(simulation):
    return [event["code"] for event in simulation.events]


@pytest.mark.parametrize(
    ("name", "axis", "key"),
    [
        ("polar", "rotation", "forward_pin"),
        ("polar", "rotation", "reverse_pin"),
        ("two-axis-slew", "azimuth", "pwm_pin"),
        ("relay-kit", "rotation", "forward_pin"),
    ],
)
def test_a_pin_that_stays_on_is_a_fault_and_drops_the_heartbeat(monkeypatch, name, axis, key):
    with on_pins(name) as (simulation, pins):
        assert beats(simulation, pins, 900, 910) > 10
        with monkeypatch.context() as patch:
            short(patch, pins, getattr(simulation.config.axes[axis].drive, key))
            assert beats(simulation, pins, 2700, 2900) == 0
            assert f"{axis}_output_stuck" in simulation.computer.loop.record["faults"]
            assert codes(simulation).count(f"{axis}_output_stuck") == 1
        simulation.run_until(4700)  # A timed axis takes half an hour to prove an end.
        assert simulation.computer.loop.record["faults"] == []
        assert beats(simulation, pins, 4700, 4710) > 10


def test_without_a_relay_the_sound_axis_stows_and_the_other_claims_nothing(monkeypatch):
    gale = [gust(46, duration_s=1200)]
    with on_pins("relay-kit", gale, heartbeat=False) as (simulation, pins):
        axes = simulation.config.axes
        short(monkeypatch, pins, axes["rotation"].drive.reverse_pin)
        simulation.run_until(2700)
        starts = pins.rig.axes["rotation"].motor_starts
        simulation.run_until(3600)
        record = simulation.computer.loop.record
        assert pins.rig.axes["tilt"].true_deg == pytest.approx(axes["tilt"].stow_deg, abs=1)
        assert pins.rig.axes["rotation"].motor_starts == starts
        assert record["rotation_uncertainty_deg"] > 45
        assert record["stowed"] is not True


def test_lost_edges_widen_the_bound_are_told_once_and_end_in_a_check():
    with on_pins("polar") as (simulation, pins):
        controller, feedback = simulation.computer.loop.controller, simulation.config.axes
        (axis,), feedback = controller.axes, feedback["rotation"].feedback
        before_deg, homed_at_s = axis.report.uncertainty_deg, axis.homed_at_s
        for _ in range(2):
            pins.factory.pin(feedback.pin).when_lost(round(2 * feedback.pulses_per_deg))
            controller.tick()
        assert axis.report.uncertainty_deg == pytest.approx(before_deg + 4, abs=0.3)
        simulation.run_until(1800)
        assert codes(simulation).count("pulses_lost") == 1
        assert axis.homed_at_s > homed_at_s
        assert axis.report.uncertainty_deg < 2
