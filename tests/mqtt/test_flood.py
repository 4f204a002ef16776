"""A flood on the command topic, against real Mosquitto. `make bench` has the times."""

import threading
import time

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from tests.support.broker import HOST, Subscriber, wait_until
from tests.support.cli import write_config
from tests.support.flood import flood_broker
from tests.support.local import running
from tests.support.publisher import AVAILABILITY, COMMAND, RESULT
from tracker.control.commands import parse_command
from tracker.mqtt.remote import Remote

COUNT = 100_000
WIND = {"sensors": {"wind": {"type": "mqtt", "topic": "weather/wind"}}}
TABLES = """
[hardware]
backend = "mock"
[storage]
directory = "state"
[sensors.wind]
type = "mqtt"
topic = "weather/wind"
[mqtt]
host = "127.0.0.1"
port = {port}
commands = {commands}
"""


@pytest.mark.parametrize(
    ("commands", "payload"), [("false", b"junk"), ("true", b"junk"), ("true", b"track")]
)
def test_a_gust_overtakes_the_whole_flood(
    mosquitto, subscribe, tmp_path, monkeypatch, commands, payload
):
    stuck, go_on = threading.Event(), threading.Event()
    monkeypatch.setattr(Remote, "receive", lambda *_: (stuck.set(), go_on.wait()))
    path = write_config(tmp_path, extra=TABLES.format(port=mosquitto.port, commands=commands))
    station = subscribe(mosquitto, "+/+/availability")

    def blow(speed_m_s):
        station.publish("weather/wind", speed_m_s)
        return client.status()["wind_m_s"] == speed_m_s

    with running(path) as client:
        try:
            station.wait_for("#")
            flood_broker(mosquitto.port, "solar-tracker/tracker/command", [payload] * COUNT)
            wait_until(stuck.is_set, "the first command")
            wait_until(lambda: blow(25), "the gust")
            assert client.status()["reason"] == "wind"
            assert client.send("lock").ok
        finally:
            go_on.set()


@pytest.mark.parametrize("payload", [b"junk %d", b'{"action": "track", "id": %d}'])
def test_stop_and_lock_are_reached_without_parsing_the_flood(
    mosquitto, station, subscribe, monkeypatch, payload
):
    mosquitto.restart(f"max_queued_messages {2 * COUNT}")
    parsed, by_paho, handle = [], [], Client._handle_publish
    monkeypatch.setattr(
        "tracker.mqtt.remote.parse_command", lambda text: (parsed.append(1), parse_command(text))[1]
    )
    monkeypatch.setattr(
        Client, "_handle_publish", lambda self: (by_paho.append(1), handle(self))[1]
    )
    roof = station(mosquitto.port, commands=True).connect()
    subscribe(mosquitto, AVAILABILITY).wait_for(AVAILABILITY)
    live = subscribe(mosquitto, RESULT)
    flood_broker(mosquitto.port, COMMAND, [*(payload % n for n in range(COUNT)), b"stop", b"lock"])
    wait_until(lambda: roof.commands and roof.commands[-1].action == "lock", "the lock")
    assert roof.commands[-2].action == "stop"
    assert len(parsed) + len(by_paho) < COUNT / 50

    def accounted_for():
        messages = [got.json()["message"] for got in live.on(RESULT)]
        return sum(int(text.split()[1]) if "more commands" in text else 1 for text in messages)

    wait_until(lambda: accounted_for() == COUNT + 2, "every command to be counted")


def test_a_message_with_mqtt_5_properties_is_read_whole(mosquitto, station, subscribe):
    roof = station(mosquitto.port, commands=True).connect()
    subscribe(mosquitto, AVAILABILITY).wait_for(AVAILABILITY)
    properties = Properties(PacketTypes.PUBLISH)
    properties.UserProperty = ("note", "x" * 300)
    sender = Client(CallbackAPIVersion.VERSION2, protocol=MQTTProtocolVersion.MQTTv5)
    sender.connect(HOST, mosquitto.port)
    sender.publish(COMMAND, "stow hail", properties=properties)
    wait_until(lambda: (sender.loop(0.01), roof.commands)[1], "the command")
    sender.disconnect()
    assert roof.commands == [parse_command("stow hail")]


def test_a_broker_with_one_connection_for_each_login_still_gives_the_wind(
    mosquitto, station, subscribe, caplog
):
    mosquitto.restart("use_username_as_clientid true")
    heard, roof = [], station(mosquitto.port, username="roof", tables=WIND)
    roof.publisher.subscribe("weather/wind", lambda payload, _: heard.append(payload))
    roof.start()
    wait_until(lambda: "shares this connection" in caplog.text, "the fallback")
    roof.record()
    roof.drain()
    connections = mosquitto.log.read_text().count("New client")
    with Subscriber(mosquitto.port, prepare=lambda client: client.username_pw_set("mast")) as mast:
        mast.publish("weather/wind", "25")
        wait_until(lambda: heard == [b"25"], "the gust")
        time.sleep(2)  # Both lines retry sooner than this.
    assert mosquitto.log.read_text().count("New client") == connections + 1


def test_the_wind_line_comes_and_goes_with_the_link(either_broker, station, subscribe):
    heard, roof = [], station(either_broker.port, tables=WIND)
    roof.publisher.subscribe("weather/wind", lambda *_: heard.append(threading.current_thread()))
    live = subscribe(either_broker, AVAILABILITY)
    roof.start()
    wait_until(lambda: (live.publish("weather/wind", "1"), len(set(heard)) == 2)[1], "both lines")
    roof.close()
    wait_until(lambda: not any(thread.is_alive() for thread in heard), "both threads to end")
    wait_until(lambda: [got.payload for got in live.messages] == [b"online", b"offline"])
