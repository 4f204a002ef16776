"""When the cut-off relay may give the motors power."""

from hal.errors import StuckOutputError
from tests.control.controller.bench import ABSOLUTE, Bench


def parked():
    b = Bench(ABSOLUTE, hardware={"heartbeat_pin": 4})
    b.hardware = b.rig.open()
    b.rig.open = lambda: b.hardware
    b.restart().send("move rotation_deg=10", 3)
    return b


def beats(b):
    return b.run(1).clock.now_s - b.rig.heartbeat_at_s <= 0.5


def test_after_a_runaway_there_is_power_only_for_a_wanted_move():
    b = parked()
    assert beats(b)
    b.rig.set_fault("creep", value=1)
    b.seconds_until(lambda: b.axis.has_run_away)
    b.rig.set_fault("creep", False)
    assert not beats(b)
    b.send("stow")
    b.seconds_until(lambda: b.motor.direction)
    assert beats(b)
    b.run(10)
    assert (abs(b.motor.true_deg) < 1, beats(b)) == (True, False)


def test_there_is_none_while_a_pin_stays_on_even_in_a_stow(monkeypatch):
    def stay_on():
        stop()
        raise StuckOutputError("a pin stays on")

    b = parked()
    drive = b.hardware.axes["rotation"].drive
    stop = drive.stop
    with monkeypatch.context() as patch:
        patch.setattr(drive, "stop", stay_on)
        b.send("move rotation_deg=12", 3), b.send("stow", 10)
        assert (b.axis.fault, beats(b)) == ("output_stuck", False)
    assert b.run(10).motor.true_deg < 1
