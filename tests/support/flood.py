"""Floods of commands, faster than any client library sends them."""

import socket
import threading
from contextlib import contextmanager, suppress

from tests.support.broker import HOST, PATIENCE_S
from tracker.local.wire import address_of

_CONNECT = b"\x10\x0c\x00\x04MQTT\x04\x02\x00\x3c\x00\x00"
_CONNACK, _PING, _PONG = b"\x20\x02\x00\x00", b"\xc0\x00", b"\xd0\x00"


def publish_packet(topic, payload):
    """An MQTT 3.1.1 PUBLISH at QoS 0, of less than 16 kB."""
    body = len(topic).to_bytes(2) + topic.encode() + payload
    size = len(body)
    return bytes([0x30, size] if size < 128 else [0x30, size & 127 | 128, size >> 7]) + body


def flood_broker(port, topic, payloads):
    """Publish them all, and return when the broker has taken the last."""
    packets = b"".join(publish_packet(topic, payload) for payload in payloads)
    with socket.create_connection((HOST, port), PATIENCE_S) as link, link.makefile("rb") as reader:
        link.sendall(_CONNECT)
        assert reader.read(4) == _CONNACK
        link.sendall(packets + _PING)
        assert reader.read(2) == _PONG


@contextmanager
def flooding_socket(path, line, callers=32):
    """Keep this many callers asking, each again at once. Yields the list of their answers."""
    done, answers = threading.Event(), []

    def ask():
        while not done.is_set():
            with suppress(OSError), socket.socket(socket.AF_UNIX) as channel:
                with address_of(path) as address:
                    channel.connect(address)
                channel.sendall(line)
                answers.append(channel.recv(100))

    threads = [threading.Thread(target=ask, daemon=True) for _ in range(callers)]
    for thread in threads:
        thread.start()
    try:
        yield answers
    finally:
        done.set()
        for thread in threads:
            thread.join(PATIENCE_S)
