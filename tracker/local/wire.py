"""What the two ends share: where the socket is, and one line of JSON each way."""

import os
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import msgspec

from tracker.config import Config

_LONGEST_ADDRESS_BYTES = 100


class Question(msgspec.Struct):
    """A request for the status, or one that carries a command."""

    version: Literal[1]
    command: str | None = None


class Answer(msgspec.Struct):
    """The result of a command, a status record, or why there is neither."""

    ok: bool
    message: str = ""
    status: dict[str, Any] | None = None


BUSY = Answer(False, "Refused: too many connections. Try again.")
"""Only for a caller whose question has had no effect, so it is safe to ask again."""


def socket_path(config: Config) -> Path:
    return config.state_directory() / f"{config.id}.sock"


@contextmanager
def address_of(path: Path) -> Iterator[str]:
    """A name for `path` that fits in the 108 bytes of a socket address."""
    if len(os.fsencode(path)) <= _LONGEST_ADDRESS_BYTES:
        yield str(path)
        return
    folder = os.open(path.parent, os.O_PATH | os.O_DIRECTORY)
    try:
        yield f"/proc/self/fd/{folder}/{path.name}"
    finally:
        os.close(folder)


def line_of(message: Question | Answer) -> bytes:
    return msgspec.json.encode(message) + b"\n"


def read_line(channel: socket.socket, max_bytes: int, timeout_s: float) -> bytes:
    """One line, or what came before the end or the size limit. The timeout is for all of it."""
    deadline_s = time.monotonic() + timeout_s
    line = b""
    while b"\n" not in line and len(line) < max_bytes:
        if (left_s := deadline_s - time.monotonic()) <= 0:
            raise TimeoutError
        channel.settimeout(left_s)
        if not (chunk := channel.recv(max_bytes - len(line))):
            break
        line += chunk
    return line.partition(b"\n")[0]
