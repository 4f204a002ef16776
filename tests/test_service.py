"""`run` as a real process, with the real drivers, a real clock and a real broker."""

import signal
import socket
import threading
import time
from datetime import datetime

import pandas as pd
import pvlib
import pytest

from hal.clock import SystemClock
from hal.mock.clock import VirtualClock
from tests.support.broker import wait_until
from tests.support.service import ServiceProcess, write_gpio_config
from tests.support.sim import NOON, config_for
from tracker.config import load_config
from tracker.control.controller import Controller
from tracker.local.server import Server
from tracker.mqtt.publisher import Publisher
from tracker.service import Service
from tracker.simulation.broker import free_port
from tracker.simulation.world import World
from tracker.storage.database import StateFile
from tracker.system.signals import stop_on_signals

TELEMETRY = "solar-tracker/roof/telemetry"


def is_on_target(message):
    record = message.json()
    tracking = record["mode"] == "tracking"
    return tracking and abs(record["rotation_deg"] - record["rotation_setpoint_deg"]) < 1.5


def test_homes_finds_the_sun_and_publishes(tmp_path, broker, subscribe):
    extra = '[sensors.poa]\ntype = "mqtt"\ntopic = "weather/poa"\n'
    path, watcher = write_gpio_config(tmp_path, broker.port, extra=extra), subscribe(broker)
    with ServiceProcess(path, {"rotation": -30}) as service:
        record = watcher.wait_for(TELEMETRY, is_on_target, timeout_s=60).json()
        wait_until(lambda: not service.rig()["directions"]["rotation"], "the motor to stop")
        site = load_config(path).site
        sun = pvlib.solarposition.get_solarposition(
            pd.Timestamp(record["time"]), site.latitude_deg, site.longitude_deg
        )
        ideal = pvlib.tracking.singleaxis(sun.apparent_zenith, sun.azimuth, 0, 180, 60, False)
        # Half a step of lead, and some coasting at this speed.
        assert service.rig()["true_deg"]["rotation"] == pytest.approx(
            ideal.tracker_theta.iloc[0], abs=4
        )
        assert watcher.on(TELEMETRY)[0].json()["mode"] == "homing"
        assert record["expected_poa_w_m2"] > 500
        assert record["actual_poa_w_m2"] is None

        watcher.publish("weather/poa", "812.5")
        record = watcher.wait_for(TELEMETRY, lambda m: m.json()["actual_poa_w_m2"]).json()
        assert record["irradiance_ratio"] == pytest.approx(
            812.5 / record["expected_poa_w_m2"], abs=2e-3
        )
        assert subscribe(broker).wait_for("solar-tracker/roof/state").retained
        assert service.end() == 0
        assert service.rig()["violations"] == []
    watcher.wait_for("solar-tracker/roof/availability", lambda m: m.payload == b"offline")
    numbers = [message.json()["seq"] for message in watcher.on(TELEMETRY)]
    assert numbers == list(range(numbers[0], numbers[0] + len(numbers)))


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGHUP])
def test_a_signal_in_mid_move_leaves_the_outputs_off_with_no_broker(tmp_path, number):
    path = write_gpio_config(tmp_path, free_port(), speed_deg_s=0.5)
    with ServiceProcess(path, {"rotation": 0}) as service:
        service.wait_for_motor()
        assert any(service.rig()["outputs"].values())
        assert service.end(number) == 0
        assert service.rig()["outputs"] == {"17": 0, "27": 0}
        assert "Traceback" not in service.log


def test_tells_systemd_that_it_is_ready_alive_and_stopping(tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        name = f"solar-tracker-test-{free_port()}"
        systemd.bind("\0" + name)
        systemd.settimeout(30)
        env = {"NOTIFY_SOCKET": "@" + name, "WATCHDOG_USEC": "600000"}
        with ServiceProcess(write_gpio_config(tmp_path, free_port()), env=env) as service:
            assert systemd.recv(1000) == b"READY=1"
            heard = []
            while heard.count(b"WATCHDOG=1") < 3:
                heard.append(systemd.recv(1000))
            service.process.terminate()
            while heard[-1] != b"STOPPING=1":
                heard.append(systemd.recv(1000))


def test_a_second_instance_is_refused_and_the_first_goes_on(tmp_path):
    path = write_gpio_config(tmp_path, free_port(), speed_deg_s=0.5)
    (tmp_path / "second").mkdir()
    twin = tmp_path / "second" / "tracker.toml"
    twin.write_text(path.read_text().replace('"state"', '"../state"'))
    with ServiceProcess(path) as first:
        first.wait_until_started()
        with ServiceProcess(twin) as second:
            assert second.process.wait(30) == 1
            assert "already running" in second.log
        assert first.process.poll() is None


def test_an_exception_in_control_is_fatal_and_switches_the_motor_off(tmp_path, monkeypatch):
    config = config_for(mqtt={"enabled": False}, storage={"directory": str(tmp_path)})
    clock = VirtualClock(datetime.fromisoformat(NOON).timestamp())
    world = World(config, clock)
    motor = world.rig.axes["rotation"]
    tick = Controller.tick

    def fail_while_moving(self):
        if motor.direction:
            raise ZeroDivisionError
        return tick(self)

    monkeypatch.setattr(Controller, "tick", fail_while_moving)
    with pytest.raises(ZeroDivisionError):
        Service(config, clock, world.rig.open).run()
    assert motor.motor_starts == 1
    assert motor.direction == 0


@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGTSTP])
def test_a_signal_that_lands_on_another_thread_still_ends_the_sleep(number):
    clock = SystemClock()
    sender = threading.Timer(0.2, lambda: signal.pthread_kill(threading.get_ident(), number))
    with stop_on_signals(clock.wake, signal.SIGTSTP):
        sender.start()
        began_s = time.monotonic()
        clock.wait(60)
        assert time.monotonic() - began_s < 50


def test_the_motor_is_off_before_anything_that_can_wait_is_closed(tmp_path, monkeypatch):
    config = config_for(mqtt={"enabled": False}, storage={"directory": str(tmp_path)})
    clock = VirtualClock(datetime.fromisoformat(NOON).timestamp())
    world = World(config, clock)
    motor, service = world.rig.axes["rotation"], Service(config, clock, world.rig.open)
    powered = []
    for part in (Server, Publisher, StateFile):

        def close(self, close=part.close):
            powered.append(motor.direction)
            close(self)

        monkeypatch.setattr(part, "close", close)

    def stop_in_mid_move():
        if motor.direction:
            service.stop()
        return 0.1

    clock.spawn("stopper", stop_in_mid_move)
    service.run()
    assert (motor.motor_starts, powered) == (1, [0, 0, 0])


def test_it_imports_nothing_heavy(tmp_path, broker, subscribe):
    path, watcher = write_gpio_config(tmp_path, broker.port), subscribe(broker)
    with ServiceProcess(path, env={"PYTHONPROFILEIMPORTTIME": "1"}) as service:
        watcher.wait_for(TELEMETRY)
        assert service.end() == 0
    imported = {line.rpartition("|")[2].strip() for line in service.log.splitlines()}
    assert "paho.mqtt.client" in imported
    assert not imported & {"aiohttp", "matplotlib", "pandas", "pvlib", "rich", "scipy"}
