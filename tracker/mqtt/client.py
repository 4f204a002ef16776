"""A paho client that keeps up with a flood, in bounded memory whatever the broker sends."""

from collections.abc import Callable

from paho.mqtt.client import Client
from paho.mqtt.enums import MQTTErrorCode

MAX_PACKET_BYTES = 262_144
# A few hundred small messages. Between chunks, the control loop's thread gets its turn.
_CHUNK_BYTES = 8192
_BURST = 50
_PLAIN_PUBLISH = (0x30, 0x31)  # At QoS 0, without and with the retain flag.

Deliver = Callable[[str, bytes, bool], None]
"""Takes the topic, the payload and whether the message is retained."""


class Clipper:
    """A filter on a stream of MQTT packets, which cuts each to `MAX_PACKET_BYTES`.

    An oversized command then still arrives, to be refused with a reason. MQTT 5's own limit would
    drop it in silence, and 3.1.1 has none. A packet that `take` accepts is not passed on.
    """

    def __init__(
        self,
        receive: Callable[[int], bytes],
        take: Callable[[int, bytes], bool] = lambda _kind, _body: False,
    ) -> None:
        self._receive = receive
        self._take = take
        self._data = b""
        self._at = 0
        self._excess = 0
        self._ready = bytearray()

    def read(self, size: int) -> bytes:
        """Like `recv` on a socket that does not block. It receives one chunk at most."""
        if not self._ready and not self._split():
            if not (chunk := self._receive(_CHUNK_BYTES)):
                return b""
            skipped = min(self._excess, len(chunk))
            self._excess -= skipped
            self._data, self._at = self._data[self._at :] + chunk[skipped:], 0
            if not self._split():
                raise BlockingIOError  # The caller has other work to do between chunks.
        data = bytes(self._ready[:size])
        del self._ready[:size]
        return data

    def _split(self) -> bool:
        """Go through the whole packets at hand, up to the first that has to be passed on."""
        data, take = self._data, self._take
        while header := _number_at(data, self._at + 1):
            size, start = header
            end = start + (size if size < MAX_PACKET_BYTES else MAX_PACKET_BYTES)
            if end > len(data):
                break
            kind, body, self._at = data[self._at], data[start:end], start + size
            if self._at > len(data):
                self._excess, self._at = self._at - len(data), len(data)
            if not take(kind, body):
                self._ready = bytearray([kind]) + _length(len(body)) + body
                return True
        return False


def _number_at(data: bytes, at: int) -> tuple[int, int] | None:
    """MQTT's number of one to four bytes, and where it ends; None if it is not all there."""
    if at < len(data) and data[at] < 128:
        return data[at], at + 1
    number = 0
    for place, digit in enumerate(data[at : at + 4]):
        number |= (digit & 127) << 7 * place
        if digit < 128:
            return number, at + place + 1
    if at + 4 <= len(data):
        raise ConnectionError("the server does not speak MQTT")
    return None


def _length(size: int) -> bytes:
    return bytes([size]) if size < 128 else bytes([size & 127 | 128]) + _length(size >> 7)


class BoundedClient(Client):
    """A paho client that reads through a `Clipper`.

    For one connection only. paho has no public hook between the socket and its parser, so
    this overrides a private method, and pyproject.toml allows only versions that have it.
    """

    failure: OSError | None = None
    """Why reading failed, which paho would only log. A refused certificate shows here."""
    has_more = False
    """The last burst left something unread, perhaps in a buffer that `select` cannot see."""
    _clipper: Clipper | None = None
    _deliver: Deliver | None = None

    def deliver_to(self, deliver: Deliver) -> None:
        """Have every incoming message go there, in order."""
        self._deliver, self._has_properties = deliver, self.protocol == 5
        self.on_message = lambda _client, _data, message: deliver(
            message.topic, bytes(message.payload), bool(message.retain)
        )

    def read_burst(self) -> MQTTErrorCode:
        """Handle a bounded run of packets, so that a flood does not hold up what is to be sent."""
        self.has_more = True
        for _ in range(_BURST):
            if (code := self.loop_read()) != MQTTErrorCode.MQTT_ERR_SUCCESS or not self.has_more:
                break
        return code

    def _sock_recv(self, bufsize: int) -> bytes:
        self._clipper = self._clipper or Clipper(self._receive, self._take)
        try:
            return self._clipper.read(bufsize)
        except BlockingIOError:
            raise
        except OSError as error:
            self.failure = error
            raise

    def _receive(self, size: int) -> bytes:
        try:
            return super()._sock_recv(size)
        except BlockingIOError:
            self.has_more = False
            raise

    def _take(self, kind: int, body: bytes) -> bool:
        """Deliver a message that needs no acknowledgement. paho takes thirty times as long."""
        if kind not in _PLAIN_PUBLISH or self._deliver is None or len(body) < 2:
            return False
        start = topic_end = 2 + (body[0] << 8 | body[1])
        if self._has_properties:
            if not (properties := _number_at(body, start)):
                return False
            start = properties[1] + properties[0]
        if start > len(body):
            return False
        self._deliver(body[2:topic_end].decode(errors="replace"), body[start:], kind == 0x31)
        return True
