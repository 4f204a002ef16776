"""Stand-ins for what can vouch for the time."""

import json
import socket
import struct
import threading
from contextlib import contextmanager
from types import SimpleNamespace


def pretend_kernel(patch, state=0, status=0, max_error_us=1000):
    """By default, one that NTP has synchronised."""

    def adjtimex(timex):
        struct.pack_into("illlli", timex, 0, 0, 0, 0, max_error_us, 0, status)
        return state

    patch.setattr("hal.timesources._LIBC", SimpleNamespace(adjtimex=adjtimex))


@contextmanager
def gpsd(*reports):
    with socket.create_server(("127.0.0.1", 0)) as server:

        def serve():
            with server.accept()[0] as client:
                if client.recv(100).startswith(b"?WATCH="):
                    client.sendall(b"".join(json.dumps(r).encode() + b"\r\n" for r in reports))

        threading.Thread(target=serve, daemon=True).start()
        yield server.getsockname()
