import pytest

from hal.feedback.quadrature import QuadratureSettings

A, B = 20, 21


@pytest.fixture
def b(harness):
    return harness("gpio", feedback=QuadratureSettings(a_pin=A, b_pin=B, pulses_per_deg=10))


def test_the_count_has_a_sign_and_does_not_saturate(b):
    for direction, run_s in ((1, 20), (-1, 45)):
        b.move(direction, run_s)
        assert b.feedback.read().value == pytest.approx(b.axis.stroke_deg, abs=0.03)
    assert b.axis.stroke_deg < -20


def test_bounce_cancels_out(b):
    for _ in range(25):
        b.pins.drive(A, True)
        b.pins.drive(A, False)
    assert b.feedback.read().value == 0


def test_edges_that_arrive_late_in_a_batch_are_still_counted(b):
    # The pins stay as they are, as if the shaft had long since moved on.
    for _ in range(10):
        for number, level in ((A, 1), (B, 1), (A, 0), (B, 0)):
            b.pins.factory.pin(number).when_changed(0, level)
    assert b.feedback.read().value == pytest.approx(1)


@pytest.mark.parametrize("pin", [A, B])
def test_lost_edges_of_one_channel_hide_the_others_and_leave_the_phase_a_guess(b, pin):
    for edges, steps in ((3, 8), (1, 12)):
        b.pins.factory.pin(pin).when_lost(edges)
        assert b.hardware.axes["rotation"].missed_deg() == pytest.approx(steps * 0.025)
