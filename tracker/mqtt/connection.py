"""One paho client, driven by the one thread that owns it.

paho's own thread dies unseen on any exception, and stopping it has no timeout. Running the
network loop here avoids both, and leaves no lock that the control loop could wait on.
"""

import logging
import select
import socket
import ssl
from collections.abc import Callable

from paho.mqtt.client import Client, ConnectFlags, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from tracker.config.mqtt import MqttSettings

log = logging.getLogger(__name__)

KEEPALIVE_S = 30
_QOS = 1


class Connection:
    """A connection that can be opened again. Unacknowledged messages are then sent again."""

    def __init__(
        self,
        settings: MqttSettings,
        client_id: str,
        will: tuple[str, bytes],
        on_message: Callable[[str, bytes, bool], None],
    ) -> None:
        self.accepted = False
        self.unacknowledged: set[int] = set()
        self._settings = settings
        self._refusal: str | None = None
        self._deliver = on_message
        self._client = Client(CallbackAPIVersion.VERSION2, client_id=client_id)
        self._client.max_inflight_messages_set(0)  # The caller bounds them.
        self._client.will_set(*will, qos=_QOS, retain=True)
        self._client.on_connect = self._on_connect
        self._client.on_publish = self._on_publish
        self._client.on_subscribe = self._on_subscribe
        self._client.on_message = self._on_message

    def open(self) -> None:
        """Ask the broker for a session. `accepted` turns true in a later `exchange`."""
        self._refusal = None
        self._client.connect(self._settings.host, self._settings.port, KEEPALIVE_S)

    def exchange(self, timeout_s: float, wake: socket.socket) -> None:
        """Wait for traffic or for `wake`, and handle it. Raises `OSError` if the link is lost."""
        link = self._client.socket()
        if link is None:
            raise ConnectionError("the connection was closed")
        if isinstance(link, ssl.SSLSocket) and link.pending():
            timeout_s = 0.0
        select.select([link, wake], [link] if self._client.want_write() else [], [], timeout_s)
        for step in (self._client.loop_read, self._client.loop_write, self._client.loop_misc):
            if step() != MQTTErrorCode.MQTT_ERR_SUCCESS:
                raise ConnectionError(self._refusal or "the connection was closed or timed out")

    def publish(self, topic: str, payload: bytes, *, retain: bool = False) -> int:
        """Send a message and return its id. paho keeps it even if the send fails."""
        message_id = self._client.publish(topic, payload, _QOS, retain).mid
        self.unacknowledged.add(message_id)
        return message_id

    def subscribe(self, topic: str) -> None:
        """Subscribe until this session ends."""
        self._client.subscribe(topic, _QOS)

    def disconnect(self) -> None:
        """End the session cleanly, so that the broker discards the will."""
        self._client.disconnect()

    def drop(self) -> None:
        """Close the socket. Unless `disconnect` came first, the broker publishes the will."""
        self.accepted = False
        if (link := self._client.socket()) is not None:
            link.close()

    def _on_connect(
        self, client: Client, data: object, flags: ConnectFlags, reason: ReasonCode, _: object
    ) -> None:
        self.accepted = not reason.is_failure
        if reason.is_failure:
            self._refusal = f"the broker refused the login ({reason})"

    def _on_publish(
        self, client: Client, data: object, message_id: int, reason: ReasonCode, _: object
    ) -> None:
        self.unacknowledged.discard(message_id)

    def _on_subscribe(
        self, client: Client, data: object, message_id: int, reasons: list[ReasonCode], _: object
    ) -> None:
        if any(reason.is_failure for reason in reasons):
            log.warning("The MQTT broker refused a subscription; check its access list")

    def _on_message(self, client: Client, data: object, message: MQTTMessage) -> None:
        self._deliver(message.topic, bytes(message.payload), bool(message.retain))
