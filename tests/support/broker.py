"""Real MQTT brokers on loopback, and a client that watches them."""

import getpass
import json
import os
import shutil
import signal
import socket
import subprocess
import threading
import time
from contextlib import suppress
from typing import NamedTuple

from paho.mqtt.client import Client, topic_matches_sub
from paho.mqtt.enums import CallbackAPIVersion

from tracker.simulation.broker import EmbeddedBroker, free_port

HOST = "127.0.0.1"
PATIENCE_S = 30
MOSQUITTO = shutil.which(
    "mosquitto", path=os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", "/usr/local/sbin"])
)


def wait_until(predicate, what="the condition", timeout_s=PATIENCE_S):
    """Poll until `predicate()` is true, and return its value."""
    deadline_s = time.monotonic() + timeout_s
    while not (value := predicate()):
        assert time.monotonic() < deadline_s, f"gave up waiting for {what}"
        time.sleep(0.01)
    return value


class Embedded:
    """The embedded broker. It restarts on the same port, with nothing retained."""

    host = HOST

    def __init__(self):
        self._broker = EmbeddedBroker(free_port())
        self.port = self._broker.port

    def start(self):
        self._broker.__enter__()

    def stop(self):
        self._broker.__exit__()


class Mosquitto:
    """A Mosquitto process. It restarts on the same port, with nothing retained."""

    host = HOST

    def __init__(self, directory):
        self.port = free_port()
        self.log = directory / "mosquitto.log"
        self._config = directory / "mosquitto.conf"
        self._process = None

    def start(self, *config_lines):
        """Start it. Extra config lines follow the listener's, and override the defaults."""
        lines = [
            f"user {getpass.getuser()}",  # As root it would drop to a user who cannot read tmp.
            "max_queued_messages 100000",
            f"listener {self.port} {HOST}",
            "allow_anonymous true",
            *config_lines,
        ]
        self._config.write_text("\n".join(lines) + "\n")
        with self.log.open("ab") as log:
            self._process = subprocess.Popen(
                [MOSQUITTO, "-c", self._config], stdout=log, stderr=log
            )
        wait_until(self._is_listening, "Mosquitto to listen")

    def stop(self):
        if self._process is not None:
            self.thaw()
            self._process.terminate()
            with suppress(subprocess.TimeoutExpired):  # It can miss a signal while it starts.
                self._process.wait(2)
            self.kill()

    def restart(self, *config_lines):
        self.stop()
        self.start(*config_lines)

    def reload(self):
        """Read the password and access files again, and keep every connection."""
        self._process.send_signal(signal.SIGHUP)

    def kill(self):
        self._process.kill()
        self._process.wait(PATIENCE_S)
        self._process = None

    def freeze(self):
        """Keep every socket open, but answer nothing."""
        self._process.send_signal(signal.SIGSTOP)
        os.waitpid(self._process.pid, os.WUNTRACED)

    def thaw(self):
        self._process.send_signal(signal.SIGCONT)

    def _is_listening(self):
        assert self._process.poll() is None, self.log.read_text()
        with socket.socket() as probe:
            return probe.connect_ex((HOST, self.port)) == 0


class Message(NamedTuple):
    topic: str
    payload: bytes
    retained: bool
    qos: int

    def json(self):
        """The payload as strict JSON."""
        return json.loads(self.payload, parse_constant=_refuse)


def _refuse(constant):
    raise AssertionError(f"{constant} is not JSON")


class Subscriber:
    """Collects `messages` from the moment that it is made. It does not reconnect."""

    def __init__(self, port, topic="#", client_id="", prepare=lambda client: None):
        self.messages = []
        subscribed = threading.Event()
        self._client = Client(CallbackAPIVersion.VERSION2, client_id, reconnect_on_failure=False)
        prepare(self._client)
        self._client.on_connect = lambda client, *_: client.subscribe(topic, qos=1)
        self._client.on_subscribe = lambda *_: subscribed.set()
        self._client.on_message = lambda _client, _data, got: self.messages.append(
            Message(got.topic, got.payload, bool(got.retain), got.qos)
        )
        self._client.connect(HOST, port)
        self._client.loop_start()
        assert subscribed.wait(PATIENCE_S), "the broker did not confirm the subscription"

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.close()

    def on(self, topic):
        """The messages so far that match a topic filter."""
        return [got for got in list(self.messages) if topic_matches_sub(topic, got.topic)]

    def wait_for(self, topic, predicate=lambda message: True, timeout_s=PATIENCE_S):
        """The first message, past or to come, that matches the filter and the predicate."""
        return wait_until(
            lambda: next(filter(predicate, self.on(topic)), None),
            f"a matching message on {topic}",
            timeout_s,
        )

    def flood(self, topic, payloads):
        """Publish as fast as the socket takes them."""
        for payload in payloads:
            self._client.publish(topic, payload)

    def publish(self, topic, payload, retain=False):
        """Publish, and wait until the broker has it."""
        sent = self._client.publish(topic, payload, qos=1, retain=retain)
        wait_until(sent.is_published, "the broker's acknowledgement")

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()
