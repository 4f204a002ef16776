"""The owner's terminal. Losing it, in any way, cancels commissioning."""

import os
import select
import shutil
import termios
import textwrap
import time
from collections.abc import Sequence
from typing import Protocol

from tracker.errors import InputError, TrackerError

_REDRAW_S = 0.2
_WIDEST = 100


class CancelledError(TrackerError):
    """The owner stopped it, or is no longer there."""

    def __init__(self, why: str) -> None:
        super().__init__(f"commissioning was stopped: {why}.")


class Console(Protocol):
    """The owner's screen and keyboard. Any call may raise `CancelledError`."""

    def say(self, text: str) -> None:
        """Print a paragraph. It may block, so no motor may be on."""

    def prompt(self, text: str) -> None:
        """Ask for a line, forgetting whatever was typed before."""

    def show(self, lines: Sequence[str]) -> None:
        """Replace the live lines, if that can be done without waiting."""

    def poll(self, timeout_s: float) -> str | None:
        """The next line that is typed within this much real time."""


class Terminal:
    """A `Console` on stdin and stdout."""

    def __init__(self) -> None:
        # Answers from a pipe would start motors with nobody watching.
        if not os.isatty(0):
            raise InputError("commission asks before each move, so it needs a terminal (ssh -t)")
        self._redraws = os.isatty(1) and os.environ.get("TERM") != "dumb"
        self._live_lines = 0
        self._shown: Sequence[str] = ()
        self._newest: Sequence[str] = ()
        self._shown_at_s = 0.0
        self._cancelled = False

    def cancel(self) -> None:
        """Safe from a signal handler."""
        self._cancelled = True

    def say(self, text: str) -> None:
        self._write(self._end_live() + self._wrapped(text) + "\n")

    def prompt(self, text: str) -> None:
        try:
            # One Enter too many must not start the next move.
            termios.tcflush(0, termios.TCIFLUSH)
        except termios.error:
            raise CancelledError("the terminal was lost") from None
        self._write(self._end_live() + self._wrapped(text) + " ")

    def show(self, lines: Sequence[str]) -> None:
        now_s, every_s = time.monotonic(), _REDRAW_S if self._redraws else 10 * _REDRAW_S
        self._newest = lines
        if self._live_lines and (lines == self._shown or now_s < self._shown_at_s + every_s):
            return
        if select.select([], [1], [], 0)[1]:
            self._write(self._redrawn())
            self._live_lines, self._shown, self._shown_at_s = len(lines), lines, now_s

    def poll(self, timeout_s: float) -> str | None:
        try:
            ready = not self._cancelled and select.select([0], [], [], timeout_s)[0]
            line = os.read(0, 4096) if ready else None
        except OSError:
            raise CancelledError("the terminal was lost") from None
        if self._cancelled:
            raise CancelledError("it was interrupted")
        if line is None:
            return None
        if not line:
            raise CancelledError("the input ended")
        self._live_lines = 0  # The echo has moved the cursor on.
        return line.decode(errors="replace").strip()

    def close(self) -> None:
        """Leave the cursor on a line of its own."""
        if self._live_lines or self._cancelled:
            self._write("\n")

    def _end_live(self) -> str:
        if not self._live_lines:
            return ""
        ending = "" if self._newest == self._shown else self._redrawn()
        self._live_lines = 0
        return ending + "\n"

    def _redrawn(self) -> str:
        start = "\n"
        if self._live_lines and self._redraws:
            start = "\r" + "\x1b[A" * (self._live_lines - 1) + "\x1b[J"
        width = shutil.get_terminal_size().columns - 1
        return start + "\n".join(f"  {line}"[:width] for line in self._newest)

    def _wrapped(self, text: str) -> str:
        width = min(max(shutil.get_terminal_size().columns - 2, 40), _WIDEST)
        return "\n".join(
            textwrap.fill(line, width, break_on_hyphens=False, break_long_words=False)
            for line in text.split("\n")
        )

    def _write(self, text: str) -> None:
        data = text.encode(errors="replace")
        try:
            while data:
                data = data[os.write(1, data) :]
        except OSError:
            raise CancelledError("the terminal was lost") from None
