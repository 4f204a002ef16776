"""A paho client whose memory is bounded whatever the broker sends."""

from collections.abc import Callable

from paho.mqtt.client import Client
from paho.mqtt.enums import MQTTErrorCode

MAX_PACKET_BYTES = 262_144
_CHUNK_BYTES = 65_536
_BURST = 50


class Clipper:
    """Passes on a stream of MQTT packets, each cut to `MAX_PACKET_BYTES`.

    An oversized command then still arrives, to be refused with a reason. MQTT 5's own limit would
    drop it in silence, and 3.1.1 has none.
    """

    def __init__(self, receive: Callable[[int], bytes]) -> None:
        self._receive = receive
        self._header = bytearray()
        self._body = bytearray()
        self._missing: int | None = None
        self._ready = bytearray()

    def read(self, size: int) -> bytes:
        """Like `recv` on a socket that does not block."""
        if not self._ready and not self._fill():
            return b""
        data = bytes(self._ready[:size])
        del self._ready[:size]
        return data

    def _fill(self) -> bool:
        while self._missing is None:
            if not (byte := self._receive(1)):
                return False
            self._header += byte
            if len(self._header) > 1 and byte[0] < 128:
                digits = enumerate(self._header[1:])
                self._missing = sum((digit & 127) << 7 * place for place, digit in digits)
            elif len(self._header) == 5:
                raise ConnectionError("the server does not speak MQTT")
        if self._missing:
            if not (chunk := self._receive(min(self._missing, _CHUNK_BYTES))):
                return False
            self._missing -= len(chunk)
            self._body += chunk[: MAX_PACKET_BYTES - len(self._body)]
            if self._missing:
                raise BlockingIOError  # The caller has other work to do between chunks.
        self._ready = self._header[:1] + _length(len(self._body)) + self._body
        self._header, self._body, self._missing = bytearray(), bytearray(), None
        return True


def _length(size: int) -> bytes:
    return bytes([size]) if size < 128 else bytes([size & 127 | 128]) + _length(size >> 7)


class BoundedClient(Client):
    """For one connection only. paho has no public hook between the socket and its parser."""

    failure: OSError | None = None
    """Why reading failed, which paho would only log. A refused certificate shows here."""
    _clipper: Clipper | None = None
    _starved = False

    def read_burst(self) -> MQTTErrorCode:
        """Handle a bounded run of packets, so that a flood does not delay what is behind it."""
        self._starved = False
        for _ in range(_BURST):
            if (code := self.loop_read()) != MQTTErrorCode.MQTT_ERR_SUCCESS or self._starved:
                break
        return code

    def _sock_recv(self, bufsize: int) -> bytes:
        self._clipper = self._clipper or Clipper(super()._sock_recv)
        try:
            return self._clipper.read(bufsize)
        except BlockingIOError:
            self._starved = True
            raise
        except OSError as error:
            self.failure = error
            raise
