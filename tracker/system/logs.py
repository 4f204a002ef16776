"""Logging that cannot hold up the control loop, however slowly stderr is read."""

import logging
import os
import queue
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

MAX_LINES = 500
_MAX_LINE_LENGTH = 8000
_FLUSH_S = 2.0


class BackgroundHandler(logging.Handler):
    """A log handler that writes on a thread of its own. Lines that do not fit are counted."""

    def __init__(self, descriptor: int) -> None:
        super().__init__()
        self._descriptor = descriptor
        self._lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._dropped = 0
        self._thread = threading.Thread(target=self._write, name="log", daemon=True)
        self._thread.start()

    def emit(self, record: logging.LogRecord) -> None:
        if self._lines.qsize() >= MAX_LINES:
            self._dropped += 1
            return
        self._own_up()
        try:
            line = self.format(record)
        except Exception as error:  # The usual handleError would write to stderr from here.
            line = f"ERROR Cannot format the log line {record.msg!r}: {error}"
        self._lines.put(line[:_MAX_LINE_LENGTH])

    def finish(self) -> None:
        """Write what is waiting, unless nobody reads it."""
        self._own_up()
        self._lines.put(None)
        self._thread.join(_FLUSH_S)

    def _own_up(self) -> None:
        if self._dropped:
            self._lines.put(f"WARNING {self._dropped} log lines were dropped: stderr was blocked")
            self._dropped = 0

    def _write(self) -> None:
        # Not through sys.stderr: a thread stuck there holds a lock that Python needs to exit.
        while (line := self._lines.get()) is not None:
            data = (line + "\n").encode(errors="backslashreplace")
            with suppress(OSError):
                while data:
                    data = data[os.write(self._descriptor, data) :]


@contextmanager
def logging_in_background() -> Iterator[None]:
    """Stand in for the root logger's stderr handler, and take Python's warnings too."""
    root = logging.getLogger()
    stderr = sys.__stderr__
    direct = next((h for h in root.handlers if getattr(h, "stream", root) is stderr), None)
    if direct is None or stderr is None:
        yield
        return
    handler = BackgroundHandler(stderr.fileno())
    handler.setFormatter(direct.formatter)
    root.addHandler(handler)
    root.removeHandler(direct)
    logging.captureWarnings(True)
    try:
        yield
    finally:
        logging.captureWarnings(False)
        root.addHandler(direct)
        root.removeHandler(handler)
        handler.finish()
