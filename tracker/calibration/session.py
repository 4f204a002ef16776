"""The real service and the real terminal, behind `TrackerConnection` and `Console`."""

import os
import select
import signal
import sys
import termios
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from tracker.config import Config
from tracker.errors import TrackerError
from tracker.local import Client

_NAP_S = 0.1
# Ctrl-Z too: it would leave the panel held, with nobody to hand it back.
_ENDING = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, signal.SIGTSTP)


class StoppedError(TrackerError):
    """The owner stopped it, or is no longer there."""

    def __init__(self, why: str) -> None:
        super().__init__(f"calibration stopped: {why}. Sightings are kept; --fit fits them.")


class Session:
    """The connection to the real service, and the real terminal.

    A signal only sets a flag, which the next wait raises. So nothing cuts a hand-back short.
    """

    def __init__(self, config: Config) -> None:
        client = Client(config)
        self.status, self.send = client.status, client.send
        self.monotonic_s = time.monotonic
        self._signalled = False

    @contextmanager
    def catching_signals(self) -> Iterator[None]:
        def note(*_: object) -> None:
            self._signalled = True

        # Under nohup a hang-up is ignored, and a day of sweeps goes on.
        numbers = [n for n in _ENDING if signal.getsignal(n) is not signal.SIG_IGN]
        before = {number: signal.signal(number, note) for number in numbers}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)

    def wait(self, seconds: float) -> None:
        until_s = time.monotonic() + seconds
        while not self._signalled:
            if (left_s := until_s - time.monotonic()) <= 0:
                return
            time.sleep(min(left_s, _NAP_S))
        raise StoppedError("it was interrupted")

    def say(self, text: str) -> None:
        self._write(text + "\n")

    def prompt(self, text: str) -> None:
        # A mark typed during a move would be taken for the pose at its end.
        with suppress(termios.error):
            termios.tcflush(0, termios.TCIFLUSH)
        self._write(text + " ")

    def poll(self, timeout_s: float) -> str | None:
        try:
            line = os.read(0, 4096) if select.select([0], [], [], timeout_s)[0] else None
        except OSError:
            raise StoppedError("the terminal was lost") from None
        self.wait(0.0)
        if line == b"":
            raise StoppedError("the input ended")
        return None if line is None else line.decode(errors="replace").strip()

    def _write(self, text: str) -> None:
        try:
            print(text, end="", file=sys.stderr, flush=True)
        except OSError:
            raise StoppedError("the terminal was lost") from None
