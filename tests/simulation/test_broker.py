import socket
import sys
import threading

import pytest

from tests.support.broker import HOST, Subscriber, wait_until
from tracker.errors import TrackerError
from tracker.simulation.broker import EmbeddedBroker


def test_it_relays_quietly_and_stops_with_a_client_connected(caplog, capfd):
    with EmbeddedBroker() as broker:
        client = Subscriber(broker.port)
        client.publish("a/b", "hello")
        assert client.wait_for("a/b").payload == b"hello"
        socket.create_connection((HOST, broker.port)).close()
        silent = socket.create_connection((HOST, broker.port))
    with client, silent:
        wait_until(lambda: all(thread.name != "broker" for thread in threading.enumerate()))
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection((HOST, broker.port))
    assert caplog.text == ""
    assert capfd.readouterr() == ("", "")


def test_a_port_in_use_is_reported():
    with socket.create_server((HOST, 0)) as taken:
        broker = EmbeddedBroker(taken.getsockname()[1])
        with pytest.raises(TrackerError, match="already in use"):
            broker.__enter__()


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "amqtt", None)
    with pytest.raises(TrackerError, match="'demo' extra"):
        EmbeddedBroker()
