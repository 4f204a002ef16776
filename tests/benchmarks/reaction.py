"""From a switch's edge to outputs off, during a spool replay and with a hung sensor bus.

The whole service runs in real time, with the real drivers on mock pins and a real Mosquitto.
"""

import logging
import random
import threading
import time
from functools import partial
from statistics import quantiles

from hal.clock import SystemClock
from hal.mock import Rig
from hal.mock.pins import PinRig
from tests.benchmarks.footprint import scratch_with_broker
from tests.support.broker import wait_until
from tests.support.service import write_gpio_config
from tests.support.sim import begin, config_for
from tracker import load_config
from tracker.local import Client
from tracker.mqtt.payloads import encode
from tracker.service import Service
from tracker.spool.backlog import TELEMETRY, Backlog

TRIALS = 100
BACKLOG = 250_000
EXTRA = '[inputs.emergency_stop]\npin = 26\n[sensors.poa]\ntype = "ina219"\nshort_circuit_a = 1\n'


def fill_spool(config):
    rows = list(begin(config_for()).rows())
    backlog = Backlog(config.state_directory() / f"{config.id}.spool", BACKLOG * 2, print, None)
    for seq in range(BACKLOG):
        backlog.append(TELEMETRY, encode({**rows[seq % len(rows)], "seq": seq}))
    backlog.close()


def trial(rig, client, by_button):
    """Trip a contact while the motor runs, and return the seconds until the rig sees it off."""
    motor = rig.axes["rotation"]
    client.send("reset")
    client.send(f"move rotation_deg={-40 if motor.true_deg > 0 else 40}")
    while not motor.direction:
        wait_until(lambda: motor.direction, "the motor")
        time.sleep(random.uniform(0.02, 0.25))
    end = "max" if motor.direction > 0 else "min"
    trip = (
        partial(rig.set_input, "emergency_stop")
        if by_button
        else partial(rig.set_fault, "switch_stuck", end=end)
    )
    run_s, tripped_at_s = motor.run_s, time.monotonic()
    trip(True)
    wait_until(lambda: not motor.direction, "the stop")
    reaction_s = min(motor.run_s - run_s, time.monotonic() - tripped_at_s)
    trip(False)
    return reaction_s


def measure():
    logging.disable(logging.ERROR)
    with scratch_with_broker() as (folder, broker):
        config = load_config(write_gpio_config(folder, broker.port, speed_deg_s=0.5, extra=EXTRA))
        fill_spool(config)
        rig, service, client = (
            Rig(config.hardware_spec(), SystemClock()),
            Service(config),
            Client(config),
        )
        with PinRig(rig) as pins:
            for chip in pins.i2c.chips.values():
                chip.read = lambda *_: threading.Event().wait()
            runner = threading.Thread(target=service.run)
            runner.start()
            try:
                wait_until(lambda: rig.axes["rotation"].direction, "homing")
                times_s = [trial(rig, client, n % 2) for n in range(2 * TRIALS)]
                status = client.status()
            finally:
                service.stop()
                runner.join()
    logging.disable(logging.NOTSET)
    if not (status["mqtt"]["connected"] and 1000 < status["mqtt"]["spooled"] < BACKLOG):
        raise RuntimeError(f"the spool was not being replayed throughout: {status['mqtt']}")
    if status["actual_poa_w_m2"] is not None:
        raise RuntimeError("the sensor's bus did not hang")
    p99_ms = quantiles(times_s, n=100, method="inclusive")[98] * 1e3
    yield (
        f"Switch or button to outputs off, {len(times_s)} trials: 99th percentile {p99_ms:.1f} ms; "
        f"worst {max(times_s) * 1e3:.1f} ms"
    )
