"""A bug in MQTT, the spool or the socket, in a running service with a real broker."""

import threading

import pytest

from hal.clock import SystemClock
from tests.support.broker import PATIENCE_S, wait_until
from tests.support.cli import cli, write_config
from tests.support.local import answers
from tracker import TrackerError, load_config
from tracker.local import Client
from tracker.local.server import Server
from tracker.loop import Loop
from tracker.mqtt.publisher import Publisher
from tracker.mqtt.remote import Remote
from tracker.mqtt.session import Session
from tracker.mqtt.uplink import Uplink
from tracker.service import Service
from tracker.simulation.world import World
from tracker.spool.backlog import Backlog
from tracker.spool.sequence import Sequence
from tracker.spool.spool import Spool
from tracker.storage.database import StateFile

pytestmark = pytest.mark.breaks_a_part

BASE = "solar-tracker/tracker"
TABLES = """
[hardware]
backend = "mock"
[storage]
directory = "state"
[axes.rotation.drive]
speed_deg_s = 30
[sensors.wind]
{wind}
[mqtt]
host = "127.0.0.1"
port = {port}
interval_s = 0.1
commands = true
"""
OVER_MQTT = 'type = "mqtt"\ntopic = "weather/wind"\nmax_age_s = 3600'


def bug(*_, **__):
    raise ZeroDivisionError("planted")


class Running:
    def __init__(self, folder, port, wind):
        self.path = write_config(folder, extra=TABLES.format(port=port, wind=wind))
        self.config, clock = load_config(self.path), SystemClock()
        self.client, self.world = Client(self.config), World(self.config, clock)
        self.service = Service(self.config, clock, self.world.rig.open)
        self.thread = threading.Thread(target=self.service.run, daemon=True)
        self.thread.start()

    def stop(self):
        self.service.stop()
        self.thread.join(PATIENCE_S)
        self.world.rig.close()
        assert not self.thread.is_alive()


@pytest.fixture
def start(tmp_path, broker, monkeypatch, caplog):
    monkeypatch.setattr("tracker.parts.part.FIRST_REST_S", 0.1)
    monkeypatch.setattr("tracker.parts.part.LONGEST_REST_S", 0.4)
    caplog.set_level("INFO", "tracker")
    made = []

    def make(wind=""):
        made.append(Running(tmp_path, broker.port, wind))
        return made[-1]

    yield make
    for each in made:
        each.stop()


def logged(caplog, text):
    wait_until(lambda: text in caplog.text, text)


@pytest.mark.parametrize(
    ("owner", "name", "part"),
    [
        (Uplink, "__init__", "mqtt"),
        (Uplink, "start", "mqtt"),
        (Uplink, "_run", "mqtt"),
        (Uplink, "wake", "mqtt"),
        (Session, "send", "mqtt"),
        (Remote, "tend", "mqtt"),
        (Backlog, "__init__", "telemetry"),
        (Backlog, "append", "telemetry"),
        (Spool, "put", "telemetry"),
        (Sequence, "__init__", "telemetry"),
        (Sequence, "take", "telemetry"),
        (Server, "__init__", "socket"),
        (Server, "_run", "socket"),
    ],
)
def test_it_stows_and_then_heals(start, broker, subscribe, monkeypatch, caplog, owner, name, part):
    live = subscribe(broker)
    with monkeypatch.context() as patch:
        patch.setattr(owner, name, bug)
        tracker = start()
        logged(caplog, f"{part}_failed")
        tracker.world.wind_m_s = 25
        logged(caplog, "Stowed for wind")
        wait_until(lambda: abs(tracker.world.rig.true_pose()[0]) < 2, "the stow")
        if part != "socket":
            status = wait_until(lambda: answers(tracker.config), "the socket")
            assert part in status["parts_off"]
    assert "ZeroDivisionError: planted" in caplog.text
    wait_until(lambda: (answers(tracker.config) or {}).get("parts_off") == {}, "the recovery")
    live.wait_for(f"{BASE}/event", lambda got: got.json()["code"] == f"{part}_recovered")
    count = len(live.on(f"{BASE}/telemetry"))
    wait_until(lambda: len(live.on(f"{BASE}/telemetry")) > count + 2, "records")
    live.publish(f"{BASE}/command", "lock")
    assert live.wait_for(f"{BASE}/command/result").json()["ok"]
    assert len(live.on(f"{BASE}/command/result")) == 1


def test_with_the_spool_dead_wind_and_events_still_pass_and_no_number_repeats(
    start, broker, subscribe, monkeypatch, caplog
):
    live, tracker = subscribe(broker), start(OVER_MQTT)
    wait_until(lambda: len(live.on(f"{BASE}/telemetry")) > 3, "records")
    with monkeypatch.context() as patch:
        patch.setattr(Backlog, "__init__", bug)
        patch.setattr(Backlog, "append", bug)
        live.wait_for(f"{BASE}/event", lambda got: got.json()["code"] == "telemetry_failed")
        live.publish("weather/wind", "25")
        live.wait_for(f"{BASE}/event", lambda got: got.json()["code"] == "wind")
    live.wait_for(f"{BASE}/telemetry", lambda got: got.json()["reason"] == "wind")
    tracker.stop()
    records = {}
    for got in live.on(f"{BASE}/telemetry"):
        assert records.setdefault(got.json()["seq"], got.payload) == got.payload
    assert list(records) == sorted(records)


def test_the_wind_is_heard_again_after_the_link_has_died(start, broker, subscribe, monkeypatch):
    live, tracker = subscribe(broker), start(OVER_MQTT)
    live.wait_for(f"{BASE}/state")
    with monkeypatch.context() as patch:
        patch.setattr(Session, "send", bug)
        wait_until(lambda: "mqtt" in tracker.client.status()["parts_off"], "the failure")
    live.wait_for(f"{BASE}/event", lambda got: got.json()["code"] == "mqtt_recovered")
    live.publish("weather/wind", "25")
    wait_until(lambda: tracker.client.status()["reason"] == "wind", "the gust")


@pytest.mark.parametrize(
    ("owner", "name", "stand_in"),
    [(Loop, "snapshot", bug), (Publisher, "health", bug), (Publisher, "health", lambda _: bug)],
)
def test_status_says_why_it_has_no_record_and_send_still_works(
    start, monkeypatch, caplog, owner, name, stand_in
):
    tracker = start()
    wait_until(lambda: answers(tracker.config), "the socket")
    with monkeypatch.context() as patch:
        patch.setattr(owner, name, stand_in)
        with pytest.raises(TrackerError, match=r"has no status: \w+Error"):
            tracker.client.status()
        assert tracker.client.send("lock").ok
    logged(caplog, "snapshot_failed")
    assert "maintenance_lock" in cli("status", "-c", tracker.path).out


@pytest.mark.parametrize("owner", [Uplink, Spool, Sequence, Server])
def test_a_part_that_fails_to_close_holds_up_no_other(start, monkeypatch, caplog, owner):
    closed = []
    for each in (Uplink, Spool, Sequence, Server, StateFile):

        def close(self, each=each, close=each.close):
            close(self)
            closed.append(each)
            if each is owner:
                bug()

        monkeypatch.setattr(each, "close", close)
    tracker = start()
    wait_until(lambda: answers(tracker.config), "the socket")
    tracker.stop()
    assert set(closed) == {Uplink, Spool, Sequence, Server, StateFile}
    assert "planted" in caplog.text
    assert "Stopped, with the outputs off" in caplog.text
