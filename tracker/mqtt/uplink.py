"""A tracker's link to its broker. Callers only fill queues."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tracker.config.mqtt import MqttSettings
from tracker.mqtt.connection import Connection
from tracker.mqtt.reconnecting import LASTING_S, ReconnectingClient
from tracker.mqtt.security import Security
from tracker.mqtt.session import Outbox, Session
from tracker.mqtt.subscriptions import Subscriptions
from tracker.mqtt.topics import Topics

log = logging.getLogger(__name__)

Chore = Callable[[float], float]
"""Called with the monotonic time on every pass. Returns when it next has work."""

_CHORE_S = 1.0
_GOODBYE_S = 0.5


class Uplink(ReconnectingClient):
    """A client that also publishes. It closes with what the broker takes in a second."""

    def __init__(
        self,
        settings: MqttSettings,
        topics: Topics,
        subscriptions: Subscriptions,
        on_wind: Subscriptions,
        outbox: Outbox,
        chore: Chore,
    ) -> None:
        super().__init__(
            settings, Security(settings), topics.name, subscriptions, topics.availability
        )
        self.connected = False
        self._topics = topics
        self._on_wind = on_wind
        self._outbox = outbox
        self._chore = chore
        self._is_alone = False

    def _serve(self, connection: Connection) -> None:
        self.connected = True
        try:
            session = Session(connection, self._topics, self._outbox)
            with self._wind_line():
                self._converse(connection, session)
            self._say_goodbye(connection, session)
        finally:
            self.connected = False
            self._chore(time.monotonic() + _CHORE_S)  # A held `stop` must not wait for the broker.

    @contextmanager
    def _wind_line(self) -> Iterator[None]:
        """Hear the wind on a second connection too, where no command can queue ahead of it.

        A broker that allows one connection for each login ends the first at once. So after a
        short session with this line, the next goes without.
        """
        alone, self._is_alone = self._is_alone, False
        if alone:
            log.warning("The last MQTT session was cut short, so the wind shares this connection")
        if alone or not self._on_wind:
            yield
            return
        began_s = time.monotonic()
        # No tracker's id has a dot, so this is no other tracker's client id.
        line = ReconnectingClient(
            self._settings, self._security, f"{self._client_id}.wind", self._on_wind
        )
        try:
            line.start(self._fail)
            yield
        finally:
            line.close(wait=False)
            self._is_alone = time.monotonic() - began_s < LASTING_S

    def _converse(self, connection: Connection, session: Session) -> None:
        while True:
            closing = self._closing.is_set()  # Read first: all that came before it is queued.
            self._subscribe(connection)  # Before any message, so whoever sees "online" is heard.
            now_s = time.monotonic()
            due_s = min(self._chore(now_s), session.send(now_s), self._flush_until_s)
            if closing and (session.is_flushed or now_s >= self._flush_until_s):
                return
            for answer in self._exchange(connection, due_s):
                session.settle(*answer, time.monotonic())
            self._report(session.problem)

    def _say_goodbye(self, connection: Connection, session: Session) -> None:
        goodbye = connection.publish(self._topics.availability, b"offline", retain=True)
        until_s = time.monotonic() + _GOODBYE_S
        while time.monotonic() < until_s:  # With no clean disconnect, the will says the same.
            for message_id, refusal in self._exchange(connection, until_s):
                if message_id == goodbye:
                    connection.disconnect()
                    return
                session.settle(message_id, refusal, time.monotonic())
