"""Logging that the journal can rank, and that cannot hold up the control loop."""

import logging
import os
import queue
import sys
import syslog
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

MAX_LINES = 500
_MAX_LINE_LENGTH = 8000
_FLUSH_S = 2.0
_PRIORITIES = {
    logging.ERROR: syslog.LOG_ERR,
    logging.WARNING: syslog.LOG_WARNING,
    logging.INFO: syslog.LOG_INFO,
}


class _JournalFormatter(logging.Formatter):
    """A formatter that starts every line with its priority, as sd-daemon(3) describes."""

    def format(self, record: logging.LogRecord) -> str:
        reached = (each for level, each in _PRIORITIES.items() if record.levelno >= level)
        mark = f"<{next(reached, syslog.LOG_DEBUG)}>"
        return mark + super().format(record).replace("\n", f"\n{mark}")


def stderr_is_journal() -> bool:
    """A child of a service inherits the variable, whatever its own stderr is."""
    with suppress(OSError):
        stream = os.fstat(2)
        return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"
    return False


def mark_priorities() -> None:
    """Let `journalctl -p warning` find the warnings."""
    if stderr_is_journal() and (handler := _stderr_handler()):
        handler.setFormatter(_JournalFormatter("%(levelname)s %(message)s"))


def _stderr_handler() -> logging.Handler | None:
    root = logging.getLogger()
    return next((h for h in root.handlers if getattr(h, "stream", root) is sys.__stderr__), None)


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
            line = self._own(logging.ERROR, f"Cannot format the log line {record.msg!r}: {error}")
        self._lines.put(line[:_MAX_LINE_LENGTH])

    def finish(self) -> None:
        """Write what is waiting, unless nobody reads it."""
        self._own_up()
        self._lines.put(None)
        self._thread.join(_FLUSH_S)

    def _own_up(self) -> None:
        if self._dropped:
            message = f"{self._dropped} log lines were dropped: stderr was blocked"
            self._lines.put(self._own(logging.WARNING, message))
            self._dropped = 0

    def _own(self, level: int, message: str) -> str:
        return self.format(logging.LogRecord(__name__, level, "", 0, message, None, None))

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
    root, stderr, direct = logging.getLogger(), sys.__stderr__, _stderr_handler()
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
