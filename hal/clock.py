"""The real clock, with a thread for each background task."""

import logging
import queue
import threading
import time
from collections.abc import Callable
from contextlib import suppress

log = logging.getLogger(__name__)

_RETRY_S = 1.0
_LONGEST_SLEEP_S = 3600.0


class Wakeup:
    """A sleep that another thread or a signal handler can end.

    `threading.Event` would deadlock if a signal handler set it while this thread held its lock.
    """

    def __init__(self) -> None:
        self._calls: queue.SimpleQueue[None] = queue.SimpleQueue()

    def wake(self) -> None:
        if self._calls.empty():
            self._calls.put(None)

    def wait(self, timeout_s: float) -> None:
        with suppress(queue.Empty):
            self._calls.get(timeout=min(max(timeout_s, 0.0), _LONGEST_SLEEP_S))


class _ThreadTask(Wakeup):
    """A `Task` with a thread of its own."""

    def __init__(self, name: str, step: Callable[[], float]) -> None:
        super().__init__()
        self._open = True
        threading.Thread(target=self._run, args=(name, step), name=name, daemon=True).start()

    def close(self) -> None:
        self._open = False
        self.wake()

    def _run(self, name: str, step: Callable[[], float]) -> None:
        failing = False
        while self._open:
            try:
                delay_s, failing = step(), False
            except Exception:
                if not failing:
                    log.exception("background task %s failed; it will keep trying", name)
                delay_s, failing = _RETRY_S, True
            self.wait(delay_s)


class SystemClock(Wakeup):
    """The operating system's time."""

    def monotonic_s(self) -> float:
        return time.monotonic()

    def utc_s(self) -> float:
        return time.time()

    def spawn(self, name: str, step: Callable[[], float]) -> _ThreadTask:
        return _ThreadTask(name, step)
