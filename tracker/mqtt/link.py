"""A tracker's link to its broker. Callers only fill queues; one thread does all the network I/O."""

import logging
import math
import random
import socket
import threading
import time
from collections.abc import Mapping
from contextlib import suppress

from tracker.config.mqtt import MqttSettings
from tracker.mqtt.connection import KEEPALIVE_S, Connection
from tracker.mqtt.outbox import Outbox
from tracker.mqtt.payloads import encode
from tracker.mqtt.subscriptions import Callback, Subscriptions

log = logging.getLogger(__name__)

TELEMETRY_CAPACITY = 2000
EVENT_CAPACITY = 500
_WINDOW = 20  # Unacknowledged messages: all that paho ever holds.
_POLL_S = KEEPALIVE_S / 6
_FIRST_RETRY_S = 0.5
_LAST_RETRY_S = 15.0
_FLUSH_S = 1.0
_GOODBYE_S = 0.5
_CLOSE_S = 2.0


class Link:
    """Publishes under `solar-tracker/<id>/`. Only `close` ever waits, for 2 s at most."""

    def __init__(self, settings: MqttSettings, tracker_id: str) -> None:
        self._settings = settings
        self._prefix = f"solar-tracker/{tracker_id}/"
        self._subscriptions = Subscriptions()
        self._outboxes = {"event": Outbox(EVENT_CAPACITY), "telemetry": Outbox(TELEMETRY_CAPACITY)}
        self._state: bytes | None = None
        self._sent_state: bytes | None = None
        self._state_id: int | None = None
        self._problem: str | None = None
        self._closing = threading.Event()
        self._flush_until_s = math.inf
        self._waker: socket.socket | None = None
        self._thread: threading.Thread | None = None
        # A fixed client id makes the broker end a dead session, and send its will, before it
        # accepts the next. Otherwise a late "offline" could overwrite "online".
        self._connection = Connection(
            settings,
            f"solar-tracker-{tracker_id}",
            (self._prefix + "availability", b"offline"),
            self._subscriptions.deliver,
        )

    @property
    def connected(self) -> bool:
        """Whether the broker has accepted the current connection."""
        return self._connection.accepted

    def subscribe(self, topic: str, callback: Callback) -> None:
        """Call `callback(payload, retained)`, on the link's thread, for each matching message."""
        self._subscriptions.add(topic, callback)
        self._wake()

    def start(self) -> None:
        """Connect in the background, and keep trying. Does nothing if MQTT is disabled."""
        if not self._settings.enabled or self._thread is not None:
            return
        wake, self._waker = socket.socketpair()
        wake.setblocking(False)
        self._waker.setblocking(False)
        self._thread = threading.Thread(target=self._run, args=(wake,), name="mqtt", daemon=True)
        self._thread.start()

    def publish_status(self, record: Mapping[str, object]) -> None:
        """Queue a record for `telemetry`, and make it the retained `state`."""
        if self._settings.enabled:
            self._state = payload = encode(record)
            self._outboxes["telemetry"].put(payload)
            self._wake()

    def publish_event(self, event: Mapping[str, object]) -> None:
        """Queue an event."""
        if self._settings.enabled:
            self._outboxes["event"].put(encode(event))
            self._wake()

    def close(self) -> None:
        """Send what the broker will take in a second, publish `offline` and disconnect."""
        if self._closing.is_set():
            return
        self._flush_until_s = time.monotonic() + _FLUSH_S
        self._closing.set()
        self._wake()
        if self._thread is not None:
            self._thread.join(_CLOSE_S)  # A name look-up cannot be interrupted.
        if self._waker is not None:
            self._waker.close()

    def _wake(self) -> None:
        if self._waker is not None:
            with suppress(OSError):  # Full means a wake is pending; closed, that none is needed.
                self._waker.send(b"\0")

    def _run(self, wake: socket.socket) -> None:
        retry_s = _FIRST_RETRY_S
        with wake:
            while True:
                began_s = time.monotonic()
                try:
                    self._connection.open()
                    self._serve(wake)
                except Exception as error:  # paho raises many kinds at a peer that is no broker.
                    self._report(error)
                finally:
                    self._connection.drop()
                # Only a lasting session resets the delay, so two trackers with one id slow down.
                if time.monotonic() - began_s > _LAST_RETRY_S:
                    retry_s = _FIRST_RETRY_S
                if self._closing.wait(retry_s * random.uniform(0.5, 1.0)):
                    return
                retry_s = min(2 * retry_s, _LAST_RETRY_S)

    def _serve(self, wake: socket.socket) -> None:
        """Run one session, until it is lost or the link is closed."""
        while not self.connected:
            if time.monotonic() >= self._flush_until_s:
                return
            self._exchange(wake, self._flush_until_s)
        self._greet()
        while True:
            closing = self._closing.is_set()  # Read first: all that came before it is queued.
            self._send()
            flushed = not self._connection.unacknowledged
            if closing and (flushed or time.monotonic() >= self._flush_until_s):
                break
            self._exchange(wake, self._flush_until_s)
        self._say_goodbye(wake)

    def _exchange(self, wake: socket.socket, until_s: float) -> None:
        self._connection.exchange(min(max(until_s - time.monotonic(), 0.0), _POLL_S), wake)
        with suppress(BlockingIOError):
            wake.recv(4096)

    def _greet(self) -> None:
        log.info("Connected to the MQTT broker %s:%d", self._settings.host, self._settings.port)
        self._problem = None
        self._sent_state = None  # The broker may have come back with nothing retained.
        self._subscriptions.renew()
        self._subscribe()  # First, so that whoever sees "online" is heard.
        self._connection.publish(self._prefix + "availability", b"online", retain=True)

    def _subscribe(self) -> None:
        for topic in self._subscriptions.take_unsent():
            self._connection.subscribe(topic)

    def _send(self) -> None:
        self._subscribe()
        waiting = self._connection.unacknowledged
        # One state at a time, so that a copy sent again can never overwrite a newer one.
        if self._state_id not in waiting:
            self._state_id = None
            if (state := self._state) is not None and state is not self._sent_state:
                self._sent_state = state
                self._state_id = self._connection.publish(
                    self._prefix + "state", state, retain=True
                )
        for name, outbox in self._outboxes.items():
            while len(waiting) < _WINDOW and (payload := outbox.take()) is not None:
                self._connection.publish(self._prefix + name, payload)
            if not outbox and (dropped := outbox.take_dropped()):
                log.warning("The MQTT queue overflowed: %d %s messages were lost", dropped, name)

    def _say_goodbye(self, wake: socket.socket) -> None:
        goodbye = self._connection.publish(self._prefix + "availability", b"offline", retain=True)
        until_s = time.monotonic() + _GOODBYE_S
        while goodbye in self._connection.unacknowledged:
            if time.monotonic() >= until_s:
                return  # With no clean disconnect, the will says the same.
            self._exchange(wake, until_s)
        self._connection.disconnect()

    def _report(self, error: Exception) -> None:
        """Log a problem once, however often the retries meet it."""
        problem = getattr(error, "strerror", None) or str(error) or type(error).__name__
        if problem != self._problem and not self._closing.is_set():
            log.warning(
                "No link to the MQTT broker %s:%d: %s. Tracking goes on; retrying",
                self._settings.host,
                self._settings.port,
                problem,
            )
        self._problem = problem
