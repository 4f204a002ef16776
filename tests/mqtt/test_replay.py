"""No record is lost, whatever becomes of the broker or the process."""

import shutil
import signal
import threading
import time

import pytest

from tests.support.broker import wait_until
from tests.support.publisher import (
    AVAILABILITY,
    EVENT,
    STATE,
    SUMMARY,
    TELEMETRY,
    has_seq,
    numbers,
    says,
)
from tests.support.service import ServiceProcess, write_gpio_config
from tracker.mqtt.connection import Connection
from tracker.simulation.broker import free_port


def test_an_outage_is_replayed_in_order_and_never_as_state(mosquitto, station, subscribe):
    before = station(free_port()).start()
    before.outlets.event({"code": "early"})
    before.record(500)
    before.close()
    roof = station(mosquitto.port)
    assert roof.health()["spooled"] == 501
    assert roof.record() == 501
    live = subscribe(mosquitto)
    roof.start().drain()
    live.wait_for(TELEMETRY, has_seq(501))
    assert numbers(live) == list(range(1, 502))
    assert numbers(live, STATE) == [501]
    assert [got.json()["code"] for got in live.on(EVENT)] == ["early"]
    roof.close()
    assert station(mosquitto.port).health()["spooled"] == 0


def test_each_summary_survives_an_outage_and_the_newest_a_restart(mosquitto, station, subscribe):
    before = station(free_port())
    for day in (1, 2, 3):
        before.outlets.summary({"date": day})
    before.close()
    live = subscribe(mosquitto)
    roof = station(mosquitto.port).connect()
    roof.drain()
    roof.close()
    live.wait_for(AVAILABILITY, says(b"offline"))
    assert [got.json()["date"] for got in live.on(SUMMARY)] == [1, 2, 3]
    mosquitto.restart()
    station(mosquitto.port).connect().drain()
    assert subscribe(mosquitto).wait_for(SUMMARY).json() == {"date": 3}


def test_a_full_spool_drops_the_oldest_and_says_how_many(mosquitto, station, subscribe):
    before = station(free_port(), spool_days=0.01)  # 89 messages.
    before.record(300)
    before.close()
    roof = station(mosquitto.port, spool_days=0.01)
    dropped = roof.health()["dropped"]
    assert 300 - 89 - 20 <= dropped <= 300 - 89
    live = subscribe(mosquitto)
    roof.start().drain()
    live.wait_for(TELEMETRY, has_seq(300))
    assert numbers(live) == list(range(dropped + 1, 301))
    assert [event.code for event in before.events] == ["spool_dropped"]
    assert f"{dropped} in all" in wait_until(lambda: roof.events)[0].message


def test_a_broker_killed_in_mid_stream(mosquitto, station, subscribe, monkeypatch):
    first = subscribe(mosquitto)
    roof = station(mosquitto.port).connect()
    roof.record(50)
    first.wait_for(TELEMETRY, has_seq(50))
    mosquitto.freeze()  # So that the next ones are in flight, and not in the broker's hands.
    roof.record(200)
    wait_until(lambda: roof.health()["spooled"] >= 200)
    watching = threading.Event()
    connect = Connection.open
    monkeypatch.setattr(Connection, "open", lambda *args: watching.wait() and connect(*args))
    mosquitto.kill()
    wait_until(lambda: not roof.health()["connected"])
    mosquitto.start()
    second = subscribe(mosquitto)
    watching.set()
    second.wait_for(TELEMETRY, has_seq(250))
    again = numbers(second)
    assert again[0] <= 51
    assert again == list(range(again[0], 251))
    assert numbers(second, STATE) == [250]


def test_a_broker_frozen_past_the_keepalive(mosquitto, station, subscribe, monkeypatch):
    monkeypatch.setattr("tracker.mqtt.connection.KEEPALIVE_S", 1)
    monkeypatch.setattr("tracker.mqtt.reconnecting._POLL_S", 0.1)
    live = subscribe(mosquitto)
    roof = station(mosquitto.port).connect()
    roof.record(200)
    live.wait_for(TELEMETRY, has_seq(20))
    mosquitto.freeze()
    roof.record(100)
    assert roof.problem()
    assert not roof.health()["connected"]
    mosquitto.thaw()
    live.wait_for(TELEMETRY, has_seq(300))
    assert list(dict.fromkeys(numbers(live))) == list(range(1, 301))
    assert numbers(live, STATE) == sorted(numbers(live, STATE))
    subscribe(mosquitto).wait_for(AVAILABILITY, says(b"online"))


@pytest.mark.parametrize("staged", [False, True])
def test_sigkill_of_the_service_loses_and_skips_nothing(
    mosquitto, subscribe, tmp_path, monkeypatch, staged
):
    monkeypatch.setenv("SOLAR_TRACKER_RAM_DIRECTORY", str(tmp_path / "ram") if staged else "")
    live = subscribe(mosquitto)
    # The first run never reaches a broker; the others die with messages in flight.
    with ServiceProcess(write_gpio_config(tmp_path, free_port())) as service:
        service.wait_for_motor()
        wait_until(lambda: sum(f.stat().st_size for f in tmp_path.rglob("0*.spool")) > 900)
        service.end(signal.SIGKILL)
    config = write_gpio_config(tmp_path, mosquitto.port)
    for _ in range(2):
        goal = len(live.on(STATE)) + 4
        with ServiceProcess(config) as service:
            wait_until(lambda: len(live.on(STATE)) >= goal, "records")  # noqa: B023
            service.end(signal.SIGKILL)
    records = {}
    for got in live.on(TELEMETRY):
        assert records.setdefault(got.json()["seq"], got.payload) == got.payload
    assert list(records) == list(range(1, len(records) + 1))
    assert numbers(live, STATE)[0] > 2
    assert len(records) >= numbers(live, STATE)[-2]


@pytest.mark.parametrize("survivor", ["clock", "state file"])
def test_seq_never_repeats_after_a_power_cut(broker, station, tmp_path, monkeypatch, survivor):
    roof = station(broker.port).connect()
    roof.record(5)
    roof.drain()
    spool = tmp_path / "state" / "roof.spool"
    synced = shutil.copytree(spool, tmp_path / "synced")
    last = roof.record(5)
    roof.drain()
    roof.close()
    shutil.rmtree(spool)
    synced.rename(spool)
    (spool / "complete").write_text("the id of an earlier boot\n")
    if survivor == "clock":
        for path in tmp_path.glob("state/roof.sqlite*"):
            path.unlink()
    else:
        monkeypatch.setattr(time, "time", lambda: 0.0)
    assert station(broker.port).record() > last


def test_seq_never_repeats_with_a_spool_that_cannot_be_written(broker, station, tmp_path):
    (tmp_path / "state").mkdir()
    (tmp_path / "state" / "roof.spool").touch()
    roof = station(broker.port).connect()
    last = roof.record(2)
    roof.drain()
    assert "cannot use the spool" in roof.problem()
    roof.close()
    for path in tmp_path.glob("state/roof.sqlite*"):
        path.unlink()  # As on a read-only disk, the state file learnt nothing either.
    wait_until(lambda: time.time() * 100 > last + 1)
    assert station(broker.port).record() > last
