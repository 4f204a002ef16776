"""One connection to the broker, driven by the one thread that owns it.

paho's own thread dies unseen on any exception, and stopping it has no timeout. Running the
network loop here avoids both, and leaves no lock that the control loop could wait on. Each
connection has a new client and a clean session, so nothing stale is ever sent or received.
"""

import logging
import select
import socket
import time
from contextlib import suppress

from paho.mqtt.client import Client, ConnectFlags, DisconnectFlags
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode, MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from tracker.config.mqtt import MqttSettings
from tracker.mqtt.client import BoundedClient, Deliver
from tracker.mqtt.security import Security

log = logging.getLogger(__name__)

KEEPALIVE_S = 30
_QOS = 1
_PROBE_S = 3.0
_UNSUPPORTED_VERSION = 0x84
_LOGIN_REFUSALS = (0x86, 0x87, 0x8C)


class RefusedError(ConnectionError):
    """The broker understood, and said no."""


def speaks_only_legacy(settings: MqttSettings, security: Security) -> bool:
    """Ask with a bare MQTT 5 greeting. Some older brokers, given a full one, wait for ever."""
    reasons: list[int] = []
    client = BoundedClient(CallbackAPIVersion.VERSION2, protocol=MQTTProtocolVersion.MQTTv5)
    client.on_connect = lambda _client, _data, _flags, reason, _: reasons.append(reason.value)
    security.apply(client, log_in=False)
    with suppress(OSError):
        client.connect(settings.host, settings.port, KEEPALIVE_S)
        until_s = time.monotonic() + _PROBE_S
        while not reasons and (link := client.socket()) and time.monotonic() < until_s:
            select.select([link], [], [], 0.1)
            client.loop_read()
        client.disconnect()
    if link := client.socket():
        link.close()
    return reasons == [_UNSUPPORTED_VERSION]


class Connection:
    """One connection to the broker, in MQTT 5, or in 3.1.1 if `legacy`."""

    def __init__(
        self,
        settings: MqttSettings,
        security: Security,
        client_id: str,
        on_message: Deliver,
        *,
        legacy: bool,
    ) -> None:
        self.accepted = False
        self._settings = settings
        self.legacy = legacy
        self._ending: ConnectionError | None = None
        self._answers: list[tuple[int, str | None]] = []
        self._client = client = BoundedClient(
            CallbackAPIVersion.VERSION2,
            client_id=client_id,
            protocol=MQTTProtocolVersion.MQTTv311 if legacy else MQTTProtocolVersion.MQTTv5,
            reconnect_on_failure=False,
        )
        security.apply(client)
        client.max_inflight_messages_set(0)  # The caller bounds them.
        client.on_connect = self._on_connect
        client.on_disconnect = self._on_disconnect
        client.on_publish = self._on_publish
        client.on_subscribe = self._on_subscribe
        client.deliver_to(on_message)
        self.window = 20
        """How many messages may be unacknowledged at once."""

    def open(self, will_topic: str | None, will: bytes) -> None:
        """Ask the broker for a session. `accepted` turns true in a later `exchange`."""
        if will_topic:
            self._client.will_set(will_topic, will, _QOS, retain=True)
        self._client.connect(self._settings.host, self._settings.port, KEEPALIVE_S)
        if isinstance(link := self._client.socket(), socket.socket):
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)

    def exchange(self, timeout_s: float, wake: socket.socket) -> list[tuple[int, str | None]]:
        """Wait for traffic or for `wake`, and handle it. Raises `OSError` if the link is lost.

        Returns the id of each message that the broker answered, with the reason if it refused.
        """
        if (link := self._client.socket()) is None:
            raise self._loss()
        if self._client.has_more:
            timeout_s = 0.0
        select.select([link, wake], [link] if self._client.want_write() else [], [], timeout_s)
        with suppress(BlockingIOError):
            wake.recv(4096)
        for step in (self._client.read_burst, self._client.loop_write, self._client.loop_misc):
            if step() != MQTTErrorCode.MQTT_ERR_SUCCESS:
                raise self._loss()
        answers, self._answers = self._answers, []
        return answers

    def publish(self, topic: str, payload: bytes, *, retain: bool = False) -> int:
        """Send a message and return its id."""
        return self._client.publish(topic, payload, _QOS, retain).mid

    def publish_once(self, topic: str, payload: bytes) -> None:
        """Send a message that needs no acknowledgement, and so is never kept."""
        self._client.publish(topic, payload)

    def subscribe(self, topic: str, *, keep_retain_flag: bool) -> None:
        """Subscribe until this session ends."""
        # In a clean session QoS 1 adds nothing but a queue at the broker, which a flood fills.
        if self.legacy:
            self._client.subscribe(topic, 0)
        else:
            options = SubscribeOptions(0, retainAsPublished=keep_retain_flag)
            self._client.subscribe(topic, options=options)

    def disconnect(self) -> None:
        """End the session cleanly, so that the broker discards the will."""
        self._client.disconnect()

    def drop(self) -> None:
        """Close the socket. Unless `disconnect` came first, the broker publishes the will."""
        self.accepted = False
        if (link := self._client.socket()) is not None:
            link.close()

    def _loss(self) -> OSError:
        closed = ConnectionError("the connection was closed or timed out")
        return self._ending or self._client.failure or closed

    def _on_connect(
        self, client: Client, data: object, flags: ConnectFlags, reason: ReasonCode, limits: object
    ) -> None:
        self.accepted = not reason.is_failure
        self.window = min(self.window, getattr(limits, "ReceiveMaximum", self.window))
        if reason.value in _LOGIN_REFUSALS:
            self._ending = RefusedError(
                f"the broker refused the login ({reason}); "
                f"check {self._settings.table}.username and the password"
            )
        elif reason.is_failure and reason.value != _UNSUPPORTED_VERSION:
            self._ending = RefusedError(f"the broker refused the connection ({reason})")

    def _on_disconnect(
        self, client: Client, data: object, flags: DisconnectFlags, reason: ReasonCode, _: object
    ) -> None:
        if flags.is_disconnect_packet_from_server and reason.is_failure:
            self._ending = RefusedError(f"the broker ended the session ({reason})")

    def _on_publish(
        self, client: Client, data: object, message_id: int, reason: ReasonCode, _: object
    ) -> None:
        self._answers.append((message_id, str(reason) if reason.is_failure else None))

    def _on_subscribe(
        self, client: Client, data: object, message_id: int, reasons: list[ReasonCode], _: object
    ) -> None:
        if any(reason.is_failure for reason in reasons):
            log.warning("The MQTT broker refused a subscription; check its access list")
