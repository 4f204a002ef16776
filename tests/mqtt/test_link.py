import logging
import math
import socket
import threading
from datetime import UTC, datetime

import numpy as np
import pytest

from tests.support.broker import HOST, PATIENCE_S, Embedded, wait_until
from tracker.config.mqtt import MqttSettings
from tracker.errors import InputError
from tracker.mqtt import Link
from tracker.mqtt.link import TELEMETRY_CAPACITY
from tracker.simulation.broker import free_port

AVAILABILITY, STATE, TELEMETRY, EVENT = (
    f"solar-tracker/roof/{name}" for name in ("availability", "state", "telemetry", "event")
)


@pytest.fixture
def make_link():
    links = []

    def make(port, **settings):
        links.append(Link(MqttSettings(host=HOST, port=port, **settings), "roof"))
        return links[-1]

    yield make
    for link in links:
        link.close()


@pytest.fixture(params=["mosquitto", "embedded"])
def either_broker(request):
    if request.param == "mosquitto":
        yield request.getfixturevalue("mosquitto")
    else:
        server = Embedded()
        server.start()
        yield server
        server.stop()


def connect(link):
    link.start()
    wait_until(lambda: link.connected, "the link")
    return link


def says(word):
    return lambda message: message.payload == word


def has_seq(seq):
    return lambda message: message.json()["seq"] == seq


def link_threads():
    return [thread for thread in threading.enumerate() if thread.name == "mqtt"]


def test_topics_retain_and_qos(either_broker, make_link, subscribe):
    live = subscribe(either_broker)
    link = connect(make_link(either_broker.port))
    for seq in range(100):
        link.publish_status({"seq": seq})
    link.publish_event({"code": "wind"})
    assert live.wait_for(TELEMETRY, has_seq(99)).qos == 1
    assert [got.json()["seq"] for got in live.on(TELEMETRY)] == list(range(100))
    assert live.wait_for(EVENT).json() == {"code": "wind"}
    live.wait_for(STATE, has_seq(99))

    late = subscribe(either_broker)
    assert late.wait_for(STATE).json() == {"seq": 99}
    assert late.wait_for(AVAILABILITY).payload == b"online"
    link.close()
    late.wait_for(AVAILABILITY, says(b"offline"))
    assert {got.topic for got in late.messages} == {STATE, AVAILABILITY}
    assert subscribe(either_broker).wait_for(AVAILABILITY).payload == b"offline"
    assert not link.connected


def test_close_sends_what_was_queued_first(broker, make_link, subscribe):
    live = subscribe(broker)
    link = connect(make_link(broker.port))
    link.publish_status({"seq": 1})
    link.close()
    live.wait_for(AVAILABILITY, says(b"offline"))
    assert [got.topic for got in live.messages] == [AVAILABILITY, STATE, TELEMETRY, AVAILABILITY]


def test_payloads_are_strict_json(broker, make_link, subscribe):
    live = subscribe(broker)
    connect(make_link(broker.port)).publish_status(
        {
            "unknown": [math.nan, np.float32("inf"), None],
            "numpy": (np.int64(3), np.float64(0.5), np.bool_(True)),
            "time": datetime(2024, 6, 21, tzinfo=UTC),
            "text": 'a "å"\n\udcff',
        }
    )
    assert live.wait_for(STATE).json() == {
        "unknown": [None, None, None],
        "numpy": [3, 0.5, True],
        "time": "2024-06-21T00:00:00+00:00",
        "text": 'a "å"\n\udcff',
    }


def test_a_restarted_broker_gets_everything_again(either_broker, make_link, subscribe):
    heard = []
    link = make_link(either_broker.port)
    link.subscribe("weather/wind", lambda payload, _: heard.append(payload))
    connect(link).publish_status({"seq": 7})
    with subscribe(either_broker) as before:
        before.wait_for(STATE)
    either_broker.stop()
    wait_until(lambda: not link.connected)
    either_broker.start()
    after = subscribe(either_broker)
    after.wait_for(AVAILABILITY, says(b"online"))
    after.wait_for(STATE, has_seq(7))
    after.publish("weather/wind", "4")
    wait_until(lambda: heard == [b"4"])


def test_an_outage_keeps_the_newest_records_and_counts_the_rest(
    mosquitto, make_link, subscribe, caplog
):
    link = make_link(mosquitto.port)
    total = TELEMETRY_CAPACITY + 25
    link.publish_event({"code": "early"})
    for seq in range(total):
        link.publish_status({"seq": seq})
    live = subscribe(mosquitto)
    link.start()
    live.wait_for(TELEMETRY, has_seq(total - 1))
    assert [got.json()["seq"] for got in live.on(TELEMETRY)] == list(range(25, total))
    assert [got.json()["seq"] for got in live.on(STATE)] == [total - 1]
    assert live.wait_for(EVENT).json() == {"code": "early"}
    wait_until(lambda: "25 telemetry messages were lost" in caplog.text)


def test_messages_in_flight_to_a_killed_broker_never_overwrite_the_newest_state(
    mosquitto, make_link, subscribe
):
    link = connect(make_link(mosquitto.port))
    mosquitto.freeze()
    for seq in range(200):
        link.publish_status({"seq": seq})
    mosquitto.kill()
    wait_until(lambda: not link.connected)
    mosquitto.start()
    subscribe(mosquitto).wait_for(STATE, has_seq(199))
    link.close()
    assert subscribe(mosquitto).wait_for(STATE).json() == {"seq": 199}


def test_a_frozen_broker_holds_up_nothing_and_gets_the_will(mosquitto, make_link, subscribe):
    live = subscribe(mosquitto, AVAILABILITY)
    link = connect(make_link(mosquitto.port))
    live.wait_for(AVAILABILITY, says(b"online"))
    mosquitto.freeze()
    for seq in range(5000):  # Far more than the socket's buffers take.
        link.publish_status({"seq": seq, "padding": "x" * 5000})
    link.close()
    wait_until(lambda: not link_threads(), "the link's thread to end", timeout_s=20)
    mosquitto.thaw()
    live.wait_for(AVAILABILITY, says(b"offline"))


def test_a_dropped_connection_leaves_the_will(mosquitto, make_link, subscribe):
    live = subscribe(mosquitto)
    link = connect(make_link(mosquitto.port))
    live.wait_for(AVAILABILITY)
    link._connection._client.socket().shutdown(socket.SHUT_RDWR)
    wait_until(lambda: len(live.messages) == 3)
    assert [got.payload for got in live.messages] == [b"online", b"offline", b"online"]


def test_callbacks_wildcards_and_a_callback_that_raises(broker, make_link, subscribe, caplog):
    peer = subscribe(broker, "nothing")
    peer.publish("weather/old", "1", retain=True)
    first, second = [], []
    link = connect(make_link(broker.port))
    link.subscribe("weather/+", lambda *_: 1 / 0)
    link.subscribe("weather/+", lambda *got: first.append(got))
    link.subscribe("weather/+", lambda *got: second.append(got))
    wait_until(lambda: (b"1", True) in second)
    peer.publish("weather/too/deep", "2")
    peer.publish("weather/new", "3")
    wait_until(lambda: (b"3", False) in second)
    assert set(first) == {(b"1", True), (b"3", False)}
    assert caplog.text.count("Could not handle") == 1


@pytest.mark.parametrize("topic", ["", "a/#/b", "a+", "a/b#", "a\0b", "\udcff"])
def test_a_malformed_filter_is_refused(make_link, topic):
    with pytest.raises(InputError, match="not an MQTT topic"):
        make_link(free_port()).subscribe(topic, print)


def test_a_refused_login_is_logged_once_and_retried(mosquitto, make_link, caplog):
    mosquitto.restart("allow_anonymous false")
    link = make_link(mosquitto.port)
    link.start()
    wait_until(lambda: mosquitto.log.read_text().count("not authorised") >= 2)
    assert not link.connected
    assert caplog.text.count("refused the login") == 1
    mosquitto.restart()
    wait_until(lambda: link.connected)


@pytest.mark.parametrize("reply", [b"HTTP/1.1 400 Bad Request\r\n\r\n" * 9, b"\x30\x01\x00", b""])
def test_a_server_that_is_no_broker_does_not_end_the_retries(make_link, reply):
    with socket.create_server((HOST, 0)) as server:
        server.settimeout(PATIENCE_S)
        link = make_link(server.getsockname()[1])
        link.start()
        for _ in range(2):
            with server.accept()[0] as peer:
                assert b"MQTT" in peer.recv(1000)
                peer.sendall(reply)
        assert not link.connected


def test_a_malformed_host_name_is_reported(caplog):
    link = Link(MqttSettings(host="a..b"), "roof")  # Refused before any look-up.
    with caplog.at_level(logging.WARNING):
        link.start()
        wait_until(lambda: "No link to the MQTT broker a..b" in caplog.text)
    assert link_threads()
    link.close()


def test_a_disabled_link_starts_nothing(make_link):
    before = link_threads()
    link = make_link(free_port(), enabled=False)
    link.start()
    link.publish_status({"seq": 1})
    assert set(link_threads()) <= set(before)
