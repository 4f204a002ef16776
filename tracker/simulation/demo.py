"""The service on a fast clock, with a broker of its own, as an MQTT subscriber sees it."""

import json
import threading
from collections.abc import Callable
from datetime import datetime
from tempfile import TemporaryDirectory
from typing import Any

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion

from hal.mock.clock import VirtualClock
from tracker.config import parse_config
from tracker.errors import TrackerError
from tracker.service import Service, stop_on_signals
from tracker.simulation.broker import EmbeddedBroker
from tracker.simulation.weather import CloudyWeather
from tracker.simulation.world import World

_START = datetime.fromisoformat("2026-06-21T04:30:00-06:00")
_DAY_S = 17 * 3600.0
_SITE = {"latitude_deg": 39.74, "longitude_deg": -105.18, "timezone": "America/Denver"}


def run_demo(speed: float, show: Callable[[str], None]) -> None:
    """Show each telemetry message of one day."""
    with EmbeddedBroker() as broker, TemporaryDirectory() as state:
        config = parse_config(
            {
                "id": "demo",
                "site": _SITE,
                "mount": {"type": "polar"},
                "hardware": {"backend": "mock"},
                "mqtt": {"host": "127.0.0.1", "port": broker.port, "interval_s": 1800},
                "storage": {"directory": state},
            }
        )
        show(f"Subscribed to solar-tracker/# on 127.0.0.1:{broker.port}")
        client = _subscribe(broker.port, show)
        clock = VirtualClock(_START.timestamp(), speed)
        world = World(config, clock, CloudyWeather(config.site.observer(), 1))
        service = Service(config, clock, world.rig.open)

        def end_the_day() -> float:
            if clock.now_s >= _DAY_S:
                service.stop()
            return _DAY_S

        clock.spawn("sunset", end_the_day)
        try:
            with stop_on_signals(service.stop):
                service.run()
        finally:
            client.disconnect()
            client.loop_stop()


def _subscribe(port: int, show: Callable[[str], None]) -> paho.Client:
    def on_message(_client: paho.Client, _data: Any, message: paho.MQTTMessage) -> None:
        if message.topic.endswith("/telemetry"):
            r = json.loads(message.payload)
            show(
                f"{message.topic}  {r['time'][11:16]}  {r['mode']:<8}  at {r['rotation_deg']}°"
                f"  expected {r['expected_poa_w_m2']}  actual {r['actual_poa_w_m2']} W/m²"
            )

    subscribed = threading.Event()
    client = paho.Client(CallbackAPIVersion.VERSION2)
    client.on_message = on_message
    client.on_subscribe = lambda *_: subscribed.set()
    client.connect("127.0.0.1", port)
    client.subscribe("solar-tracker/#", qos=1)
    client.loop_start()
    if not subscribed.wait(10):
        raise TrackerError("the embedded broker did not answer")
    return client
