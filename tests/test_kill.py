"""A real process, killed at random points, and started again on what it stored."""

import random
import signal
import time

import pytest

from tests.support.broker import wait_until
from tests.support.service import ServiceProcess, write_gpio_config

TELEMETRY = "solar-tracker/roof/telemetry"


def settle(service, watcher):
    """Wait until the tracker rests on the sun, and return the records of this run."""
    service.wait_until_started()
    first = len(watcher.on(TELEMETRY))

    def at_rest():
        recent = [message.json() for message in watcher.on(TELEMETRY)[first:]][-15:]
        same = {(record["mode"], record["rotation_deg"]) for record in recent}
        return len(recent) == 15 and len(same) == 1 and recent[0]["mode"] == "tracking"

    wait_until(at_rest, "the tracker to settle", 90)
    return [message.json() for message in watcher.on(TELEMETRY)[first:]]


def test_after_sigkill_at_random_points_it_finds_the_sun_and_repeats_no_number(
    tmp_path, broker, subscribe
):
    path, watcher = write_gpio_config(tmp_path, broker.port, speed_deg_s=10), subscribe(broker)
    chance = random.Random(3)
    for run in range(6):
        with ServiceProcess(path, None if run else {"rotation": -20}) as service:
            service.wait_until_started()
            time.sleep(chance.uniform(0, 3.5))
            service.end(signal.SIGKILL)
    with ServiceProcess(path) as service:
        record = settle(service, watcher)[-1]
        assert service.rig()["true_deg"]["rotation"] == pytest.approx(
            record["rotation_deg"], abs=1.5
        )
        assert record["rotation_deg"] == pytest.approx(-35, abs=9)
        assert service.end() == 0
    with ServiceProcess(path) as service:
        assert "homing" not in [record["mode"] for record in settle(service, watcher)]
    by_number = {}
    for message in watcher.on(TELEMETRY):
        assert by_number.setdefault(message.json()["seq"], message.payload) == message.payload
    assert not list(tmp_path.glob("state/*corrupt*"))
