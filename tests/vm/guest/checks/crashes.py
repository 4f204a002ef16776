"""The service dies, hangs or loses its power while the motor runs."""

import os
import signal
import statistics
import subprocess
import time
from pathlib import Path

from .. import pins, service, world
from ..service import CONFIG, ENVIRONMENT, PROGRAM, STATE
from ..shell import holds, sh, under, wait_for

_WATCHDOG_S = 10
_OUTPUTS_OFF = f"{PROGRAM} outputs-off -c {CONFIG}"


def _signal_in_mid_move(number):
    """Returns how long the motor ran on. The service must come back and find the sun."""
    service.tracking()
    pid, ends_met = service.pid(), world.truth().ends_met
    service.start_a_long_move()
    os.kill(pid, number)
    took_s = wait_for("the motor to stop", pins.motor_is_off, 20, 0.01)
    service.wait_for_restart(pid)
    service.send("track")
    wait_for("homing", lambda: world.truth().ends_met > ends_met, service.HOMING_LIMIT_S, 1)
    service.wait_until_on_the_sun()
    return took_s


def sigkill():
    """After SIGKILL in mid-move, the unit switches the motor off and the service recovers."""
    took_s = _signal_in_mid_move(signal.SIGKILL)
    assert took_s > 0.01, "the pins fell by themselves, which a Pi's do not"
    under(1, took_s, "The motor ran on for, in s")


def watchdog():
    """systemd kills a service that freezes in mid-move, and the motor is switched off."""
    started_s = time.monotonic()
    under(_WATCHDOG_S + 1, _signal_in_mid_move(signal.SIGSTOP), "The motor ran on for, in s")
    assert service.priorities_of("Watchdog timeout", started_s)


def power_cut():
    """After a power cut in mid-move, its bound holds the true angle, and it homes."""
    service.tracking()
    sh("sync")  # For the installation. The service must see to what it stores from here on.
    service.start_a_long_move()
    time.sleep(4)
    world.cut_power()


def after_the_power_cut():
    def has_a_position():
        return service.show("ActiveState") == "active" and service.status()["rotation_deg"]

    wait_for("the service", has_a_position, 60)
    service.send("lock")
    wait_for("the motor to stop", world.is_still, 5)
    status, now = service.status(), world.truth()
    assert not now.ends_met, "it has already homed, so the stored position cannot be judged"
    error_deg = abs(status["rotation_deg"] - now.angle_deg)
    under(status["rotation_uncertainty_deg"], error_deg, "Error of the stored angle, in degrees")
    assert not service.priorities_of("state_corrupt")
    service.send("unlock")
    service.tracking()
    wait_for("homing", lambda: world.truth().ends_met, service.HOMING_LIMIT_S, 1)
    service.wait_until_on_the_sun()


def _leave_the_motor_on():
    program = f"""
import gpiod
on = gpiod.LineSettings(gpiod.line.Direction.OUTPUT, output_value=gpiod.line.Value.ACTIVE)
gpiod.request_lines("{pins.device()}", {{{pins.MOTOR}: on}})
"""
    subprocess.run([ENVIRONMENT / "bin/python", "-c", program], check=True, timeout=30)
    holds("the pins stay on", lambda: all(map(pins.is_high, pins.MOTOR)), 0.1)


def _seconds(command):
    started_s = time.monotonic()
    # With a timeout, `subprocess` would poll for the end, and round the time up.
    assert subprocess.call(["timeout", "30", *command], stdout=subprocess.DEVNULL) == 0
    return time.monotonic() - started_s


def outputs_off():
    """`outputs-off` is quick, needs nothing writable, and names a service that holds the pins."""
    service.tracking()
    assert "the running tracker service holds it" in sh(_OUTPUTS_OFF, code=1)
    sh("systemctl stop solar-tracker")
    folder = Path("/run/read-only")
    sh(f"mkdir -p {folder} && mount -t tmpfs -o ro none {folder}")
    try:
        for cwd in (folder, "/home/owner"):
            _leave_the_motor_on()
            assert sh(_OUTPUTS_OFF, cwd=cwd) == "Outputs off: GPIO17, GPIO23, GPIO27"
            assert pins.motor_is_off()
    finally:
        sh(f"umount {folder}")
    assert not sh(f"find /home /root /tmp {STATE} {CONFIG.parent} -type p")
    bare = [ENVIRONMENT / "bin/python", "-c", "import gpiod"]
    bare_s = statistics.median(_seconds(bare) for _ in range(3))
    own_s = statistics.median(_seconds(_OUTPUTS_OFF.split()) for _ in range(3))
    under(2, own_s / bare_s, f"{own_s:.3f} s over the {bare_s:.3f} s of importing gpiod")
