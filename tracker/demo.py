"""Two real services on simulated rigs and a fast clock, with a broker and the dashboard."""

import json
import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion

from hal.clock import Wakeup
from hal.mock.clock import VirtualClock
from tracker.config import Config, parse_config
from tracker.config.mqtt import MqttSettings
from tracker.dashboard.server import Dashboard
from tracker.errors import TrackerError
from tracker.service import Service
from tracker.simulation.broker import EmbeddedBroker
from tracker.simulation.world import World
from tracker.system.signals import stop_on_signals
from tracker.weather import CloudyWeather

_SITE = {"latitude_deg": 39.74, "longitude_deg": -105.18, "timezone": "America/Denver"}
_TRACKERS = {"garden": "polar", "field": "two_axis"}
_LIGHT_SENSORS = {"garden": "power", "field": "poa"}
_ARRAY_W = 800
_WEATHER_SEED = 1
_HOUR_S = 3600.0
_START = datetime.fromisoformat("2026-05-04T04:00:00-06:00")
# The first morning passes as fast as it can, so that the charts open with something in them.
_HEAD_START_S = 7 * _HOUR_S
_DAYLIGHT_H = (5.0, 21.0)
_NIGHT_SPEEDUP = 5
_SQUALL_H = 14.5
_SQUALL_HALF_WIDTH_H = 0.6
_SQUALL_M_S = 12.0
# These are in real seconds.
_BEAT_S = 0.05
_MANUAL_TIMEOUT_S = 45.0
_TRICKLE_S = 4.0
_START_S = 30.0


class _Sky:
    """The time and the weather that the trackers share. None runs ahead of another."""

    def __init__(self, speed: float) -> None:
        self.stopping = threading.Event()
        self._speed = speed
        self._until_s = 0.0
        self._real_s = time.monotonic()
        self._beat = threading.Barrier(len(_TRACKERS), self._let_time_pass)

    def pace(self, clock: VirtualClock) -> float:
        """A task for each clock, which holds it back until the next beat."""
        try:
            self._beat.wait()
        except threading.BrokenBarrierError:
            return math.inf
        return self._until_s - clock.now_s

    def stop(self) -> None:
        self.stopping.set()
        self._beat.abort()

    def _let_time_pass(self) -> None:
        if self._until_s < _HEAD_START_S:
            self._until_s += _HOUR_S / 4
            return
        self.stopping.wait(self._real_s + _BEAT_S - time.monotonic())
        self._real_s = time.monotonic()
        is_day = _DAYLIGHT_H[0] <= _hour(self._until_s) < _DAYLIGHT_H[1]
        self._until_s += _BEAT_S * self._speed * (1 if is_day else _NIGHT_SPEEDUP)


def _hour(now_s: float) -> float:
    return (_START.hour + now_s / _HOUR_S) % 24


def _blow(world: World, now_s: float) -> float:
    """A squall every afternoon, on top of the weather's own wind."""
    world.wind_m_s = None
    squall_m_s = _SQUALL_M_S * math.exp(-(((_hour(now_s) - _SQUALL_H) / _SQUALL_HALF_WIDTH_H) ** 2))
    flutter = 1 + 0.05 * math.sin(now_s / 97) + 0.04 * math.sin(now_s / 41)
    world.wind_m_s = ((world.gust_m_s() or 0.0) + squall_m_s) * flutter
    return 60.0


def _config(name: str, speed: float, broker_port: int, folder: str) -> Config:
    return parse_config(
        {
            "id": name,
            "site": _SITE,
            "mount": {"type": _TRACKERS[name]},
            "hardware": {"backend": "mock"},
            "sensors": {_LIGHT_SENSORS[name]: {}, "wind": {}},
            "array": {"nameplate_w": _ARRAY_W},
            "rig": {"array_w": _ARRAY_W},
            "tracking": {"manual_timeout_s": min(_MANUAL_TIMEOUT_S * speed, 86_400)},
            "mqtt": {
                "host": EmbeddedBroker.host,
                "port": broker_port,
                "interval_s": min(max(speed // 300, 1), 60) * 60,
                "commands": True,
            },
            "storage": {"directory": folder},
        }
    )


def _service(config: Config, sky: _Sky) -> Service:
    clock = VirtualClock(_START.timestamp())
    world = World(config, clock, CloudyWeather(config.site.observer(), _WEATHER_SEED))
    clock.spawn("pace", lambda: sky.pace(clock))
    clock.spawn("wind", lambda: _blow(world, clock.now_s))
    return Service(config, clock, world.rig.open)


def run_demo(speed: float, port: int, duration_s: float, show: Callable[[str], None]) -> None:
    """Run until a signal comes or `duration_s` has passed, and leave nothing behind."""
    end_s, signalled, wakeup = time.monotonic() + duration_s, False, Wakeup()

    def stop() -> None:
        nonlocal signalled
        signalled = True
        wakeup.wake()

    with ExitStack() as stack:
        stack.enter_context(stop_on_signals(stop))
        stack.enter_context(_only_errors_logged())
        folder = stack.enter_context(TemporaryDirectory(prefix="solar-tracker-demo-"))
        broker = stack.enter_context(EmbeddedBroker())
        settings = MqttSettings(host=broker.host, port=broker.port)
        dashboard = Dashboard(settings, Path(folder, "history"), port=port, history_mb=50)
        stack.enter_context(dashboard)
        show(f"Dashboard:    {dashboard.url}")
        show(f"MQTT broker:  {broker.host}:{broker.port}, topics {settings.prefix}/#")
        show(f"Two simulated trackers, at {speed:g} times real speed. Ctrl-C ends the demo.\n")
        lines = stack.enter_context(_trickle(settings))
        _wait_until(lambda: dashboard.fleet.broker_problem is None)

        sky = _Sky(speed)
        services = [_service(_config(name, speed, broker.port, folder), sky) for name in _TRACKERS]
        threads = stack.enter_context(ThreadPoolExecutor(len(services), "tracker"))
        stack.callback(sky.stop)
        for service in services:
            stack.callback(service.stop)
        running = [threads.submit(service.run) for service in services]
        while not signalled and (left_s := end_s - time.monotonic()) > 0:
            wakeup.wait(min(left_s, 0.25))
            while lines:
                show(lines.popleft())
            for run in running:
                if run.done():
                    raise TrackerError(f"a demo tracker stopped: {run.exception()!r}")


@contextmanager
def _only_errors_logged() -> Iterator[None]:
    """The trickle shows the events, so the services need not log them too."""
    logger = logging.getLogger("tracker")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


@contextmanager
def _trickle(settings: MqttSettings) -> Iterator[deque[str]]:
    """Lines for what a subscriber receives: events, results, and a sample of the telemetry."""
    lines: deque[str] = deque(maxlen=100)
    shown_s: dict[str, float] = {}

    def on_message(_client: paho.Client, _data: object, message: paho.MQTTMessage) -> None:
        topic, fields = message.topic, json.loads(message.payload)
        if topic.endswith("/telemetry"):
            if time.monotonic() - shown_s.get(topic, -math.inf) < _TRICKLE_S:
                return
            shown_s[topic] = time.monotonic()
            light = "poa_w_m2" if fields["actual_power_w"] is None else "power_w"
            keys = ("mode", f"expected_{light}", f"actual_{light}", "wind_m_s")
            text = " ".join(f"{key}={fields[key]}" for key in keys)
        else:
            text = fields["message"]
        lines.append(f"{topic:<36} {fields.get('time', '')[11:16]:<5}  {text}")

    subscribed = threading.Event()
    client = paho.Client(CallbackAPIVersion.VERSION2)
    client.suppress_exceptions = True  # Anyone may publish anything to this broker.
    client.on_message = on_message
    client.on_subscribe = lambda *_: subscribed.set()
    client.connect(settings.host, settings.port)
    topics = ("telemetry", "event", "command/result")
    client.subscribe([(f"{settings.prefix}/+/{topic}", 0) for topic in topics])
    client.loop_start()
    try:
        _wait_until(subscribed.is_set)
        yield lines
    finally:
        client.disconnect()
        client.loop_stop()


def _wait_until(ready: Callable[[], bool]) -> None:
    until_s = time.monotonic() + _START_S
    while not ready():
        if time.monotonic() > until_s:
            raise TrackerError("the embedded broker did not answer")
        time.sleep(0.01)
